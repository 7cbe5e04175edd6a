"""`equipoise site --ocpp` against charge points that are written on another's library."""

import asyncio
import contextlib
import json
import os
import re
import ssl
import subprocess
import time
import urllib.request
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import websockets
from charge_point import Charger
from ocpp.exceptions import NotImplementedError as NotKnown
from ocpp.v16 import call

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("EQUIPOISE_BINARY", ROOT / "target/debug/equipoise")


class Site:
    """The service and its chargers. Once it is armed, the fuse is checked after every profile."""

    def __init__(self, place, amps, chargers, **keys):
        listed = [{"circuit": "main", "max_amps": 32} | charger for charger in chargers]
        site = {"version": 1, "circuits": [{"id": "main", "amps": amps}], "chargers": listed}
        (place / "site.json").write_text(json.dumps(site | keys))
        self.place, self.amps = place, amps
        self.process, self.chargers, self.breaches, self.is_armed = None, [], [], False

    def command(self, address, *flags):
        files = [self.place / "site.json", "--state", self.place / "state"]
        return [BINARY, "site", *files, "--listen", "127.0.0.1:0", "--ocpp", address, *flags]

    async def start(self, *flags):
        log = self.place / "log"
        with log.open("w") as file:
            self.process = subprocess.Popen(self.command("127.0.0.1:0", *flags), stderr=file)
        await self.until(lambda: log.read_text().count("://") == 2)
        self.api = re.search(r"https?://[\d.:]+", log.read_text())[0]
        self.url = re.search(r"wss?://[\d.:]+", log.read_text())[0]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def charger(self, name, **traits):
        self.chargers.append(Charger(name, self.check, **traits))
        return self.chargers[-1]

    async def connect_all(self):
        for charger in self.chargers:
            await charger.connect(self.url)
        await self.until(lambda: not {"offline", "starting"} & {*self.states()})
        self.is_armed = True
        self.check()

    def check(self):
        now = time.time()
        for at in [now, *(turn for each in self.chargers for turn in each.turns() if turn > now)]:
            allowed = [charger.could_allow(at) for charger in self.chargers]
            if self.is_armed and sum(allowed) > self.amps + 1e-6:
                self.breaches.append((at - now, allowed))

    def ask(self, path, body=None):
        data, method = (None, "GET") if body is None else (json.dumps(body).encode(), "PUT")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(urllib.request.Request(self.api + path, data, method=method)) as answer:
            return json.loads(answer.read() or "null")

    def states(self):
        return [charger["ocpp"]["state"] for charger in self.ask("/v1/plan")["chargers"]]

    def hurry(self, name, hours=1):
        departure = (datetime.now(UTC) + timedelta(hours=hours)).isoformat()
        self.ask(f"/v1/sessions/{name}", {"departure": departure, "energy_kwh": 40})

    async def until(self, holds):
        deadline = time.monotonic() + 60
        while not holds():
            assert time.monotonic() < deadline, (self.ask("/v1/plan"), self.chargers)
            await asyncio.sleep(0.05)

    async def draws(self, *amps):
        await self.until(lambda: [each.amps() for each in self.chargers] == pytest.approx(amps))


@pytest.fixture
def play(tmp_path):
    """Runs a scenario, after which no limit was passed and no message broke a schema or a quirk."""

    def run(scenario, amps, chargers, **keys):
        site = Site(tmp_path, amps, chargers, **keys)
        try:
            asyncio.run(scenario(site))
        finally:
            if site.process:
                site.kill()
        assert not site.breaches
        assert not [fault for charger in site.chargers for fault in charger.faults]

    return run


def foreign(purpose, level):
    periods = [{"start_period": 0, "limit": 32}]
    schedule = {"charging_rate_unit": "A", "charging_schedule_period": periods}
    profile = {"charging_profile_id": level, "charging_profile_kind": "Relative"}
    return 1, profile | {
        "charging_profile_purpose": purpose,
        "stack_level": level,
        "charging_schedule": schedule,
    }


def test_transactions_are_sessions_and_two_connectors_share_a_fuse(play):
    async def scenario(site):
        await site.start()
        twin = site.charger("twin post", connectors=2, profiles=[foreign("TxDefaultProfile", 1)])
        twin.quirks.add("stumbles")
        await site.connect_all()
        assert await twin.plug(1, "stranger") == "Invalid"
        assert (await twin.send(call.Authorize("Fleet-1"))).id_tag_info["status"] == "Accepted"
        await twin.plug(1, "fleet-1")
        await site.until(lambda: twin.amps(1) == 32)
        twin.register_wh += 1500
        await twin.measure(1)
        await site.until(lambda: site.ask("/v1/plan")["sessions"]["left"]["delivered_kwh"] >= 1.5)

        await twin.plug(2, "fleet-1")
        site.hurry("left", hours=20)
        site.hurry("right")
        await site.until(lambda: (twin.amps(1), twin.amps(2)) == (0, 32))
        await twin.unplug(2)
        await site.until(lambda: twin.amps(1) == 32)
        assert list(site.ask("/v1/plan")["sessions"]) == ["left"]
        assert twin.configuration["MeterValuesSampledData"].count(",") == 1

        assert (await twin.send(call.DataTransfer("vendor"))).status == "UnknownVendorId"
        for request in [
            call.Heartbeat(),
            call.FirmwareStatusNotification("Idle"),
            call.DiagnosticsStatusNotification("Idle"),
            call.SecurityEventNotification("StartupOfTheDevice", twin.stamp(), ""),
        ]:
            await twin.send(request)
        with pytest.raises(NotKnown):
            await twin.send(call.SignCertificate("request"))

    names = enumerate(["left", "right"], 1)
    chargers = [{"id": name, "ocpp": {"id": "twin post", "connector": at}} for at, name in names]
    play(scenario, 32, chargers, tags=["FLEET-1"])


def test_a_connector_that_leaves_the_site_file_is_shut(play):
    async def scenario(site):
        await site.start()
        twin = site.charger("twin", connectors=3)
        await twin.connect(site.url)
        await twin.plug(2)
        await site.until(lambda: twin.amps(2) == 32 and twin.default(3, time.time()) == 0)
        site.kill()
        file = site.place / "site.json"
        written = json.loads(file.read_text())
        file.write_text(json.dumps(written | {"chargers": written["chargers"][:1]}))
        await site.start()
        site.is_armed = True
        await twin.connect(site.url, boots=False)
        await twin.plug(1)
        await site.until(lambda: (twin.amps(1), twin.amps(2)) == (32, 0))

    play(scenario, 32, [{"id": "twin"}, {"id": "right", "ocpp": {"id": "twin", "connector": 2}}])


QUIRKS = {
    "huawei": ({"watts", "no zero"}, {"takes_zero": False}),
    "wallbox": ({"relative only", "no boot"}, {"profile": "relative"}),
    "abb": ({"level 0 only", "one period"}, {}),
    "easee": ({"absolute only"}, {"leases_lapse": False}),
    "zaptec": ({"loses ids", "no zone"}, {}),
}


def test_each_quirk_is_served(play):
    async def scenario(site):
        await site.start()
        for name, (quirks, _) in QUIRKS.items():
            site.charger(name, quirks=quirks)
        await site.connect_all()
        for charger in site.chargers:
            await charger.plug()
            await site.until(lambda charger=charger: charger.amps() >= 16)
            await charger.unplug()
            await site.until(lambda: not site.ask("/v1/plan")["sessions"])

    listed = QUIRKS.items()
    play(scenario, 40, [{"id": id, "fallback_amps": 6, "ocpp": own} for id, (_, own) in listed])


def test_the_fuse_holds_through_cuts_reboots_wrong_clocks_and_a_kill(play):
    async def scenario(site):
        await site.start()
        good, slow, fast = [site.charger(name, skew=skew) for name, skew in skews.items()]
        await site.connect_all()
        await good.plug()
        await site.draws(20, 0, 0)
        good.cut()
        await slow.plug()
        await site.until(lambda: site.states()[0] == "offline")
        assert slow.amps() == 6
        await good.connect(site.url)
        site.hurry("good", hours=20)
        site.hurry("slow")
        await site.draws(6, 20, 0)

        site.kill()
        await site.start()
        plan = site.ask("/v1/plan")
        assert plan["sessions"].keys() == {"good", "slow"}
        assert plan["chargers"][1]["ocpp"]["counted_amps"] == 20
        for charger in site.chargers:
            await charger.connect(site.url, boots=False)
        await slow.unplug()
        await site.draws(20, 0, 0)
        await fast.plug()
        assert fast.transactions[1].id > good.transactions[1].id

        site.kill()
        await site.until(lambda: good.amps() == 6)

    skews = {"good": 0, "slow": -7200, "fast": 600}
    play(scenario, 32, [{"id": id, "fallback_amps": 6, "ocpp": {"lease": "20s"}} for id in skews])


def test_chargers_that_refuse_or_forget_count_at_their_most(play):
    async def scenario(site):
        await site.start()
        site.charger("deaf", quirks={"refuses"})
        forgetful, good = site.charger("forgetful", quirks={"forgets"}), site.charger("good")
        await site.connect_all()
        await good.plug()
        await site.draws(0, 0, 32)
        forgetful.cut()
        await site.draws(0, 0, 16)
        assert site.states() == ["refuses", "offline", "online"]
        await forgetful.connect(site.url)
        await site.draws(0, 0, 32)

    forgetful = {"id": "forgetful", "ocpp": {"keeps_profiles": False}}
    play(scenario, 80, [{"id": "deaf"}, forgetful, {"id": "good"}])


def test_a_charger_that_misbehaves_loses_only_its_own_connection(play):
    async def scenario(site):
        await site.start()
        odd, good = site.charger("odd"), site.charger("good")
        await site.connect_all()
        await good.plug()
        for frames in [
            ["not json"],
            ["[2]"],
            ["[" * 9999],
            [b"\0"],
            ["x" * 300_000],
            ['[3,"x",{}]'] * 9000,
        ]:
            socket = await odd.dial(site.url)
            with contextlib.suppress(websockets.ConnectionClosed):
                for frame in frames:
                    await socket.send(frame)
            await asyncio.wait_for(socket.wait_closed(), 30)
            await good.send(call.Heartbeat())

        await odd.connect(site.url)
        status = {"connectorId": "1", "status": "<i>\n\x1b[2J" + "x" * 999}
        await odd.link.socket.send(json.dumps([2, "raw", "StatusNotification", status]))
        await site.until(lambda: site.ask("/v1/plan")["chargers"][0]["ocpp"]["status"])
        assert site.ask("/v1/plan")["chargers"][0]["ocpp"]["status"] == "<i>[2J" + "x" * 54

        for charger, options, code in [
            (Charger("who\nelse"), {}, 404),
            (odd, {"subprotocols": ["ocpp2.0.1"]}, 400),
            (odd, {"origin": "http://elsewhere.example"}, 403),
        ]:
            with pytest.raises(websockets.InvalidStatus, match=str(code)):
                await charger.dial(site.url, **options)
        assert all(line[:2] == "20" for line in (site.place / "log").read_text().splitlines())
        await site.draws(0, 32)

    play(scenario, 50, [{"id": "odd"}, {"id": "good"}])


def test_beyond_loopback_each_charger_needs_its_password(play, tmp_path):
    async def scenario(site):
        for flags, words in [([], "needs TLS"), (["--insecure"], '"open" needs an ocpp.password')]:
            run = subprocess.run(site.command("0.0.0.0:0", *flags), capture_output=True, text=True)
            assert run.returncode == 2 and words in run.stderr, run.stderr

        issue = [BINARY, "certs", "--out", tmp_path, "--coordinator", "127.0.0.1"]
        subprocess.run(issue, check=True, capture_output=True)
        own = tmp_path / "coordinator"
        await site.start("--cert", own / "cert.pem", "--key", own / "key.pem")
        trust = ssl.create_default_context(cafile=own / "ca.pem")
        for name, password in [
            ("text", None),
            ("text", b"a-wrong-one"),
            ("binary", b"the-password"),
        ]:
            with pytest.raises(websockets.InvalidStatus, match="401"):
                await Charger(name, password=password).dial(site.url, ssl=trust)
        await Charger("text", password=b"the-password").connect(site.url, ssl=trust)
        trust.maximum_version = ssl.TLSVersion.TLSv1_2
        await Charger("binary", password=b"\0\xff:\x80\1").connect(site.url, ssl=trust)
        with pytest.raises(ssl.SSLError):
            await Charger("text").dial(site.url, ssl=ssl.create_default_context())
        await site.until(lambda: "TLS failed" in (tmp_path / "log").read_text())
        assert "the-password" not in (tmp_path / "log").read_text()

    text, binary = {"password": "the-password"}, {"password_hex": "00FF3a8001"}
    play(
        scenario,
        50,
        [{"id": "text", "ocpp": text}, {"id": "binary", "ocpp": binary}, {"id": "open"}],
    )
