"""A game as arrays, and for a plain one its equilibrium by an independent route."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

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
    """A Nash game with the price `slope * average + offset`.

    Its tables have a row for each agent, and its sparse matrices a column for each agent and slot.
    """

    slope: float
    offset: Array
    shared_lower: Array
    capacity: Array
    usage: Any
    quadratic: Array
    linear: Array
    upper: Array
    total: Array
    exact_total: bool
    rows: Any
    row_lower: Array
    row_upper: Array

    @property
    def curvature(self) -> Array:
        """Of each entry in the potential, which takes in an agent's own effect on the price."""
        return self.quadratic + self.slope / len(self.upper)


def read(path: Path) -> Game:
    """Reads a file from `equipoise generate` or `shapes.py`. All agents have the same keys."""
    file = json.loads(path.read_bytes())
    agents: list[dict[str, Any]] = file["agents"]
    slots = file["dimension"]
    at_most, equal_to = (file["shared"].get(key, []) for key in ("at_most", "equal_to"))
    private = [agent["rows"] for agent in agents if "rows" in agent]

    def table(key: str) -> Array:
        given = np.array([agent.get(key, 0) for agent in agents], float).reshape(len(agents), -1)
        return np.broadcast_to(given, (len(agents), slots))

    def usage() -> Any:
        size = len(agents) * slots
        if "usage" not in agents[0]:
            return sparse.csc_matrix((np.ones(size), np.arange(size) % slots, np.arange(size + 1)))
        own = [np.array(agent["usage"]["entries"]) for agent in agents]
        entries = np.vstack([each + np.array([0, slots * at, 0]) for at, each in enumerate(own)])
        shape = (len(at_most) + len(equal_to), size)
        return sparse.csc_matrix((entries[:, 2], entries[:, :2].T.astype(int)), shape, float)

    def side(key: str) -> Array:
        sides = [np.broadcast_to(rows[key], len(rows["matrix"])) for rows in private]
        return np.concatenate([np.empty(0), *sides])

    blocks = [sparse.csr_matrix(rows["matrix"]) for rows in private]
    return Game(
        slope=file["price"]["slope"],
        offset=np.array(file["price"]["offset"], float),
        shared_lower=np.append(np.full(len(at_most), -np.inf), equal_to),
        capacity=np.append(at_most, equal_to),
        usage=usage(),
        quadratic=table("quadratic"),
        linear=table("linear"),
        upper=table("upper"),
        total=np.array([agent["total_min"] for agent in agents if "total_min" in agent], float),
        exact_total="total_max" in agents[0],
        rows=sparse.block_diag(blocks or [sparse.csr_matrix((0, len(agents) * slots))], "csc"),
        row_lower=side("lower"),
        row_upper=side("upper"),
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
    """Polishes a rough price, multipliers included, until a plain market clears to rounding.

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
