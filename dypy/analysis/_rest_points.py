"""The rest points of the replicator equation of a symmetric two-player game."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from dypy._definition import Definition, build_game
from dypy._input.checks import Floats, refusal
from dypy._input.keywords import public_call
from dypy._input.warn import warn_of_each
from dypy.analysis import _reach
from dypy.analysis._rational import (
    ONE,
    Matrix,
    Vector,
    centre,
    corners,
    equalisers,
    intended,
    intended_matrix,
    mixture,
    reduced,
    supports,
)
from dypy.analysis._stability import growth_rates, is_ess, stability_of
from dypy.dynamics import Replicator
from dypy.games._idle import idle_in_game
from dypy.games._payoffs import Payoffs
from dypy.games._profiles import Profiles
from dypy.games.game import BuiltGame, Game

GameOrWrapper = Game | type[Game] | Definition

_REACH = _reach.Reach("rest_points", "GameDynamicsWrapper(game, Replicator).simulate_many")


@dataclass(frozen=True, eq=False)
class RestPoint:
    """One rest point, or a whole continuum of them if `isolated` is False.

    `stability` is "stable", "unstable", "saddle", "neutral" or "undetermined"; a continuum may also be
    "partly stable". A continuum is the convex hull of `vertices` [vertex, strategy], and its Nash equilibria
    are that of `nash_vertices`. It `is_nash` if it has any, and `state` is then their centre, or else its own.
    """

    state: Floats
    stability: str
    is_nash: bool
    is_ess: bool
    isolated: bool
    vertices: Floats
    nash_vertices: Floats
    _exact_vertices: list[Vector] = field(repr=False)


@public_call
def rest_points(game: GameOrWrapper) -> list[RestPoint]:
    """Every rest point of the replicator equation, as shares, with those of the fewest strategies first.

    `game` is a symmetric two-player game, its class, or a `GameDynamicsWrapper`, whose dynamics is not used.
    """
    matrix = rational_payoffs(game_of(game).payoffs)
    found: list[tuple[tuple[int, ...], RestPoint]] = []
    continua: list[list[Vector]] = []
    for support in supports(len(matrix)):
        flat = equalisers(matrix, support)
        if not flat or (len(flat) == 1 and min(flat[0][i] for i in support) <= 0):
            continue
        if any(_covers(vertices, support, len(flat) - 1) for vertices in continua):
            continue
        if len(flat) == 1:
            found.append(
                (support, _described(matrix, flat, flat if max(growth_rates(matrix, flat[0])) <= 0 else [], 0))
            )
            continue
        shares = [[Fraction(i == j) for j in range(len(matrix))] for i in support]
        vertices = corners(flat, shares)
        if not all(any(vertex[i] for vertex in vertices) for i in support):
            continue
        continua.append(vertices)
        own = matrix[support[0]]
        leads = [[a - b for a, b in zip(own, row, strict=True)] for j, row in enumerate(matrix) if j not in support]
        found.append((support, _described(matrix, vertices, corners(flat, shares + leads), len(flat) - 1)))
    return [point for _, point in sorted(found, key=lambda entry: (len(entry[0]), entry[0]))]


def stabilities_between(game: Payoffs, line: RestPoint, places: Sequence[Fraction]) -> list[str]:
    """The stability of a line of rest points at `places` between 0, its first vertex, and 1, its second."""
    matrix = rational_payoffs(game)
    return [stability_of(matrix, mixture(line._exact_vertices, [ONE - place, place]), 1) for place in places]


def game_of(game: object) -> BuiltGame:
    if isinstance(game, Game) or (isinstance(game, type) and issubclass(game, Game)):
        game = Definition(game, Replicator)
    if not isinstance(game, Definition):
        raise TypeError(refusal("game", "a game, such as MatrixGame(payoffs), or a GameDynamicsWrapper", game))
    built = build_game(game)
    warn_of_each(dict(idle_in_game(built)))
    return built


def is_linear(game: Payoffs) -> bool:
    """Whether a matrix gives the differences between the strategies' payoffs."""
    linear_bias = not game.bias_weight or (game.bias_func is None and game.conformity in (0, 1))
    return game.types == 1 and game.players == 2 and linear_bias


def rational_payoffs(game: Payoffs) -> Matrix:
    """That matrix, conformity included."""
    strategies = game.strategies[0]
    if game.types > 1 or game.players > 2:
        got = f"{game.players} players of {game.types} type(s)"
        raise _REACH.refusal("a symmetric two-player game", got)
    if not is_linear(game):
        got = "a bias_func" if game.bias_func else f"conformity={game.conformity:g}"
        raise _REACH.refusal("payoffs that are linear in the shares", got)
    if strategies > _reach.REST_POINT_STRATEGIES:
        got = f"{strategies:,}, whose simplex has {_reach.large(2**strategies - 1)} faces"
        raise _REACH.refusal(f"at most {_reach.REST_POINT_STRATEGIES} strategies", got)
    payoffs = game.given.payoffs.T @ game.given.seats if isinstance(game.given, Profiles) else game.given[0]
    weight, bias = 1 - intended(game.bias_strength), intended(game.bias_weight * game.conformity)
    return [
        [weight * payoff + bias * (i == j) for j, payoff in enumerate(row)]
        for i, row in enumerate(intended_matrix(payoffs.tolist()))
    ]


def _covers(continuum: list[Vector], support: tuple[int, ...], dimension: int) -> bool:
    """Whether a continuum of a larger face holds all the rest points of this one, which have that dimension."""
    outside = [i for i in range(len(continuum[0])) if i not in support]
    shared = [vertex for vertex in continuum if not any(vertex[i] for i in outside)]
    if len(shared) <= dimension or not all(any(vertex[i] for vertex in shared) for i in support):
        return False
    return len(reduced(shared)) == dimension + 1


def _described(matrix: Matrix, vertices: list[Vector], nash: list[Vector], dimension: int) -> RestPoint:
    state = centre(nash or vertices)
    return RestPoint(
        state=np.array(state, dtype=np.float64),
        stability=_stability_along(matrix, vertices, state, dimension) if dimension else stability_of(matrix, state),
        is_nash=bool(nash),
        is_ess=not dimension and is_ess(matrix, state),
        isolated=not dimension,
        vertices=np.array(vertices, dtype=np.float64),
        nash_vertices=np.array(nash, dtype=np.float64).reshape(-1, len(matrix)),
        _exact_vertices=vertices,
    )


def _stability_along(matrix: Matrix, vertices: list[Vector], state: Vector, dimension: int) -> str:
    """Judged at the continuum's centre, and just inside it next to `state` and to each vertex."""
    middle = centre(vertices)
    steps = (Fraction(1, 10**3), Fraction(1, 10**30))
    probes = [middle, *(mixture([end, middle], [ONE - step, step]) for end in (state, *vertices) for step in steps)]
    kinds = {stability_of(matrix, probe, dimension) for probe in probes}
    if "neutral" in kinds:
        return "partly stable" if kinds & {"saddle", "unstable"} else "neutral"
    return next(kind for kind in ("saddle", "unstable", "undetermined") if kind in kinds)
