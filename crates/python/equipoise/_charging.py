"""Schedules the charging of a fleet."""

import errno
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Any, Protocol, TypeAlias, Unpack

from . import _native
from ._games import Path
from ._options import Options, native_options
from ._results import Result, from_keys, result_keys


class _Frame(Protocol):
    """A DataFrame or a Series of pandas."""

    def to_csv(self, *args: Any, **kwargs: Any) -> Any: ...


class Table:
    """A file or a DataFrame, with what should not be left to recognition.

    The keywords are the reading flags of `equipoise charge`: `columns` and `only` (dicts),
    `date_order`, `decimal`, `separator`, `encoding`, `sheet`, `header_line`, `timezone`,
    `ignore_offsets`, `energy_unit`, `power_unit`, `duration_unit`, and `unit` for a series.
    """

    def __init__(self, source: Path | _Frame, **overrides: Any) -> None:
        self.source = source
        self.overrides = overrides


_Source: TypeAlias = Path | _Frame | Table


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule(Result):
    """A result whose `x` is each vehicle's kW in each slot. It prints as the command's summary."""

    charging: dict[str, Any] = field(repr=False)
    """The `charging` object of `--json`: `peak_kw`, `load_kw`, `times`, `warnings` and more."""
    vehicles: list[dict[str, Any]] = field(repr=False)
    """Each vehicle's energy, cost and shortfall, in the order of `x`."""
    summary: str = field(repr=False)

    def __str__(self) -> str:
        return self.summary


def charge(
    sessions: _Source,
    *,
    start: str | date | None = None,
    timezone: str | tzinfo | None = None,
    hours: float | None = None,
    whole_stays: bool = False,
    step: str | timedelta | None = None,
    max_power: float | None = None,
    max_power_by_type: Mapping[str, float] | None = None,
    limit: float | None = None,
    feeder_limits: Mapping[str, float] | None = None,
    base_load: _Source | None = None,
    prices: _Source | None = None,
    slope: float | None = None,
    fold_days: bool = False,
    strict: bool = False,
    fill_gaps: bool = False,
    out: Path | None = None,
    write_game: Path | None = None,
    **options: Unpack[Options],
) -> Schedule:
    """Schedule a table of sessions as `equipoise charge` does, whose flags the keywords are.

    A table is a path, a pandas DataFrame or Series, or a `Table`. Where the limits cannot serve
    everyone, `status` is "infeasible" and the schedule shares the shortfall.
    """
    choices = {
        "start": start.isoformat() if isinstance(start, date) else start,
        "timezone": _zone_of(sessions) if timezone is None else str(timezone),
        "hours": hours,
        "whole_stays": whole_stays or hours is None,
        "step": f"{step.total_seconds():.0f}s" if isinstance(step, timedelta) else step,
        "max_power": max_power,
        "max_power_by_type": max_power_by_type,
        "limit": limit,
        "feeder_limits": feeder_limits,
        "slope": slope,
        "fold_days": fold_days,
        "strict": strict,
        "fill_gaps": fill_gaps,
    }
    request = {
        "sessions": _native_table(sessions, "sessions"),
        "base_load": None if base_load is None else _native_table(base_load, "base_load"),
        "prices": None if prices is None else _native_table(prices, "prices"),
        "choices": _to_json(choices),
        "out": out,
        "write_game": write_game,
    }
    answer, figures = _native.charge(request, native_options(options))
    added = zip(("charging", "vehicles", "summary"), json.loads(figures), strict=True)
    return from_keys(Schedule, {**result_keys(*answer), **dict(added)})


def _source_of(table: _Source) -> Path | _Frame:
    return table.source if isinstance(table, Table) else table


def _zone_of(table: _Source) -> str | None:
    """The one zone that a DataFrame's times are in. Its text would keep only their offsets."""
    frame = _source_of(table)
    kinds = frame.dtypes if hasattr(frame, "columns") and hasattr(frame, "dtypes") else ()
    zones = {str(kind.tz) for kind in kinds if "/" in str(getattr(kind, "tz", ""))}
    return zones.pop() if len(zones) == 1 else None


def _to_json(keywords: Mapping[str, Any]) -> str:
    given = {name: value for name, value in keywords.items() if value is not None}
    for name, value in given.items():
        try:
            given[name] = json.loads(json.dumps(value, allow_nan=False, default=_plain))
        except (AttributeError, ValueError):
            raise ValueError(f"{name} cannot be {value!r}") from None
    return json.dumps(given)


def _plain(value: Any) -> Any:
    """Turn other mappings and NumPy's numbers into Python's own."""
    return dict(value) if isinstance(value, Mapping) else value.item()


def _native_table(table: _Source, name: str) -> tuple[Path, str | None, str]:
    source = _source_of(table)
    overrides = table.overrides if isinstance(table, Table) else {}
    if isinstance(source, str | os.PathLike):
        if source != "-" and not os.path.exists(source):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(source))
        return source, None, _to_json(overrides)
    if not hasattr(source, "to_csv"):
        raise TypeError(f"{name} is a path or a DataFrame, not {type(source).__name__}")
    written = {"encoding": "utf-8", "separator": ",", "decimal": ".", "header_line": 1}
    return name, _to_csv(source), _to_json({**written, **overrides})


def _to_csv(frame: Any) -> str:
    """An index is a column if it has a name or holds times. Row `k` is then on line `k + 2`."""
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if any(frame.index.names):
        return str(frame.to_csv())
    return str(frame.to_csv(index=frame.index.dtype.kind == "M", index_label="time"))
