"""The rest points of Smith's and the Brown-von Neumann-Nash equation, which are the Nash equilibria.

Both equations have kinks there, so no eigenvalue decides their stability. Close to an equilibrium, though, they scale
with the distance from it. So small displacements among the best replies are followed, to see whether they grow.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dypy._input.checks import Floats
from dypy.analysis._flow import Field
from dypy.analysis._rest.nearby import Nearby
from dypy.analysis._rest.point import RestPoint, verdict_along
from dypy.analysis._rest.two_players import is_linear
from dypy.dynamics._equation import Equation

_DISPLACEMENTS = 32
_ROUNDS, _STEPS_IN_A_ROUND = 40, 50
_DECIDED = 1e4  # the factor by which a displacement has then grown or shrunk
_PROBES = 5


def equilibria(field: Field, replicators: Iterable[RestPoint]) -> list[RestPoint]:
    """From the rest points of the replicator."""
    kept: list[RestPoint] = []
    for point in sorted((own for own in replicators if own.is_nash), key=lambda own: -len(own.nash_vertices)):
        # The Nash part of a continuum may be no more than where it touches another.
        if not any(all(_holds(other.vertices, vertex) for vertex in point.nash_vertices) for other in kept):
            kept.append(_nash_part(field, point))
    return kept


def _holds(vertices: Floats, state: Floats) -> bool:
    from scipy.optimize import nnls

    if len(vertices) == 1:
        return bool(np.array_equal(vertices[0], state))
    return bool(nnls(vertices.T, state)[1] < 1e-12)


def _nash_part(field: Field, point: RestPoint) -> RestPoint:
    nash, isolated = point.nash_vertices, len(point.nash_vertices) == 1
    probes = [point.state]
    if not isolated:
        some = nash[:: -(-len(nash) // _PROBES)]
        probes += list(some if point._is_sampled else 0.999 * some + 0.001 * point.state)
    kinds = [stability_at(Nearby(field, probe), isolated) for probe in probes]
    stability = kinds[0] if isolated else verdict_along(kinds)
    is_sampled = not isolated and (point._is_sampled or not point._exact_vertices)
    return replace(
        point, stability=stability, isolated=isolated, vertices=nash, _exact_vertices=[], _is_sampled=is_sampled
    )


def stability_at(nearby: Nearby, isolated: bool) -> str:
    steps, moved = nearby.basis(nearby.is_best_reply)
    pushes = steps.T @ nearby.payoff_slopes @ steps
    # Both equations converge in a game that is stable in Hofbauer and Sandholm's sense, as a zero-sum game is.
    if nearby.repels_best_replies or (is_linear(nearby.field.game) and _never_attracts(nearby, pushes, moved)):
        return "stable" if isolated else "neutral"
    fate = _fate(nearby, moved) if np.abs(pushes).max() > 1e-8 * nearby.size else "stays"
    if fate == "grows":
        leads_in = np.linalg.eigvals(np.linalg.solve(steps.T @ steps, pushes)).real.min() < -1e-6 * nearby.size
        return "saddle" if leads_in or not nearby.is_best_reply.all() else "unstable"
    if isolated:
        return "stable" if fate == "shrinks" else "undetermined"
    return "undetermined" if fate == "circles" else "neutral"


def _never_attracts(nearby: Nearby, pushes: Floats, moved: list[int]) -> bool:
    """Whether no step y has y . Du y > 0, once two types' payoffs are on one scale."""
    is_first = np.array(moved) < nearby.field.game.first[1]
    across, back = (np.abs(pushes[np.ix_(own, ~own)]).sum() for own in (is_first, ~is_first))
    if across and back:
        pushes = pushes * np.where(is_first, min(back / across, 1), min(across / back, 1))[:, None]
    return bool(np.linalg.eigvalsh(pushes + pushes.T).max() <= 1e-8 * (np.abs(pushes).max() or nearby.size))


def _fate(nearby: Nearby, moved: list[int]) -> str:
    """Whether some displacement "grows", every one "shrinks", every one "stays" where it gets to, or some "circles"."""
    field, state, is_best = nearby.field, nearby.state, nearby.is_best_reply
    field = field._replace(equation=Equation(field.equation.law, strength=1))
    slopes = nearby.payoff_slopes * is_best * is_best[:, None]
    slopes /= 4 * np.abs(slopes).sum(axis=1).max() * np.sqrt(len(moved))  # so that a step of 1 is short
    shares = np.broadcast_to(state, (_DISPLACEMENTS, len(state)))

    def velocity(displacements: Floats) -> Floats:
        gains = displacements @ slopes.T
        # Nobody switches to the worse strategies.
        return field.change(shares, np.where(is_best, gains, field.by_own_type(np.minimum, gains)))

    displacements, sizes = _displacements(nearby), []
    for _ in range(_ROUNDS):
        for _ in range(_STEPS_IN_A_ROUND):
            first = velocity(displacements)
            second = velocity(displacements + first / 2)
            third = velocity(displacements + second / 2)
            displacements = displacements + (first + 2 * (second + third) + velocity(displacements + third)) / 6
        sizes.append(np.abs(displacements).max())
        if not 1 / _DECIDED < sizes[-1] < _DECIDED:
            return "grows" if sizes[-1] > 1 else "shrinks"
        if np.abs(velocity(displacements)).max() < 1e-8 * sizes[-1]:
            return "stays"
    trend = max(sizes[3 * _ROUNDS // 4 :]) / max(sizes[_ROUNDS // 4 : _ROUNDS // 2])
    return "grows" if trend > 2 else "shrinks" if trend < 0.5 else "circles"


def _displacements(nearby: Nearby) -> Floats:
    """Towards random mixtures of the best replies."""
    weights = np.random.default_rng(0).exponential(size=(_DISPLACEMENTS, len(nearby.state))) * nearby.is_best_reply
    centre = nearby.field.by_own_type(np.add, weights) * (nearby.state > 0)
    away = weights - centre / nearby.field.by_own_type(np.add, (nearby.state > 0).astype(np.float64))
    return np.asarray(away / np.abs(away).max(axis=1, keepdims=True))
