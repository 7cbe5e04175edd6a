"""Solves games and checks results."""

import json
from typing import Unpack

from numpy.typing import ArrayLike

from . import _native
from ._games import CustomGame, Game, game_source, native_callables, outline_source
from ._options import Options, native_options
from ._results import Result, SavedResult, Verification, from_keys, result_keys, result_source


def solve(game: Game | CustomGame, **options: Unpack[Options]) -> Result:
    """Find the equilibrium of a game.

    `game` is the path of a game file, a dict with its keys, or a `CustomGame`. Any value in the
    dict may be a NumPy array, and `agents` may be one dict of arrays with a row for each agent.
    `Options` lists the keywords, such as `algorithm`, `tolerance` and `warm_start`.

    Bad input raises `ValueError` or `OSError`. A run that does not converge raises nothing, and
    says so in its `status`.
    """
    if isinstance(game, CustomGame):
        callables = [native_callables(player) for player in game.players]
        answer = _native.solve_custom(
            outline_source(game),
            callables,
            game.lipschitz,
            game.cocoercivity,
            native_options(options),
        )
    else:
        answer = _native.solve(game_source(game), native_options(options))
    return from_keys(Result, result_keys(*answer))


def verify(
    game: Game,
    result: SavedResult,
    *,
    multipliers: ArrayLike | None = None,
    tolerance: float | None = None,
) -> Verification:
    """Check a result independently of the method that made it.

    `result` is a `Result`, the path of a result file, a dict with its keys, or an N-by-n array.
    Multipliers are checked when there are any, and recovered from the strategies otherwise.
    """
    found, report = _native.verify(game_source(game), result_source(result, multipliers), tolerance)
    return from_keys(Verification, {**json.loads(found), "report": report})
