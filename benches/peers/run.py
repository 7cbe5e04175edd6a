"""Times Equipoise beside other solvers and at scale, and prints Markdown tables.

    python benches/peers/run.py target/release/equipoise [--small] [--only PART] [--game FILE]

It needs Linux and the packages of requirements.txt.

Every solver runs as its own process on the same game file. A peer keeps the fastest of its variants
that comes within ACCURACY of the equilibrium, which is far less than Equipoise delivers.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import games
import numpy as np
from games import Array

ACCURACY = 1e-4
REPEATS = 5
PEER_SECONDS = 10
PROCESS_SECONDS = 60
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")

# Each variant with its tolerances, of which the first that is accurate enough counts.
Variants = dict[str, tuple[float, ...]]
PEERS: dict[str, Variants] = {
    "PIQP": dict.fromkeys(["sum", "sum grouped", "average equal unscaled"], (1e-5, 1e-8)),
    "OSQP": {"average equal": (1e-7,), "sum equal polished": (1e-6,)},
    "Clarabel": dict.fromkeys(
        ["sum equal unrefined grouped", "average equal unrefined grouped"], (1e-9, 1e-11)
    ),
}
STRUCTURED_PEERS: dict[str, Variants] = {
    "PIQP": dict.fromkeys(["sum", "sum grouped"], (1e-7, 1e-9)),
    "OSQP": {"average equal grouped": (1e-7,)},
    "Clarabel": {"sum equal unrefined grouped": (1e-9, 1e-11)},
}
STRUCTURED = [
    "feeders 2000 10",
    "feeders 2000 40",
    "feeders 2000 200",
    "feeders 2000 4 5 4",
    "days 100 7",
    "days 40 30",
    "thermostats 200",
    "ramps 400 48",
    "ramps 40 192",
]
WITHOUT_PEERS = ["feeders 2000 40", "feeders 20000 400", "days 100 7", "days 100 70", "skew 200"]
NASHOPT: Variants = dict.fromkeys(["dr_daqp", "op_extrap"], (0.0,))


@dataclass(frozen=True)
class Timing:
    """One solver on one game. Times are in seconds."""

    solve: float
    process: float
    distance: float
    setting: str


@dataclass(frozen=True)
class Bench:
    """The binary, and a directory for games and answers."""

    binary: Path
    directory: Path

    @property
    def game(self) -> Path:
        return self.directory / "game.json"

    @property
    def output(self) -> Path:
        return self.directory / "output"

    def spawn(
        self, command: Sequence[object], threads: int, patience: float = PROCESS_SECONDS
    ) -> tuple[float, int] | None:
        """The wall time and peak bytes of a process, unless it fails or is out of time."""
        limits = dict.fromkeys(THREAD_VARIABLES, str(threads or os.cpu_count()))
        with self.output.open("wb") as output:
            started = perf_counter()
            words = [str(word) for word in command]
            process = subprocess.Popen(words, stdout=output, env=os.environ | limits)
            timer = threading.Timer(patience, process.kill)
            timer.start()
            try:
                _, status, usage = os.wait4(process.pid, 0)
            finally:
                timer.cancel()
            elapsed = perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        return None if process.returncode else (elapsed, 1024 * usage.ru_maxrss)

    def generate(self, scenario: str, agents: int, cap: float) -> None:
        options = ["--agents", str(agents), "--cap", str(cap), "--seed", "1"]
        with self.game.open("wb") as file:
            subprocess.run([self.binary, "generate", scenario, *options], stdout=file, check=True)

    def draw(self, shape: str) -> None:
        script = Path(__file__).with_name("shapes.py")
        with self.game.open("wb") as file:
            subprocess.run([sys.executable, script, *shape.split()], stdout=file, check=True)

    def solve(self, threads: int) -> tuple[float, int]:
        command = [self.binary, "solve", self.game, "--json", "--threads", threads]
        return self.spawn(command, threads) or sys.exit("equipoise did not converge")

    def time_equipoise(self, exact: Array, threads: int) -> Timing:
        # NumPy's threads spin for a while after any product, so it is kept out of the repeats.
        runs = [(self.solve(threads)[0], summary(self.output)) for _ in range(REPEATS)]
        result = json.loads(self.output.read_bytes())
        distance = games.distance(np.array([agent["x"] for agent in result["agents"]]), exact)
        solve = min(run[1]["solve_seconds"] for run in runs)
        process = min(run[0] for run in runs)
        return Timing(solve, process, distance, f"{result['rounds']} rounds")

    def run_peer(
        self,
        solver: str,
        variant: str,
        tolerance: float,
        threads: int,
        patience: float = PROCESS_SECONDS,
    ) -> float | None:
        script = Path(__file__).with_name("solvers.py")
        out = self.directory / "answer.npz"
        arguments = [solver, variant, tolerance, PEER_SECONDS, self.game, out]
        ended = self.spawn([sys.executable, script, *arguments], threads, patience)
        return ended[0] if ended else None

    def saved(self, key: str) -> Array:
        with np.load(self.directory / "answer.npz") as answer:
            return np.array(answer[key])

    def reference(self) -> Array:
        """The equilibrium, from PIQP's price and with no part for Equipoise."""
        if self.run_peer("PIQP", "sum", 1e-11, 0) is None:
            sys.exit("PIQP gave no start for the reference")
        return games.equilibrium(games.read(self.game), self.saved("price"))

    def time_peer(
        self,
        solver: str,
        variant: str,
        tolerance: float,
        exact: Array,
        threads: int,
        patience: float = PROCESS_SECONDS,
    ) -> Timing | None:
        elapsed = self.run_peer(solver, variant, tolerance, threads, patience)
        if elapsed is None:
            return None
        setting = f"{variant}, {tolerance:.0e}" if tolerance else variant
        distance = games.distance(self.saved("x"), exact)
        timing = Timing(float(self.saved("seconds")), elapsed, distance, setting)
        print(f"{solver} ({setting}): {timing.solve:.3f} s to {distance:.0e}", file=sys.stderr)
        return timing

    def try_variants(
        self, solver: str, variants: Variants, exact: Array
    ) -> tuple[Timing, str, float] | None:
        """Its best variant with its tolerance, on all threads. If none is accurate, the nearest."""
        tried: list[tuple[Timing, str, float]] = []
        for variant, tolerances in variants.items():
            for tolerance in tolerances:
                # A variant that is far slower than an accurate one cannot count.
                accurate = [2 * run[0].process for run in tried if run[0].distance <= ACCURACY]
                patience = min([PROCESS_SECONDS, *accurate])
                if timing := self.time_peer(solver, variant, tolerance, exact, 0, patience):
                    tried.append((timing, variant, tolerance))
                if not timing or timing.distance <= ACCURACY or timing.solve >= PEER_SECONDS:
                    break
        return min(
            tried, key=lambda run: (max(run[0].distance, ACCURACY), run[0].solve), default=None
        )

    def best_of(
        self, solver: str, variants: Variants, exact: Array
    ) -> tuple[Timing, Timing] | None:
        """Its best variant, on one thread and on all."""
        if (found := self.try_variants(solver, variants, exact)) is None:
            return None
        best, variant, tolerance = found
        # Noise matters less to a slow solver, and repeats of it would take long.
        repeats = 2 if best.solve < 2 else 0
        single = [self.time_peer(solver, variant, tolerance, exact, 1) for _ in range(1 + repeats)]
        again = [self.time_peer(solver, variant, tolerance, exact, 0) for _ in range(repeats)]
        return fastest(single) or best, fastest([best, *again]) or best


def fastest(timings: Iterable[Timing | None]) -> Timing | None:
    """The least solve time and the least process time of some repeats."""
    done = [timing for timing in timings if timing]
    if not done:
        return None
    best = min(done, key=lambda timing: timing.solve)
    return replace(best, process=min(timing.process for timing in done))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title: str, *names: str) -> None:
    print(f"\n### {title}\n")
    row(*names)
    row("---", *["---:"] * (len(names) - 1))


def seconds(time: float) -> str:
    return f"{time * 1e3:.3g} ms" if time < 0.9995 else f"{time:.3g} s"


def compare(bench: Bench, game: tuple[str, int, float], peers: dict[str, Variants]) -> None:
    """Prints a table for one game. In brackets is how many times longer than Equipoise."""
    bench.generate(*game)
    exact = bench.reference()
    one_thread = bench.time_equipoise(exact, 1)
    all_threads = bench.time_equipoise(exact, 0)
    ours = (one_thread, all_threads)
    theirs = {name: bench.best_of(name, variants, exact) for name, variants in peers.items()}

    def times(pair: tuple[Timing, Timing]) -> list[float]:
        return [pair[0].solve, pair[1].solve, pair[0].process, pair[1].process]

    columns = [f"{part}, {on}" for part in ("solve", "process") for on in ("1 thread", "all")]
    header("{}, {:,} agents, cap {}".format(*game), "solver", "distance", *columns, "setting")
    row("Equipoise", f"{one_thread.distance:.0e}", *map(seconds, times(ours)), one_thread.setting)
    for name, pair in theirs.items():
        label = f"{name} {version(name.lower())}"
        if pair is None:
            row(label, *[""] * 5, f"no answer in {PROCESS_SECONDS} s")
            continue
        both = zip(times(pair), times(ours), strict=True)
        cells = [f"{seconds(time)} ({time / our:,.1f}x)" for time, our in both]
        short = "; not accurate enough" if pair[1].distance > ACCURACY else ""
        row(label, f"{pair[1].distance:.0e}", *cells, pair[1].setting + short)


def compare_structured(bench: Bench, name: str) -> None:
    """Prints a row for the present game. The reference is PIQP's, at a far finer tolerance."""
    if bench.run_peer("PIQP", "sum", 1e-11, 0) is None:
        sys.exit("PIQP gave no reference")
    exact = bench.saved("x")
    ours = bench.time_equipoise(exact, 0)
    cells = []
    for solver, variants in STRUCTURED_PEERS.items():
        if (found := bench.try_variants(solver, variants, exact)) is None:
            cells.append("no answer")
            continue
        best, variant, tolerance = found
        repeats = range(2 if best.solve < 2 else 0)
        again = [bench.time_peer(solver, variant, tolerance, exact, 0) for _ in repeats]
        time = (fastest([best, *again]) or best).solve
        short = f", only to {best.distance:.0e}" if best.distance > ACCURACY else ""
        cells.append(f"{seconds(time)} ({time / ours.solve:.1f}x){short}")
    row(name, ours.setting, f"{ours.distance:.0e}", seconds(ours.solve), *cells)


def alone(bench: Bench, shapes: Sequence[str]) -> None:
    header("larger games, and one with no potential", "game", "rounds", "solve", "peak memory")
    for shape in shapes:
        bench.draw(shape)
        runs = [(bench.solve(0)[1], summary(bench.output)) for _ in range(2)]
        solve = min(run[1]["solve_seconds"] for run in runs)
        row(shape, runs[0][1]["rounds"], seconds(solve), f"{runs[0][0] / 1e6:,.0f} MB")


def scale(bench: Bench, sizes: Sequence[int]) -> None:
    columns = ["file", "rounds", "solve", "for each agent", "process", "peak memory"]
    header("heterogeneous, cap 0.15, on all threads", "agents", *columns)
    for agents in sizes:
        bench.generate("heterogeneous", agents, 0.15)
        runs = []
        for _ in range(3):
            elapsed, memory = bench.solve(0)
            runs.append((summary(bench.output), elapsed, memory))
        solve = min(run[0]["solve_seconds"] for run in runs)
        row(
            f"{agents:,}",
            f"{bench.game.stat().st_size / 1e6:,.1f} MB",
            runs[0][0]["rounds"],
            seconds(solve),
            f"{solve / agents * 1e6:.2f} µs",
            seconds(min(run[1] for run in runs)),
            f"{max(run[2] for run in runs) / 1e6:,.0f} MB",
        )


def summary(result: Path) -> dict[str, float]:
    """A result without its agents, which come last and may take gigabytes as Python objects."""
    with result.open() as file:
        head = file.read(1 << 23).partition('"agents"')[0]
    return dict(json.loads(head + '"agents": null}'))


def main() -> None:
    parts = ["scaling", "larger", "peers", "structure", "nashopt"]
    parser = argparse.ArgumentParser(description="Time Equipoise beside other solvers.")
    parser.add_argument("binary", type=Path, help="a release build of equipoise")
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    parser.add_argument("--small", action="store_true", help="tiny games, to see that it runs")
    parser.add_argument(
        "--game", type=Path, action="append", help="a file with the keys of one from shapes.py"
    )
    options = parser.parse_args()
    chosen = options.only or (["structure"] if options.game else parts)
    small = options.small
    with tempfile.TemporaryDirectory() as directory:
        bench = Bench(options.binary.resolve(), Path(directory))
        # First, because a child's peak memory counts from this process's size when it starts.
        if "scaling" in chosen:
            scale(bench, [1_000, 3_000] if small else [10_000, 100_000, 1_000_000])
        if "larger" in chosen:
            alone(bench, ["skew 10"] if small else WITHOUT_PEERS)
        if "peers" in chosen:
            compare(bench, ("heterogeneous", 100 if small else 10_000, 0.15), PEERS)
            compare(bench, ("fleet", 30 if small else 2_000, 1.2), PEERS)
        if "structure" in chosen:
            columns = ["rounds", "distance", "Equipoise", *STRUCTURED_PEERS]
            header("games with structure, on all threads", "game", *columns)
            tiny = ["feeders 40 2 2", "days 5 3", "thermostats 3", "ramps 20 12"]
            for shape in [] if options.game else tiny if small else STRUCTURED:
                bench.draw(shape)
                compare_structured(bench, shape)
            for path in options.game or []:
                bench.game.write_bytes(path.read_bytes())
                compare_structured(bench, path.name)
        if "nashopt" in chosen:
            for agents in [5] if small else [20, 40]:
                compare(bench, ("heterogeneous", agents, 0.15), {"nashopt": NASHOPT})


if __name__ == "__main__":
    main()
