"""Schedules the charging of a fleet, or replays it."""

import errno
import json
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from typing import Any, Literal, Protocol, TypeAlias, Unpack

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
    request = _request(
        (sessions, base_load, prices),
        start=start,
        timezone=timezone,
        hours=hours,
        whole_stays=whole_stays,
        step=step,
        max_power=max_power,
        max_power_by_type=max_power_by_type,
        limit=limit,
        feeder_limits=feeder_limits,
        slope=slope,
        fold_days=fold_days,
        strict=strict,
        fill_gaps=fill_gaps,
    )
    answer, figures = _native.charge(request, out, write_game, native_options(options))
    added = zip(("charging", "vehicles", "summary"), json.loads(figures), strict=True)
    return from_keys(Schedule, {**result_keys(*answer), **dict(added)})


@dataclass(frozen=True, kw_only=True)
class Replay:
    """The keys of `equipoise replay --json`. It prints as the command's summary."""

    sessions: int
    need_kwh: float
    bound_kwh: float
    """The most that perfect foresight could deliver."""
    policies: dict[str, dict[str, Any]]
    """For each policy: `energy_kwh`, `peak_kw`, `cost`, `tenth_share` and `resumes`."""
    warnings: list[str]
    summary: str = field(repr=False)

    def __str__(self) -> str:
        return self.summary


def replay(
    sessions: _Source,
    *,
    limit: float | None = None,
    site: Path | None = None,
    min_power: float | None = None,
    unknown: Collection[Literal["departures", "needs"]] = (),
    start: str | date | None = None,
    timezone: str | tzinfo | None = None,
    hours: float | None = None,
    whole_stays: bool = False,
    step: str | timedelta | None = None,
    max_power: float | None = None,
    max_power_by_type: Mapping[str, float] | None = None,
    feeder_limits: Mapping[str, float] | None = None,
    base_load: _Source | None = None,
    prices: _Source | None = None,
    fold_days: bool = False,
    strict: bool = False,
    fill_gaps: bool = False,
    out: Path | None = None,
) -> Replay:
    """Play a log through the live controller as `equipoise replay` does, with its flags."""
    if not set(unknown) <= {"departures", "needs"}:
        raise ValueError(f'unknown is a list of "departures" and "needs", not {unknown!r}')
    if site is not None and (min_power is not None or feeder_limits):
        raise ValueError("a site file has its own least currents and circuits")
    request = _request(
        (sessions, base_load, prices),
        start=start,
        timezone=timezone,
        hours=hours,
        whole_stays=whole_stays,
        step=step,
        max_power=max_power,
        max_power_by_type=max_power_by_type,
        limit=limit,
        feeder_limits=feeder_limits,
        fold_days=fold_days,
        strict=strict,
        fill_gaps=fill_gaps,
    )
    choices = _to_json({"min_power": min_power} | {f"unknown_{name}": True for name in unknown})
    figures, summary = _native.replay(request, hours is None, choices, site, out)
    keys = {key: value for key, value in json.loads(figures).items() if key != "version"}
    return Replay(**keys, summary=summary)


def _request(
    tables: tuple[_Source, _Source | None, _Source | None],
    *,
    start: str | date | None,
    timezone: str | tzinfo | None,
    step: str | timedelta | None,
    **choices: Any,
) -> dict[str, object]:
    sessions, base_load, prices = tables
    choices |= {
        "start": start.isoformat() if isinstance(start, date) else start,
        "timezone": _zone_of(sessions) if timezone is None else str(timezone),
        "whole_stays": choices["whole_stays"] or choices["hours"] is None,
        "step": f"{step.total_seconds():.0f}s" if isinstance(step, timedelta) else step,
    }
    return {
        "sessions": _native_table(sessions, "sessions"),
        "base_load": None if base_load is None else _native_table(base_load, "base_load"),
        "prices": None if prices is None else _native_table(prices, "prices"),
        "choices": _to_json(choices),
    }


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
