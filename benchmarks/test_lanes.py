"""Sweeps whose points share vector lanes, beside Numba loops that take the points one by one."""

from itertools import product

import numba
import numpy as np
import pytest
import spatial_baselines as loops
from comparison import Comparison
from test_spatial import FOUR, torus

from dypy import MatrixGame, NetworkDynamics, Replicator, VariedGame, measures


def on_lattice(game_at, axes, strength, side=50, rounds=200, runs=2):
    (network, neighbours), steps = torus(side, FOUR), rounds * side**2
    options = {"network": network, "rule": "fermi", "accumulate": True, "selection_strength": strength}
    varied = VariedGame(lambda S, T: MatrixGame(game_at(S, T)), NetworkDynamics, dynamics_kwargs=options)
    last = {"measure": measures.Frequencies(), "burn": steps, "record_every": steps}
    games = [game_at(*point) for point in product(*axes.values())]
    return Comparison(
        lambda: varied.vary(axes, None, runs, steps, **last).data[..., 0].mean(),
        lambda: np.mean([loops.pairs_on_lattice(game, neighbours, strength, steps, runs) for game in games]),
        "parallel Numba",
        tolerance=0.02,
        rounds=2,
    )


def dilemma(sucker, temptation):
    return np.array([[1, sucker], [temptation, 0]])


def cycle(win, loss):
    return np.array([[0, -loss, win], [win, 0, -loss], [-loss, win, 0]])


@numba.njit(inline="always")
def _slope(game, x, mu, out):
    mean = 0.0
    for i in range(3):
        out[i] = game[i, 0] * x[0] + game[i, 1] * x[1] + game[i, 2] * x[2]
        mean += x[i] * out[i]
    mean /= x[0] + x[1] + x[2]  # Rounding would otherwise drive the shares off the simplex.
    for i in range(3):
        out[i] = x[i] * (out[i] - mean) + mu * (1 / 3 - x[i])


@numba.njit(parallel=True, fastmath=True)
def _classical_runge_kutta(games, start, mu, step, steps):
    ends = np.empty((len(games), 3))
    for point in numba.prange(len(games)):
        x, trial, slopes = start.copy(), np.empty(3), np.empty((4, 3))
        for _ in range(steps):
            _slope(games[point], x, mu, slopes[0])
            for stage in range(1, 4):
                for i in range(3):
                    trial[i] = x[i] + slopes[stage - 1, i] * (step if stage == 3 else step / 2)
                _slope(games[point], trial, mu, slopes[stage])
            for i in range(3):
                x[i] += (slopes[0, i] + 2 * (slopes[1, i] + slopes[2, i]) + slopes[3, i]) * (step / 6)
        ends[point] = x
    return ends


def orbits(points=30, mu=0.01, time=200, step=0.02):
    values, start = np.linspace(0.5, 2, points), np.array([0.5, 0.3, 0.2])
    varied = VariedGame(lambda win, loss: MatrixGame(cycle(win, loss)), Replicator, dynamics_kwargs={"mu": mu})
    call = {"measure": measures.Frequencies(), "burn": time, "start_state": start, "pop_size": 0}
    games = np.array([cycle(*point) for point in product(values, values)])
    return Comparison(
        lambda: varied.vary({"win": values, "loss": values}, None, 1, time, **call).data.reshape(-1, 3),
        lambda: _classical_runge_kutta(games, start, mu, step, round(time / step)),
        "parallel Numba",
        tolerance=1e-6,
    )


WORKLOADS = {
    "The S-T plane at 21 × 21 points": lambda: on_lattice(
        dilemma, {"S": np.linspace(-1, 1, 21), "T": np.linspace(0, 2, 21)}, strength=10.0
    ),
    "Snowdrift games at 11 × 11 points": lambda: on_lattice(
        dilemma, {"S": np.linspace(0.5, 1, 11), "T": np.linspace(1.3, 1.7, 11)}, strength=2.0
    ),
    "Replicator with mutation at 30 × 30 points": orbits,
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(name, compare):
    compare(name, WORKLOADS[name]())
