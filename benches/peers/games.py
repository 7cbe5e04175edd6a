"""A `heterogeneous` or `fleet` game as arrays, and its equilibrium by an independent route."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# More halvings than a double has bits.
BISECTIONS = 60
# The start is close, so a search that needs more has failed.
NEWTON_STEPS = 20
# Shares of the peak load and of an agent's total that count as rounding.
CLEARED = 2e-11
TIGHT = 1e-9


@dataclass(frozen=True)
class Game:
    """A Nash game with the price `average + offset`, and a row of each table for each agent."""

    offset: Array
    capacity: Array
    quadratic: Array
    linear: Array
    upper: Array
    total: Array
    exact_total: bool

    @property
    def curvature(self) -> Array:
        """Of each entry in the potential, which takes in an agent's own effect on the price."""
        return self.quadratic + 1 / len(self.total)


def read(path: Path) -> Game:
    """Reads a file from `equipoise generate`."""
    file = json.loads(path.read_bytes())
    agents: list[dict[str, Any]] = file["agents"]

    def table(key: str) -> Array:
        if key not in agents[0]:
            return np.zeros((len(agents), file["dimension"]))
        return np.array([agent[key] for agent in agents], dtype=float)

    return Game(
        offset=np.array(file["price"]["offset"], dtype=float),
        capacity=np.array(file["shared"]["at_most"], dtype=float),
        quadratic=table("quadratic"),
        linear=table("linear"),
        upper=table("upper"),
        total=table("total_min"),
        exact_total="total_max" in agents[0],
    )


def distance(x: Array, exact: Array) -> float:
    """The relative distance, which is infinite for an answer that is not finite."""
    return float(np.nan_to_num(np.linalg.norm(x - exact) / np.linalg.norm(exact), nan=np.inf))


def respond(game: Game, price: Array) -> Array:
    """Each agent's exact answer to a price, by bisection on the multiplier of its total."""
    cost = game.linear + (price - price.min())
    inverse_curvature = 1 / game.curvature

    def answer(level: Array) -> Array:
        return np.asarray(np.clip((level[:, None] - cost) * inverse_curvature, 0, game.upper))

    low = cost.min(axis=1)
    high = (cost + game.upper / inverse_curvature).max(axis=1)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        short = answer(middle).sum(axis=1) < game.total
        low = np.where(short, middle, low)
        high = np.where(short, high, middle)
    return answer(high if game.exact_total else np.maximum(high, -price.min()))


def equilibrium(game: Game, price: Array) -> Array:
    """Polishes a rough price, multipliers included, until the market clears to rounding.

    The test at the end is the whole of the KKT conditions, so the start cannot bias the answer.
    """
    agents = len(game.total)
    for _ in range(NEWTON_STEPS):
        x = respond(game, price)
        load = x.sum(axis=0)
        capped = agents * (price - game.offset) > game.capacity
        excess = load - np.where(capped, game.capacity, agents * (price - game.offset))
        if np.abs(excess).max() <= CLEARED * load.max():
            return x
        free = np.where((x > 0) & (x < game.upper), 1 / game.curvature, 0)
        tied = free[(x.sum(axis=1) <= game.total * (1 + TIGHT)) & free.any(axis=1)]
        slope = np.diag(free.sum(axis=0) + agents * ~capped)
        slope -= tied.T @ (tied / tied.sum(axis=1, keepdims=True))
        price = price + np.linalg.lstsq(slope, excess)[0]
    raise RuntimeError(f"the reference did not settle: the market is off by {np.abs(excess).max()}")
