"""A population as one dict of arrays, each with a row for every agent or one for all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The keys whose value, for one agent, is a number, a list of rows, or a table of further keys.
_NUMBERS = {"total_squared", "total_min", "total_max", "power.exponent"}
_ROWS = {"usage", "rows.matrix"}
_TABLES = {"absolute", "power", "rows"}


@dataclass(frozen=True)
class Columns:
    """Contiguous arrays by dotted key. The first axis has the length `count`, or 1."""

    count: int
    ids: list[str] | None
    arrays: dict[str, NDArray[np.float64]]


def to_columns(agents: Mapping[str, Any], dimension: object) -> tuple[Columns, dict[str, Any]]:
    """Give every array an axis for the agents. Also gives the first agent as a dict."""
    arrays = {key: _with_agent_axis(key, value) for key, value in _flatten(agents)}
    lengths = {key: len(array) for key, array in arrays.items() if len(array) != 1}
    ids = agents.get("id")
    if isinstance(ids, str):
        raise ValueError("agents: id: expected a list of ids; for one agent, give a list of dicts")
    if ids is not None:
        ids = [str(name) for name in ids]
        lengths["id"] = len(ids)
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise ValueError(f"agents: the arrays differ in their number of agents: {found}")
    for key, array in arrays.items():
        _check_width(key, array, dimension)
    count = max(lengths.values(), default=1)
    if count == 0:
        raise ValueError("agents: a game needs at least one agent")

    first: dict[str, Any] = {"id": ids[0] if ids else "a0"}
    for key, array in arrays.items():
        table, _, inner = key.partition(".")
        if table in _TABLES and inner:
            first.setdefault(table, {})[inner] = array[0]
        else:
            first[key] = array[0]
    return Columns(count, ids, arrays), first


def _flatten(agents: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for key, value in agents.items():
        if key in _TABLES and isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", v) for inner, v in value.items() if v is not None)
        elif key != "id" and value is not None:
            yield str(key), value


def _with_agent_axis(key: str, value: Any) -> NDArray[np.float64]:
    try:
        if np.ma.is_masked(value):
            raise ValueError("some are masked")
        array = np.asarray(value).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"agents: {key}: expected an array of real numbers: {error}") from None
    if key in _NUMBERS:
        is_shared = array.ndim == 0
    elif key in _ROWS:
        is_shared = array.ndim < 3
    else:
        is_shared = array.ndim < 2
    if is_shared:
        array = array[np.newaxis]
    elif array.shape[1:] == (1,):
        # As in NumPy, a column of N by 1 spreads over the slots.
        array = array[:, 0]
    return np.require(array, requirements=["C_CONTIGUOUS", "ALIGNED"])


def _check_width(key: str, array: NDArray[np.float64], dimension: object) -> None:
    """Explain the likeliest slip: N numbers, where a flat array means one for each slot."""
    by_slot = key.rpartition(".")[0] != "rows" and key not in _NUMBERS | _ROWS
    is_flat = array.ndim == 2 and len(array) == 1
    if by_slot and is_flat and isinstance(dimension, int) and array.size != dimension:
        raise ValueError(
            f"agents: {key}: has {array.size} numbers, but a flat array needs one for each of the "
            f"{dimension} slots; for one number an agent, give the shape (N, 1)"
        )
