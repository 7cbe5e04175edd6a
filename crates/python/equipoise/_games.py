"""The forms in which a game is given."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._population import to_columns

Floats: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | PathLike[str]
Game: TypeAlias = Path | Mapping[str, Any]


@dataclass(frozen=True)
class Player:
    """An agent with the cost `g(x) + f(x, average)` over a convex set, given as functions."""

    id: str
    gradient: Callable[[Floats, Floats], ArrayLike]
    """`gradient(x, average)`: its block of the pseudo-gradient."""
    prox: Callable[[Floats, float], ArrayLike]
    """`prox(point, step)`: the `z` in its set with the least `step*g(z) + |z - point|**2 / 2`."""
    usage: ArrayLike | None = None
    """Its part in the shared rows; the identity when absent."""


@dataclass(frozen=True)
class CustomGame:
    """A game that a file cannot express. Its pseudo-gradient should be monotone."""

    players: Sequence[Player]
    _: KW_ONLY
    dimension: int
    lipschitz: float
    """A Lipschitz constant of the pseudo-gradient, from which the steps follow."""
    cocoercivity: float | None = None
    """Its cocoercivity constant, if it has one. That admits `pfb`."""
    shared: Mapping[str, ArrayLike] | None = None
    """`at_most` and `equal_to`, as in a game file."""


def generate(
    scenario: Literal["monotone", "heterogeneous", "homogeneous", "fleet"],
    agents: int = 100,
    seed: int = 0,
    cap: float | None = None,
) -> dict[str, Any]:
    """Draw the game that `equipoise generate` prints. `cap` is for each agent and slot."""
    return dict(json.loads(_native.generate(scenario, agents, seed, cap)))


def read_game(path: Path) -> dict[str, Any]:
    """Read and check a JSON or TOML game file."""
    return dict(json.loads(_native.read_game(path)))


def save_game(path: Path, game: Game) -> None:
    """Check a game and write it, as TOML if the name ends in `.toml` and else as JSON."""
    _native.save_game(path, game_source(game))


def game_source(game: Game) -> object:
    """A path, or the game's keys with the columns of its population if it has them."""
    if isinstance(game, str | PathLike):
        return game
    if not isinstance(game, Mapping):
        raise TypeError(f"a game is a path or a dict, not {type(game).__name__}")
    if not isinstance(game.get("agents"), Mapping):
        return game, None
    columns, first = to_columns(game["agents"], game.get("dimension"))
    # The first agent stands for all when the keys are checked.
    return {**game, "agents": [first]}, columns


def outline_source(game: CustomGame) -> object:
    """What a custom game has in common with a game file, so that it is checked in the same way."""
    return game_source(
        {
            "dimension": game.dimension,
            "price": {"kind": "affine", "slope": 0},
            "shared": game.shared,
            "agents": [{"id": player.id, "usage": player.usage} for player in game.players],
        }
    )


def native_callables(player: Player) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The player's gradient and prox, as they take bytes and give lists of the right length."""

    def checked(name: str, returned: ArrayLike | None, like: Floats) -> Any:
        numbers = np.ravel(() if returned is None else returned)
        if numbers.size != like.size or numbers.dtype.kind not in "fiu":
            raise ValueError(
                f'agent "{player.id}": {name}: must return {like.size} numbers, not {returned!r}'
            )
        return numbers.tolist()

    def gradient(x: bytearray, average: bytearray) -> Any:
        own = np.frombuffer(x)
        return checked("gradient", player.gradient(own, np.frombuffer(average)), own)

    def prox(point: bytearray, step: float) -> Any:
        own = np.frombuffer(point)
        return checked("prox", player.prox(own, step), own)

    return gradient, prox
