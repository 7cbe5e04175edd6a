"""Times `equipoise.solve` on arrays against the Rust binary's solve time on the same game.

Usage: python crates/python/benches/population.py target/release/equipoise
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import equipoise


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="a release build of the command")
    parser.add_argument("--agents", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=21)
    arguments = parser.parse_args()

    game = equipoise.generate("heterogeneous", arguments.agents, seed=1, cap=0.15)
    keys = game["agents"][0].keys() - {"id", "lower"}
    columns = {key: np.array([agent[key] for agent in game["agents"]]) for key in keys}
    game["agents"] = {"lower": 0, **columns}

    in_rust = []
    whole_call = []
    solving = []
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "game.json")
        equipoise.save_game(path, game)
        # In turns, so that a change in the machine's load meets both.
        for _ in range(arguments.repeats):
            printed = json.loads(
                subprocess.check_output([arguments.binary, "solve", path, "--json"])
            )
            in_rust.append(printed["solve_seconds"])
            started = time.perf_counter()
            result = equipoise.solve(game)
            whole_call.append(time.perf_counter() - started)
            solving.append(result.solve_seconds)
            np.testing.assert_array_equal(result.x, [agent["x"] for agent in printed["agents"]])

    print(f"{arguments.agents} agents, median of {arguments.repeats}")
    print(f"Rust solve time       {median(in_rust) * 1e3:7.2f} ms")
    print(f"Python, whole call    {median(whole_call) * 1e3:7.2f} ms")
    print(f"  of which solving    {median(solving) * 1e3:7.2f} ms")
    print(f"ratio                 {median(whole_call) / median(in_rust):7.2f}")


if __name__ == "__main__":
    main()
