"""The keyword arguments of a run."""

import difflib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

from ._results import SavedResult, result_source

_MAX_COUNTS = {"max_rounds": 2**63, "threads": 4096}
_REALS = ("tolerance", "time_limit", "primal_step", "dual_step", "theta", "cocoercivity")


class Options(TypedDict, total=False):
    """The options of `equipoise solve`, with the same defaults. `None` takes the default."""

    algorithm: Literal["auto", "newton", "apa", "pfb", "itr", "ppp", "fbf", "forb", "cppp"] | None
    acceleration: Literal["none", "inertial", "alternating", "relaxed"] | None
    tolerance: float | None
    max_rounds: int | None
    time_limit: float | None
    threads: int | None
    warm_start: SavedResult | None
    primal_step: float | None
    dual_step: float | None
    theta: float | None
    cocoercivity: float | None
    paper_steps: bool | None
    force: bool | None


def native_options(options: Mapping[str, Any]) -> dict[str, object]:
    """Check the options, and give each one that is missing as `None`."""
    known = list(Options.__annotations__)
    for name, value in options.items():
        if name not in known:
            (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
            raise TypeError(f"unknown option {name!r}; did you mean {nearest!r}?")
        if value is None:
            continue
        if name in _REALS and not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        most = _MAX_COUNTS.get(name)
        if most and not (isinstance(value, Integral) and 0 <= int(value) <= most):
            raise ValueError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    start = options.get("warm_start")
    warm_start = None if start is None else result_source(start)
    return {**dict.fromkeys(known), **options, "warm_start": warm_start}
