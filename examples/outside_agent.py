"""An agent in Python, written from proto/ and docs/protocol.md. All that it offers is a prox step.

    pip install cryptography grpcio grpcio-tools numpy
    python examples/outside_agent.py split/agents/ID.json --coordinator HOST:PORT --out DIR

It takes an affine price, a diagonal cost, bounds, a total and a usage. For a device of your own,
replace `Agent.prox`. In a masked run, outside_masks.py hides its reports.
"""

import argparse
import hashlib
import json
import os
import queue
import random
import secrets
import socket
import ssl
import sys
import time
from pathlib import Path
from typing import Any
from urllib.parse import quote

import grpc
import numpy as np
from numpy.typing import NDArray
from outside_masks import Key, Masks, Refusal, require

sys.path.append(str(Path(__file__).resolve().parent.parent / "proto/equipoise/v1"))
pb, services = grpc.protos_and_services("equipoise.proto")

Vector = NDArray[np.float64]
KEYS = "id quadratic linear total_squared lower upper total_min total_max usage"
TRANSIENT_CODES = {"UNAVAILABLE", "RESOURCE_EXHAUSTED", "UNKNOWN", "INTERNAL", "CANCELLED"}
PATIENCE_SECONDS = 300
PROBE_SECONDS = 2
REFUSAL_EXIT_CODE = 5
HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
TLS_ALERT = b"\x15\x03"
# A hundred halvings bring even the widest bracket below 1e-17.
WIDEST_BRACKET = 1e12
BISECTIONS = 100


def opened(bounds: Any, side: float) -> Vector:
    """Puts `side` for a bound that is null."""
    return np.asarray(np.nan_to_num(np.array(bounds, dtype=float), nan=side))


class Agent:
    """One agent's private data and its answers. None of this touches the network."""

    def __init__(self, game: dict[str, Any]) -> None:
        (own,) = game["agents"]
        price = game["price"]
        shared = game.get("shared", {})
        dense = np.ndim(own.get("quadratic", 0)) == 2
        if own.keys() - KEYS.split() or dense or price["kind"] != "affine":
            sys.exit(f"this agent takes an affine price, a diagonal cost and the keys: {KEYS}")
        n = game["dimension"]
        self.own = own
        self.nash = game.get("equilibrium", "nash") == "nash"
        slope = np.array(price["slope"], dtype=float)
        self.slope = slope if slope.ndim == 2 else np.diag(slope + np.zeros(n))
        self.offset = price.get("offset", 0) + np.zeros(n)
        at_most = opened(shared.get("at_most", []), np.inf)
        equal_to = shared.get("equal_to", [])
        self.usage = np.array(own.get("usage", np.eye(len(at_most) + len(equal_to), n)))
        self.usage = self.usage.reshape(-1, n)
        self.x: Vector | None = None

        market = [n, not self.nash, len(at_most), *at_most, len(equal_to), *equal_to, 0]
        market.extend(self.offset)
        for row, column in np.argwhere(self.slope):
            market += [row, column, self.slope[row, column]]
        self.fingerprint = hashlib.sha256((np.array(market) + 0.0).astype("<f8").tobytes()).digest()

    def prox(self, linear: Vector, weight: float, cost: float = 1.0) -> Vector:
        """Minimises cost * g(x) + linear'x + weight * |x|^2 / 2 over the private set."""
        own = self.own
        curvature = cost * np.array(own.get("quadratic", 0)) + weight
        linear = cost * np.array(own.get("linear", 0)) + linear
        lower = opened(own.get("lower"), -np.inf)
        upper = opened(own.get("upper"), np.inf)
        least = own.get("total_min", -np.inf)
        most = own.get("total_max", np.inf)
        stiffness = 2 * cost * own.get("total_squared", 0)

        def at(shift: float) -> Vector:
            return np.asarray(np.clip(-(linear + shift) / curvature, lower, upper))

        def too_low(shift: float) -> bool:
            total = at(shift).sum()
            return bool(total > most or (total >= least and shift < stiffness * total))

        # Bisect on the multiplier that all slots share through their total.
        reach = 1.0
        while reach < WIDEST_BRACKET and (too_low(reach) or not too_low(-reach)):
            reach *= 4
        low = -reach
        high = reach
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            if too_low(middle):
                low = middle
            else:
                high = middle
        return at(high)

    def gradient(self, x: Vector, average: Vector) -> Vector:
        impact = self.slope.T @ x / self.population if self.nash else 0.0
        return np.asarray(self.slope @ average + self.offset + impact)

    def answer(self, signal: Any) -> tuple[Vector, list[float]]:
        """Moves to the next strategy, and gives it with the operation's figures."""
        average = np.array(signal.average)
        parameters = list(signal.parameters)
        if signal.operation == "survey":
            self.population = parameters[0]
            first = self.prox(-average, 1.0, cost=0.0)
            figures = [1, self.x is not None, "usage" in self.own, first @ first, *[0] * 10]
            self.x = first if self.x is None else self.x
            return self.x, [*figures, *(self.usage**2).sum(axis=1)]
        if self.x is None or signal.operation not in ("start", "forward", "reflect"):
            sys.exit(f"the coordinator asked for {signal.operation!r} out of turn")
        x = self.x
        if signal.operation == "start":
            weighted = np.array(parameters[1:])[:, None] * self.usage
            self.norm = float(np.linalg.norm(weighted, 2)) if weighted.size else 0.0
            self.anchor = self.previous_x = self.previous_gradient = x
            return x, [self.norm, self.norm**2]

        base, share, inertia, relaxation = parameters[:4]
        weight = base + share * self.norm
        pull = self.usage.T @ np.array(signal.multipliers)
        self.anchor = x + inertia * (x - self.previous_x) + (relaxation - 1) * (x - self.anchor)
        self.previous_x = x
        if signal.operation == "forward":
            direction = self.gradient(self.anchor, average)
        else:
            now = self.gradient(x, average)
            direction = now + parameters[4] * (now - self.previous_gradient)
            self.previous_gradient = now
        linear = direction + pull - weight * self.anchor
        self.x = x = self.prox(linear, weight)
        error = self.gradient(x, average) + pull - linear - weight * x
        return x, [float(error @ error), float(x @ x)]


def write_durably(path: Path, contents: dict[str, Any]) -> None:
    part = path.with_suffix(".part")
    with part.open("w") as file:
        json.dump(contents, file)
        file.flush()
        os.fsync(file.fileno())
    part.replace(path)
    flush_directory(path.parent)


def remove_durably(path: Path) -> None:
    path.unlink(missing_ok=True)
    flush_directory(path.parent)


def flush_directory(directory: Path) -> None:
    if os.name == "posix":
        handle = os.open(directory, os.O_RDONLY)
        os.fsync(handle)
        os.close(handle)


class Files:
    """An agent's schedule, and the draft of it that waits for the coordinator's commit."""

    def __init__(self, agent: Agent, out: Path) -> None:
        self.agent = agent
        self.name = agent.own["id"]
        stem = quote(self.name, safe="")
        if stem.lower() == "result":  # That name is the coordinator's.
            stem = f"%{ord(stem[0]):02X}{stem[1:]}"
        self.schedule = out / f"{stem}.json"
        self.pending = out / f"{stem}.pending"

    def draft(self) -> tuple[Any, list[float]]:
        """The draft as a join names it, and its strategy."""
        kept = json.loads(self.pending.read_bytes()) if self.pending.exists() else {}
        if kept.get("market") != self.agent.fingerprint.hex():
            return pb.Draft(), []
        if kept["agent"] != self.agent.own:
            return pb.Draft(run=kept["run"]), []
        return pb.Draft(run=kept["run"], round=pb.Round(**kept["round"])), kept["x"]

    def prepare(self, prepare: Any, x: list[float]) -> None:
        draft = {
            "market": self.agent.fingerprint.hex(),
            "agent": self.agent.own,
            "run": prepare.run,
            "round": {"epoch": prepare.round.epoch, "number": prepare.round.number},
            "x": x,
        }
        write_durably(self.pending, draft)
        if prepare.withdraw:
            remove_durably(self.schedule)

    def finish(self, finish: Any, report: Any) -> bool:
        if finish.discard:
            remove_durably(self.pending)
        draft, x = self.draft()
        if not finish.HasField("round") or finish.round not in (draft.round, report.round):
            return False
        if finish.round == report.round:
            x = list(report.strategy)
        mark = {} if finish.status == "converged" else {"status": finish.status}
        write_durably(self.schedule, {"id": self.name, "x": x, **mark})
        return True


class Host:
    """Speaks for one agent, on as many connections as the run takes."""

    def __init__(
        self, game: dict[str, Any], out: Path, tls: Path | None, min_hosts: int | None
    ) -> None:
        self.game = game
        self.forget()
        self.files = Files(self.agent, out)
        self.masks = Masks(Key(self.agent.fingerprint, tls), min_hosts)
        self.last_heard = time.monotonic()
        self.join = pb.Join(
            market=self.agent.fingerprint,
            agent_ids=[self.agent.own["id"]],
            methods=["pfb", "forb"],
            instance=secrets.randbits(64) | 1,
            mask_key=pb.MaskKey(**self.masks.key.offer),
        )

    def forget(self) -> None:
        self.agent = Agent(self.game)
        self.report = pb.Report()  # In the clear, whatever was sent.
        self.sent = pb.Report()

    def attend(self, channel: Any) -> str | None:
        """Gives the run's status, or nothing if the stream ended before the run did."""
        outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.join.draft.CopyFrom(self.files.draft()[0])
        outbox.put(pb.HostMessage(join=self.join))
        status = None
        try:
            for message in services.CoordinatorStub(channel).Attend(iter(outbox.get, None)):
                self.last_heard = time.monotonic()
                kind = message.WhichOneof("kind")
                if kind == "welcome" and message.welcome.market != self.join.market:
                    sys.exit("the coordinator runs another market")
                elif kind == "welcome" and not message.welcome.masked:
                    self.masks.check_clear()
                elif kind == "roster":
                    self.adopt(message.roster)
                elif kind == "ping":
                    outbox.put(pb.HostMessage(pong=pb.Pong(token=message.ping.token)))
                elif kind == "signal" and not self.masks.is_abandoned(message.signal):
                    status = None
                    outbox.put(pb.HostMessage(report=self.answer(message.signal)))
                elif kind == "prepare":
                    self.files.prepare(message.prepare, list(self.report.strategy))
                    outbox.put(pb.HostMessage(prepared=pb.Prepared(round=self.report.round)))
                elif kind == "finish":
                    saved = self.files.finish(message.finish, self.report)
                    status = message.finish.status + ("" if saved else ", with nothing stored")
                    outbox.put(pb.HostMessage(done=pb.Done(saved=saved)))
        except grpc.RpcError as error:
            if status is None and error.code().name not in TRANSIENT_CODES:
                sys.exit(f"refused by the coordinator: {error.details()}")
        finally:
            outbox.put(None)
        if status == "converged":
            remove_durably(self.files.pending)
        return status

    def adopt(self, roster: Any) -> None:
        # Earlier signals may have set this host apart, and no mask would show that.
        if self.masks.adopt(roster):
            self.forget()

    def answer(self, signal: Any) -> Any:
        self.masks.admit(signal)
        if self.sent.HasField("round") and signal.round == self.sent.round:
            return self.sent
        if signal.operation == "rescale":
            require(signal.scale and self.sent.masked, "there is no masked report to rescale")
            self.report.round.CopyFrom(signal.round)
        else:
            x, figures = self.agent.answer(signal)
            usage = self.agent.usage @ x
            bounds = [0] * (3 * len(signal.probes) // max(len(usage), 1))
            self.report = pb.Report(
                round=signal.round, strategy=x, usage=usage, figures=figures, bounds=bounds
            )
        self.sent = report = self.report
        if signal.scale:
            numbers = [*report.strategy, *report.usage, *report.figures, *report.bounds]
            masked = self.masks.cover(numbers, list(signal.scale))
            self.sent = pb.Report(round=signal.round, masked=masked)
        return self.sent


def dial(address: str, tls: Path | None) -> Any:
    options = [("grpc.keepalive_time_ms", 10_000), ("grpc.http2.max_pings_without_data", 0)]
    if tls:
        files = [(tls / name).read_bytes() for name in ("ca.pem", "key.pem", "cert.pem")]
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), options)
    if address.rpartition(":")[0] not in ("127.0.0.1", "localhost", "[::1]"):
        sys.exit(f"{address} is not on loopback, so it needs --tls")
    return grpc.insecure_channel(address, options)


def tls_context(tls: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_alpn_protocols(["h2"])
    try:
        context.load_verify_locations(tls / "ca.pem")
        context.load_cert_chain(tls / "cert.pem", tls / "key.pem")
    except OSError as error:
        sys.exit(f"{tls} needs a ca.pem, and a cert.pem with its key.pem: {error}")
    return context


def tls_refusal(address: str, context: ssl.SSLContext | None) -> str | None:
    """Shakes hands once more, since gRPC has one code for a refusal and for nobody being there."""
    name, _, port = address.rpartition(":")
    name = name.strip("[]")
    try:
        with socket.create_connection((name, port), PROBE_SECONDS) as plain:
            if context is None:
                plain.sendall(HTTP2_PREFACE)
                return "it needs --tls" if plain.recv(len(TLS_ALERT)) == TLS_ALERT else None
            with context.wrap_socket(plain, server_hostname=name) as secured:
                # In TLS 1.3 the verdict on our certificate follows the handshake.
                secured.recv(1)
    except (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError):
        pass  # The connection merely broke.
    except ssl.SSLCertVerificationError as error:
        return f"its certificate is not trusted: {error.verify_message}"
    except ssl.SSLError as error:
        if "ALERT" in str(error.reason):
            return f"it refused our certificate: {error.reason}"
        return f"it does not speak TLS: {error.reason}"
    except OSError:
        pass
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description="Joins an Equipoise run as one agent.")
    parser.add_argument("file", type=Path, help="an agent's file from `equipoise split`")
    parser.add_argument("--coordinator", required=True, metavar="HOST:PORT")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR")
    parser.add_argument("--tls", type=Path, metavar="DIR")
    parser.add_argument(
        "--min-hosts", type=int, metavar="K", help="answer only under masks, among at least K hosts"
    )
    args = parser.parse_args()
    if args.min_hosts is not None and args.min_hosts < 1:
        parser.error("--min-hosts must be at least 1")
    args.out.mkdir(parents=True, exist_ok=True)
    context = tls_context(args.tls) if args.tls else None
    host = Host(json.loads(args.file.read_bytes()), args.out, args.tls, args.min_hosts)
    pause = 0.05
    while time.monotonic() - host.last_heard < PATIENCE_SECONDS:
        with dial(args.coordinator, args.tls) as channel:
            if status := host.attend(channel):
                sys.exit(0 if status == "converged" else f"the run ended as {status}")
        if cause := tls_refusal(args.coordinator, context):
            sys.exit(f"no TLS with the coordinator at {args.coordinator}: {cause}")
        time.sleep(pause * random.uniform(0.5, 1))
        pause = min(2 * pause, 2)
    sys.exit(f"gave up on the coordinator at {args.coordinator}")


if __name__ == "__main__":
    try:
        main()
    except Refusal as refusal:
        print(f"left the run: {refusal}", file=sys.stderr)
        sys.exit(REFUSAL_EXIT_CODE)
