"""What runs and checks give back, and the forms in which a result is given."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Kind = TypeVar("_Kind", bound="Result | Verification")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The end of a run. Look at `status` before using the answer."""

    status: Literal["converged", "infeasible", "round_limit", "time_limit", "diverged"]
    algorithm: str
    """The method that ran last."""
    acceleration: str
    iterations: int
    """The method's own count."""
    rounds: int
    """Every broadcast and gather, set-up included."""
    residual: float
    """The last relative KKT residual."""
    solve_seconds: float
    x: NDArray[np.float64] = field(repr=False)
    """The strategies, N by n, in the game's order."""
    ids: list[str] = field(repr=False)
    average: NDArray[np.float64] = field(repr=False)
    price: NDArray[np.float64] = field(repr=False)
    """The price at the average; empty for a `CustomGame`."""
    multipliers: NDArray[np.float64] = field(repr=False)
    """One for each shared row, the `at_most` rows first."""
    history: NDArray[np.float64] = field(repr=False)
    """Rows of (round, residual), thinned evenly in a long run."""
    infeasible_rows: list[int] = field(default_factory=list, repr=False)
    """The shared rows that cannot hold together in an infeasible game."""
    notes: list[str]
    """A missing guarantee or a change of method."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Verification:
    """The findings of `verify`. It is true if it passed, and prints as the command's report."""

    passed: bool
    verdict: Literal[
        "variational", "wrong_multipliers", "non_variational", "not_equilibrium", "infeasible"
    ]
    tolerance: float
    private_violation: float
    """The worst relative breach of a private constraint."""
    shared_violation: float
    """The worst relative breach of a shared row."""
    kkt_residual: float
    epsilon: float
    """The most that one agent gains by its best response, in the units of its cost."""
    epsilon_agent: str | None
    relative_epsilon: float
    multipliers: NDArray[np.float64] = field(repr=False)
    """Those that were given, or else those recovered from the strategies."""
    notes: list[str]
    report: str = field(repr=False)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return self.report


SavedResult: TypeAlias = Result | Mapping[str, Any] | str | PathLike[str] | ArrayLike


def result_source(result: SavedResult, multipliers: ArrayLike | None = None) -> object:
    """A path, the keys of a result file, or bare strategies paired with their multipliers."""
    if isinstance(result, Result):
        agents = [{"id": name, "x": x} for name, x in zip(result.ids, result.x, strict=True)]
        result = {"agents": agents, "average": result.average, "multipliers": result.multipliers}
    if isinstance(result, Mapping):
        return result if multipliers is None else {**result, "multipliers": multipliers}
    if not isinstance(result, str | PathLike):
        return list(np.atleast_1d(np.asarray(result, dtype=np.float64))), multipliers
    if multipliers is not None:
        raise TypeError("the multipliers of a result file are those in the file")
    return result


def result_keys(outcome: str, ids: list[str], x: bytearray) -> dict[str, Any]:
    """The fields of a result, from what the native half returns."""
    keys = json.loads(outcome)
    keys["history"] = np.reshape(keys["history"], (-1, 2))
    keys["x"] = np.frombuffer(x).reshape(len(ids), len(keys["average"]))
    return {**keys, "ids": ids}


def from_keys(kind: type[_Kind], keys: Mapping[str, Any]) -> _Kind:
    """Fill the fields of `kind` from the keys of the same names."""
    taken = {each.name: keys[each.name] for each in fields(kind) if each.name in keys}
    for name in taken.keys() & {"average", "price", "multipliers", "history"}:
        taken[name] = np.asarray(taken[name], dtype=np.float64)
    return kind(**taken)
