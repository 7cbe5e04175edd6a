"""A charge point on the `ocpp` package, which holds all that it gets to the protocol's schemas.

It applies profiles by the specification's rules, and may have the quirks of real ones.
"""

import asyncio
import base64
import contextlib
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from urllib.parse import quote

import websockets
from ocpp.exceptions import InternalError
from ocpp.routing import after, on
from ocpp.v16 import ChargePoint, call, call_result

MOST_AMPS = 32


def moment(text):
    return datetime.fromisoformat(text).timestamp()


@dataclass
class Transaction:
    began: float
    id: int | None = None


@dataclass
class Charger:
    """What outlasts a connection."""

    id: str
    on_change: object = lambda: None
    password: bytes | None = None
    connectors: int = 1
    skew: float = 0
    quirks: set = field(default_factory=set)
    # Each is a connector and a profile.
    profiles: list = field(default_factory=list)
    transactions: dict = field(default_factory=dict)
    register_wh: int = 5000
    configuration: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    link: object = None

    def periods(self, connector, profile):
        """On the true clock. A limit of None is an end."""
        schedule = profile["charging_schedule"]
        if profile["charging_profile_kind"] == "Absolute":
            start = moment(schedule["start_schedule"]) - self.skew
        else:
            start = self.transactions.get(connector, Transaction(0)).began
        watts = schedule["charging_rate_unit"] == "W"
        found = [
            (
                start + period["start_period"],
                float(period["limit"]) / (230 * period.get("number_phases", 3) if watts else 1),
            )
            for period in schedule["charging_schedule_period"]
        ]
        ends = [start + schedule["duration"]] if "duration" in schedule else []
        ends += [moment(profile["valid_to"]) - self.skew] if "valid_to" in profile else []
        if ends:
            found = [*(period for period in found if period[0] < min(ends)), (min(ends), None)]
        return found

    def limit(self, connector, purpose, at):
        levels = {}
        for where, profile in self.profiles:
            if (where, profile["charging_profile_purpose"]) == (connector, purpose):
                begun = [amps for start, amps in self.periods(where, profile) if start <= at]
                if begun and begun[-1] is not None:
                    levels[profile["stack_level"]] = begun[-1]
        return levels[max(levels)] if levels and "ignores" not in self.quirks else None

    def default(self, connector, at):
        limits = [self.limit(where, "TxDefaultProfile", at) for where in (connector, 0)]
        return min(next((amps for amps in limits if amps is not None), MOST_AMPS), MOST_AMPS)

    def amps(self, connector=1, at=None):
        """What its car draws."""
        at = at or time.time()
        if connector not in self.transactions:
            return 0
        granted = self.limit(connector, "TxProfile", at)
        return self.default(connector, at) if granted is None else min(granted, MOST_AMPS)

    def could_allow(self, at):
        """To the cars that are there, or to the next."""
        numbers = range(1, self.connectors + 1)
        return sum(max(self.amps(each, at), self.default(each, at)) for each in numbers)

    def turns(self):
        return [start for each in self.profiles for start, _ in self.periods(*each)]

    def stamp(self):
        clock = datetime.fromtimestamp(time.time() + self.skew, UTC)
        return clock.strftime("%Y-%m-%dT%H:%M:%S" + ("" if "no zone" in self.quirks else "Z"))

    async def dial(self, url, **options):
        pair = self.password and base64.b64encode(self.id.encode() + b":" + self.password)
        return await websockets.connect(
            f"{url}/ocpp/{quote(self.id, safe='')}",
            **{"subprotocols": ["ocpp1.6"], "proxy": None} | options,
            additional_headers={"Authorization": f"Basic {pair.decode()}"} if pair else {},
        )

    async def connect(self, url, boots=True, **options):
        socket = await self.dial(url, **options)
        assert socket.subprotocol == "ocpp1.6"
        self.link = Link(self, socket)
        if boots and "forgets" in self.quirks:
            self.profiles.clear()
        if boots and "no boot" not in self.quirks:
            booted = await self.send(call.BootNotification("<b>model</b>", "vendor"))
            assert (
                booted.status == "Accepted" and abs(moment(booted.current_time) - time.time()) < 9
            )

    def cut(self):
        self.link.task.cancel()
        self.link.socket.transport.abort()

    async def send(self, request):
        return await self.link.call(request, suppress=False)

    async def plug(self, connector=1, tag="tag"):
        began = Transaction(time.time())
        answer = await self.send(
            call.StartTransaction(connector, tag, self.register_wh, self.stamp())
        )
        if answer.id_tag_info["status"] == "Accepted":
            began.id = answer.transaction_id
            self.transactions[connector] = began
        return answer.id_tag_info["status"]

    async def unplug(self, connector=1):
        ended = self.transactions.pop(connector)
        self.drop(
            lambda where, old: (where, old["charging_profile_purpose"]) == (connector, "TxProfile")
        )
        if "loses ids" in self.quirks:
            await self.send(call.StopTransaction(self.register_wh, self.stamp(), -1))
            await self.send(call.StatusNotification(connector, "NoError", "Available"))
        else:
            await self.send(call.StopTransaction(self.register_wh, self.stamp(), ended.id))

    async def measure(self, connector=1):
        amps = f"{self.amps(connector):.1f}"
        samples = [{"value": str(self.register_wh)}]
        samples += [
            {"measurand": "Current.Import", "phase": f"L{n}", "value": amps} for n in (1, 2, 3)
        ]
        values = [{"timestamp": self.stamp(), "sampled_value": samples}]
        known = self.transactions.get(connector)
        await self.send(call.MeterValues(connector, values, known and known.id))

    def drop(self, is_meant):
        count = len(self.profiles)
        self.profiles = [each for each in self.profiles if not is_meant(*each)]
        return len(self.profiles) < count

    def verdict(self, connector, profile):
        schedule = profile["charging_schedule"]
        periods = schedule["charging_schedule_period"]
        known = self.transactions.get(connector)
        is_grant = profile["charging_profile_purpose"] == "TxProfile"
        reasons = {
            "watts": schedule["charging_rate_unit"] != "W",
            "one period": len(periods) > 1,
            "relative only": profile["charging_profile_kind"] != "Relative",
            "absolute only": profile["charging_profile_kind"] != "Absolute",
            "level 0 only": profile["stack_level"] > 0,
            "no zero": any(period["limit"] == 0 for period in periods),
        }
        broken = [quirk for quirk in self.quirks if reasons.get(quirk)]
        self.faults += broken
        if "refuses" in self.quirks:
            return "NotSupported"
        is_stray = is_grant and (not known or known.id != profile.get("transaction_id"))
        return "Rejected" if broken or is_stray else "Accepted"


class Link(ChargePoint):
    def __init__(self, charger, socket):
        super().__init__(charger.id, socket, response_timeout=20)
        self.charger, self.socket = charger, socket
        self.task = asyncio.create_task(self.listen())

    async def listen(self):
        with contextlib.suppress(websockets.ConnectionClosed):
            await self.start()

    async def _send(self, message):
        # The package answers a call that breaks the schemas with an error.
        if message.startswith("[4,") and "stumbles" not in message:
            self.charger.faults.append(message)
        await super()._send(message)

    @on("GetConfiguration")
    def configuration(self, **_):
        quirks = self.charger.quirks
        values = {
            "NumberOfConnectors": str(self.charger.connectors),
            "ChargeProfileMaxStackLevel": "3",
            "ChargingScheduleMaxPeriods": "1" if "one period" in quirks else "8",
            "ChargingScheduleAllowedChargingRateUnit": "power" if "watts" in quirks else "Current",
        }
        keys = [{"key": key, "readonly": True, "value": value} for key, value in values.items()]
        return call_result.GetConfiguration(keys)

    @on("ChangeConfiguration")
    def configure(self, key, value):
        self.charger.configuration[key] = value
        return call_result.ChangeConfiguration("Accepted")

    @on("SetChargingProfile")
    def set_profile(self, connector_id, cs_charging_profiles):
        def place(where, profile):
            return where, profile["charging_profile_purpose"], profile["stack_level"]

        charger, new = self.charger, cs_charging_profiles
        status = charger.verdict(connector_id, new)
        if status == "Accepted":
            charger.drop(lambda _, old: old["charging_profile_id"] == new["charging_profile_id"])
            charger.drop(lambda *old: place(*old) == place(connector_id, new))
            charger.profiles.append((connector_id, new))
            charger.on_change()
        return call_result.SetChargingProfile(status)

    @on("ClearChargingProfile")
    def clear_profiles(self, **wanted):
        if "stumbles" in self.charger.quirks:
            self.charger.quirks.remove("stumbles")
            raise InternalError(description="stumbles")

        def is_meant(where, profile):
            facts = profile | {"connector_id": where, "id": profile["charging_profile_id"]}
            return all(facts[key] == value for key, value in wanted.items())

        found = self.charger.drop(is_meant)
        self.charger.on_change()
        return call_result.ClearChargingProfile("Accepted" if found else "Unknown")

    @on("TriggerMessage")
    def trigger(self, requested_message, **_):
        is_known = requested_message == "MeterValues"
        return call_result.TriggerMessage("Accepted" if is_known else "NotImplemented")

    @after("TriggerMessage")
    async def triggered(self, requested_message, connector_id=1):
        if requested_message == "MeterValues":
            with contextlib.suppress(websockets.ConnectionClosed, TimeoutError):
                await self.charger.measure(connector_id)

    @on("RemoteStopTransaction")
    def stop(self, **_):
        return call_result.RemoteStopTransaction("Rejected")
