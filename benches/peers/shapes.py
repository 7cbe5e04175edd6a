"""Games with the structure of real ones. `shapes.py feeders 2000 40` prints one."""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from games import Array

File = dict[str, Any]
DAY = 96
# The base demand of `equipoise generate`, by the hour from noon.
HOURLY = (
    "9.52 9.77 9.93 10.03 10.07 10.02 9.85 9.56 9.27 8.87 8.32 7.79 "
    "7.37 7.07 6.88 6.78 6.86 7.09 7.41 7.76 8.10 8.46 8.84 9.20"
)


def base_demand(slots: int) -> Array:
    hourly = np.array(HOURLY.split(), dtype=float)
    return np.asarray(np.interp(np.linspace(0, 24, slots, endpoint=False), range(24), hourly))


def as_file(agents: list[File], slope: object, offset: Array, shared: File) -> File:
    return {
        "version": 1,
        "dimension": len(offset),
        "price": {"kind": "affine", "slope": slope, "offset": offset},
        "shared": shared,
        "agents": [{"id": f"a{place}", "lower": 0} | own for place, own in enumerate(agents)],
    }


def stays(random: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Each car's greatest power in the quarter hours from noon, and the total that it needs."""
    hours = np.arange(DAY) / 4
    arrives = random.normal(6, 2, (count, 1)).clip(0, 12)
    leaves = random.normal(19.5, 1.5, (count, 1)).clip(14, 24)
    power = random.choice([3.7, 7.4, 11.0], (count, 1)) * ((arrives <= hours) & (hours < leaves))
    return power, np.minimum(4 * random.lognormal(2.2, 0.6, count), 0.9 * power.sum(axis=1))


def feeders(random: np.random.Generator, cars: int, *splits: int) -> File:
    """A site in which each circuit of one depth splits into so many, all with limits."""
    power, needs = stays(random, cars)
    counts = np.cumprod([1, *splits])
    leaves = np.arange(cars)[:, None] % counts[-1]
    paths = np.cumsum(counts) - counts + leaves * counts // counts[-1]
    even = np.zeros((counts.sum(), DAY))
    np.add.at(even, paths, (power * (needs / power.sum(axis=1))[:, None])[:, None])
    room = np.append(1.3, random.uniform(1.02, 1.6, len(even) - 1))
    agents = []
    for upper, need, path in zip(power, needs, paths.tolist(), strict=True):
        slots = np.flatnonzero(upper).tolist()
        usage = {"entries": [[DAY * at + slot, slot, 1] for at in path for slot in slots]}
        agents.append({"upper": upper, "total_min": need, "total_max": need, "usage": usage})
    limits = np.repeat(room * even.max(axis=1), DAY)
    return as_file(agents, 1, base_demand(DAY), {"at_most": limits})


def days(random: np.random.Generator, cars: int, nights: int) -> File:
    """So many stays a night, which start up to half a day late."""
    slots = DAY * (nights + 1)
    agents = []
    for place, (power, need) in enumerate(zip(*stays(random, cars * nights), strict=True)):
        start = DAY * (place // cars) + int(random.integers(DAY // 2))
        upper = np.pad(power, (start, slots - DAY - start))
        agents.append({"upper": upper, "total_min": need, "total_max": need})
    offset = np.resize(base_demand(DAY), slots)
    return as_file(agents, nights, offset, {"at_most": np.full(slots, 1.1 * cars)})


def thermostats(random: np.random.Generator, count: int) -> File:
    """Heat pumps that hold a room in a band, each with a dense triangle of rows."""
    age = np.subtract.outer(range(DAY), range(DAY))
    agents = []
    for kept, steady in random.uniform([0.95, 1], [0.99, 2], (count, 2)):
        matrix = np.where(age >= 0, (1 - kept) * kept**age, 0).round(6)
        level = steady * matrix.sum(axis=1)
        rows = {"matrix": matrix, "lower": level - 0.1, "upper": level + 0.2}
        agents.append({"upper": 4, "quadratic": 0.02, "rows": rows})
    return as_file(agents, 0.5, base_demand(DAY), {"at_most": np.full(DAY, 1.9 * count)})


def ramps(random: np.random.Generator, count: int, slots: int) -> File:
    """Plants with ramp limits that together meet a demand exactly."""
    matrix = np.eye(slots - 1, slots, 1) - np.eye(slots - 1, slots)
    agents = []
    for size, cost, curve, speed in random.uniform([8, 10, 0, 24], [20, 60, 0.2, 96], (count, 4)):
        rows = {"matrix": matrix, "lower": -speed / slots, "upper": speed / slots}
        agents.append({"upper": size, "linear": cost, "quadratic": curve, "rows": rows})
    return as_file(agents, 0.01, np.zeros(slots), {"equal_to": count * base_demand(slots)})


def skew(random: np.random.Generator, count: int) -> File:
    """A price whose slope is wholly skew, so that there is no potential, and linear costs."""
    turn = random.normal(0, 0.2, (24, 24))
    agents = [
        {"upper": random.uniform(1, 5, 24), "linear": random.uniform(0.2, 2, 24), "total_min": need}
        for need in random.uniform(5, 15, count)
    ]
    return as_file(agents, turn - turn.T, base_demand(24), {"at_most": np.full(24, 0.8 * count)})


SHAPES: list[Callable[..., File]] = [feeders, days, thermostats, ramps, skew]


def main() -> None:
    name, *sizes = sys.argv[1:]
    shape = {shape.__name__: shape for shape in SHAPES}[name]
    file = shape(np.random.default_rng(1), *map(int, sizes))
    print(json.dumps(file, default=np.ndarray.tolist))


if __name__ == "__main__":
    main()
