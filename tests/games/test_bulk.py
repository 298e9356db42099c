"""A `classify` that is run on many states at once gives each the label that a call of its own would."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from exact import compositions

import dypy
from dypy import games
from dypy.games.game import built_game

# Many of these lie exactly on a threshold.
LATTICE = np.array(compositions(100, 3), dtype=np.float64)
COUNTS = np.vstack([LATTICE, np.random.default_rng(0).multinomial(10**6, np.ones(3) / 3, 2000)])
WEIGHTS = np.array([0.3, 1.1, -0.7])


def one_by_one(built, counts):
    labels = []
    for row in counts:
        shares = [own / own.sum() for own in built.payoffs.by_type(row)]
        answer = built.game.classify(SimpleNamespace(**built.params), shares, built.game.equilibrium_tolerance)
        labels.append(built.judge.checked(answer, shares))
    return labels


def judged_by(function):
    class Own(dypy.MatrixGame):
        @classmethod
        def classify(cls, params, state, tolerance):
            return function(state[0])

    return built_game(Own(np.eye(3)), {})


def careful(x):
    try:
        return int(math.sqrt(x[0]) > 0.5)
    except TypeError:
        return 2


IN_BULK = [
    lambda x: 0 if x[0] >= 0.9 else 1 if x[1] + x[2] > 0.7 else None,
    lambda x: np.argmax(x),
    lambda x: list(x).index(min(x)),
    lambda x: int(all(abs(x - 1 / 3) < 0.1)),
    lambda x: int(x @ WEIGHTS <= 0.2),
    lambda x: int(np.sum((x - 0.3) ** 2) < 0.05),
    lambda x: np.flatnonzero(x > 0.6),
    lambda x: int((x[0] > 0.2) & ~(0.5 < x[1])),
    lambda x: int(bool(x[0])) + (-x[1] / (1 + x[2]) < -0.25),
]
ALONE = [
    careful,
    lambda x: int(np.allclose(x, 1 / 3, atol=0.1)),
    lambda x: int(round(x[0], 1) == 0.3),
    lambda x: int(np.linalg.norm(x) > 0.7),
    lambda x: int(x[0] > 0.5) if isinstance(x[0], float) else 2,
    lambda x: int(str(x[0]).startswith("0.3")),
    lambda x: {0.0: 0, 1.0: 1}.get(x[0]),
    lambda x: int(x[0] ** 0.5 > 0.5),
    lambda x: int(x[0] / x[1] > 1),
    lambda x: int((x * 1e16 + 1).sum() - 1e16 > 2),
]


@pytest.mark.parametrize("function", IN_BULK + ALONE)
def test_own_classifiers(function):
    calls = iter(range(10**6))
    built = judged_by(lambda x: (next(calls), function(x))[1])
    with np.errstate(all="ignore"):
        labels = built.judge(COUNTS)
        assert function in ALONE or next(calls) < len(COUNTS) / 8
        assert labels.tolist() == one_by_one(built, COUNTS)


@pytest.mark.parametrize("name", sorted(set(games.__all__) - {"Game", "MatrixGame", "SymmetricNPlayerGame"}))
def test_the_catalogue(name):
    built, rng = built_game(getattr(games, name)(), {}), np.random.default_rng(0)
    by_type = [rng.multinomial(5000, rng.dirichlet([0.3] * k, 4000)) for k in built.payoffs.strategies]
    counts = np.hstack(by_type, dtype=np.float64)
    assert built.judge(counts).tolist() == one_by_one(built, counts)


def test_a_classifier_that_keeps_a_record_sees_every_real_state():
    seen = []

    class Recording(dypy.MatrixGame):
        @classmethod
        def classify(cls, params, state, tolerance):
            seen.append(state[0][0])

    built_game(Recording(np.eye(3)), {}).judge(LATTICE)
    assert seen == (LATTICE[:, 0] / 100).tolist()


def test_an_error_in_one_state_is_still_raised():
    with pytest.raises(ValueError, match=r"got 7 for the state \[\[1.0, 0.0, 0.0\]\]"):
        judged_by(lambda x: 7 if x[0] == 1 else 0).judge(COUNTS)
