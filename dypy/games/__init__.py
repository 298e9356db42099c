"""What is played: the game classes and a catalogue of well-known games."""

# ruff: noqa: F403, F405
import typing as _typing
from importlib import import_module as _import_module

from dypy.games.game import Game, MatrixGame, SymmetricNPlayerGame

if _typing.TYPE_CHECKING:
    from dypy.games._catalogue import *

__all__ = [
    "BattleOfTheSexes",
    "Coordination",
    "CostlySignalling",
    "Game",
    "HawkDove",
    "HawkDoveBourgeois",
    "MatrixGame",
    "MemoryOne",
    "PrisonersDilemma",
    "PublicGoods",
    "RepeatedPrisonersDilemma",
    "RockPaperScissors",
    "StagHunt",
    "SymmetricNPlayerGame",
]


def __getattr__(name: str) -> object:
    # The catalogue is built on first use, to keep `import dypy` quick.
    if name in __all__:
        return getattr(_import_module("dypy.games._catalogue"), name)
    raise AttributeError(f"module 'dypy.games' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
