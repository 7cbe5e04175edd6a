"""Equilibria of many agents who share a price and a capacity, without their private data."""

from . import _native
from ._charging import Replay, Schedule, Table, charge, replay
from ._games import CustomGame, Player, generate, read_game, save_game
from ._options import Options
from ._results import Result, Verification
from ._solving import solve, verify

__version__ = _native.VERSION

__all__ = [
    "CustomGame",
    "Options",
    "Player",
    "Replay",
    "Result",
    "Schedule",
    "Table",
    "Verification",
    "charge",
    "generate",
    "read_game",
    "replay",
    "save_game",
    "solve",
    "verify",
]
