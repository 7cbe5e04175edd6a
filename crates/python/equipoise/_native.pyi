from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

_Answer: TypeAlias = tuple[str, list[str], bytearray]
_Path: TypeAlias = str | PathLike[str]

__all__ = [
    "VERSION",
    "charge",
    "generate",
    "read_game",
    "replay",
    "run_command_line",
    "save_game",
    "solve",
    "solve_custom",
    "verify",
]

VERSION: str

def solve(source: object, options: Mapping[str, object]) -> _Answer: ...
def solve_custom(
    outline: object,
    callables: Sequence[tuple[Callable[..., Any], Callable[..., Any]]],
    lipschitz: float,
    cocoercivity: float | None,
    options: Mapping[str, object],
) -> _Answer: ...
def charge(
    request: Mapping[str, object],
    out: _Path | None,
    write_game: _Path | None,
    options: Mapping[str, object],
) -> tuple[_Answer, str]: ...
def replay(
    request: Mapping[str, object],
    whole_log: bool,
    choices: str,
    site: _Path | None,
    out: _Path | None,
) -> tuple[str, str]: ...
def verify(game: object, result: object, tolerance: float | None) -> tuple[str, str]: ...
def generate(scenario: str, agents: int, seed: int, cap: float | None) -> bytes: ...
def read_game(path: _Path) -> bytes: ...
def save_game(path: _Path, source: object) -> None: ...
def run_command_line(arguments: Sequence[str], program: _Path) -> int: ...
