"""DyPy simulates and solves evolutionary games."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType
from typing import TYPE_CHECKING as _TYPE_CHECKING

from dypy._version import __version__
from dypy.dynamics import Dynamics, Moran, NetworkDynamics, PairwiseComparison, Replicator, RothErev, WrightFisher
from dypy.engine.threads import build_info
from dypy.games import Game, MatrixGame, SymmetricNPlayerGame
from dypy.results._loading import load
from dypy.wrapper import GameDynamicsWrapper, VariedGame

if _TYPE_CHECKING:
    from dypy import analysis, plotting  # noqa: F401

__all__ = [
    "Dynamics",
    "Game",
    "GameDynamicsWrapper",
    "MatrixGame",
    "Moran",
    "NetworkDynamics",
    "PairwiseComparison",
    "Replicator",
    "RothErev",
    "SymmetricNPlayerGame",
    "VariedGame",
    "WrightFisher",
    "__version__",
    "build_info",
    "load",
]


def __getattr__(name: str) -> _ModuleType:
    # These two bring in SciPy and matplotlib, which most scripts never need.
    if name in ("analysis", "plotting"):
        return _import_module(f"dypy.{name}")
    raise AttributeError(f"module 'dypy' has no attribute {name!r}")
