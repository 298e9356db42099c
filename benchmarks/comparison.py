"""What a benchmark is, and the games that the benchmarks play."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import dypy

PD = np.array([[3.0, 0], [5, 1]])
RPS = np.array([[0, -0.2, 2], [2, 0, -0.2], [-0.2, 2, 0]])


class Comparison(NamedTuple):
    """Two calls, timed in one run. The ratio is the second's time over the first's, for equal work."""

    first: Callable[[], Any]
    second: Callable[[], Any]
    against: str
    tolerance: float | None = None  # within which their answers must agree
    work: float = 1  # how many times the second call's work the first does
    rounds: int = 5


def simulation(game: Any, dynamics: type[dypy.Dynamics], **options: Any) -> dypy.GameDynamicsWrapper:
    game = game if isinstance(game, dypy.Game) else dypy.MatrixGame(game)
    return dypy.GameDynamicsWrapper(game, dynamics, dynamics_kwargs=options)


def random_game(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).random(shape)
