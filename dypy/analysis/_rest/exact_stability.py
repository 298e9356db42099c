"""Whether a rest point of a two-player game is stable, a Nash equilibrium or evolutionarily stable."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from dypy.analysis._rest.point import verdict
from dypy.analysis._rest.rational import ONE, ZERO, Matrix, Vector, dot, equalisers, faces, reduced, sign, solutions

# A real part counts as zero below this share of the Jacobian's size. A repeated eigenvalue keeps half its digits.
_EIGENVALUE_ROUNDING = 1e-7


class Motion(NamedTuple):
    """How the shares move next to a rest point, as `Field` has it."""

    types: Sequence[range]
    paces: Vector
    is_generational: bool
    keeps_orbits: bool


def growth_rates(matrix: Matrix, state: Vector, types: Sequence[range] = ()) -> list[Fraction]:
    return _leads([dot(row, state) for row in matrix], state, types or [range(len(state))])


def _leads(values: Sequence[Fraction], state: Vector, types: Sequence[range]) -> list[Fraction]:
    """Over the mean of their own type."""
    means = [dot(values[own.start : own.stop], state[own.start : own.stop]) for own in types]
    return [values[i] - mean for own, mean in zip(types, means, strict=True) for i in own]


def is_ess(matrix: Matrix, state: Vector, strictly: bool = True) -> bool:
    """Whether it is a Nash equilibrium, and y . A y < 0 for every step y towards another best reply.

    With y . A y = 0 allowed, it is neutrally stable, and the replicator stays near it.
    """
    rates, least = growth_rates(matrix, state), int(strictly)
    if max(rates) > 0:
        return False
    played = [i for i, share in enumerate(state) if share]
    form = _loss_form(matrix, played + [i for i, share in enumerate(state) if not share and not rates[i]])
    # A step may lower a share that is played. Completing the square leaves the shares that can only rise.
    for _ in played[1:]:
        lead, *rest = form
        if sign(lead[0]) < least or (not lead[0] and any(lead)):
            return False
        form = [[a - row[0] * b / (lead[0] or 1) for a, b in zip(row[1:], lead[1:], strict=True)] for row in rest]
    if all(sign(entry) >= least for row in form for entry in row):
        return True
    # A quadratic form has its least value on the simplex at the only stationary point of some face.
    flats = ((support, equalisers(form, support)) for (support,) in faces([range(len(form))]))
    return all(sign(row[i]) >= least for i, row in enumerate(form)) and all(
        sign(dot(form[support[0]], flat[0])) >= least for support, flat in flats if len(flat) == 1 and min(flat[0]) >= 0
    )


def stability_of(matrix: Matrix, state: Vector, motion: Motion, dimension: int) -> str:
    """The stability of a rest point that is isolated, or inside a continuum of that `dimension`."""
    played, rates = _played(state, motion), growth_rates(matrix, state, motion.types)
    absent, within = [j for j, share in enumerate(state) if not share], _signs_within(matrix, state, motion)
    if len(played) == 2:
        invaders, is_zero_sum = [sign(rates[j]) for j in absent], not dimension and _is_zero_sum(matrix, *played)
        found = verdict(invaders, within, dimension, is_zero_sum and motion.keeps_orbits)
    else:
        found = _stability_of_one_type(matrix, state, motion, dimension, rates, within)
    if found == "undetermined" and dimension and _is_neutrally_stable(matrix, state, motion):
        return "neutral"
    return found


def stability_among_ties(matrix: Matrix, state: Vector, motion: Motion) -> str:
    """The stability of a Nash equilibrium on a continuum, where absent strategies may earn as much as those played."""
    within, rates = _signs_within(matrix, state, motion), growth_rates(matrix, state, motion.types)
    if 1 in within:
        return "unstable"
    if _is_neutrally_stable(matrix, state, motion):
        return "neutral"
    if 0 in within:
        return "undetermined"
    # The tied strategies follow dy_i/dt = y_i sum_j b_ji y_j. With two of them, the signs and the determinant decide.
    tied = [j for j, share in enumerate(state) if not share and not rates[j]]
    b = {j: _second_order(matrix, state, motion, j) for j in tied}
    for i, j in product(tied, repeat=2):
        if b[j][i] > 0 and b[i][j] >= 0 and (i == j or not b[i][i] or b[j][i] * b[i][j] > b[i][i] * b[j][j]):
            return "unstable"
    return "neutral" if len(tied) <= 2 else "undetermined"


def _played(state: Vector, motion: Motion) -> list[list[int]]:
    return [[i for i in own if state[i]] for own in motion.types]


def _stability_of_one_type(
    matrix: Matrix, state: Vector, motion: Motion, dimension: int, rates: Sequence[Fraction], within: list[int]
) -> str:
    may_overshoot = motion.is_generational and max(within, default=-1) >= 0
    if not dimension and not may_overshoot and is_ess(matrix, state):
        return "stable"
    (played,), absent = _played(state, motion), [j for j, share in enumerate(state) if not share]
    invaders = [sign(rates[j] or _second_order(matrix, state, motion, j)[j]) for j in absent]
    if 1 in invaders + within:
        return "saddle" if -1 in invaders + within else "unstable"
    # Two strategies that each fail to invade at second order may still succeed together.
    ties, zeros = sum(not rates[j] for j in absent), within.count(0)
    if 0 in invaders or ties > 1 or (ties and zeros):
        return "undetermined"
    if not dimension and not zeros:
        return "stable"
    # With three strategies, imaginary eigenvalues always mean that the replicator's orbits are closed.
    has_closed_orbits = _is_conservative(matrix, played) or (len(played) == 3 and not dimension)
    return "neutral" if zeros == dimension or (has_closed_orbits and motion.keeps_orbits) else "undetermined"


def _is_conservative(matrix: Matrix, played: Sequence[int]) -> bool:
    """Whether the game on a face is zero-sum. The replicator then conserves the relative entropy to a rest point."""
    return not any(map(any, _loss_form(matrix, played)))


def _is_neutrally_stable(matrix: Matrix, state: Vector, motion: Motion) -> bool:
    """Whether the relative entropy to the state cannot grow nearby."""
    if not motion.keeps_orbits:
        return False
    if len(motion.types) == 1:
        return is_ess(matrix, state, strictly=False)
    rates = growth_rates(matrix, state, motion.types)
    return max(rates) <= 0 and _is_zero_sum(matrix, *([i for i in own if not rates[i]] for own in motion.types))


def _is_zero_sum(matrix: Matrix, first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether two types' payoffs on a face are, up to their scales. A weighted relative entropy is then conserved."""

    def interaction(i: int, base: int, j: int, other_base: int) -> Fraction:
        return matrix[i][j] - matrix[i][other_base] - matrix[base][j] + matrix[base][other_base]

    pairs = [
        (interaction(i, first[0], j, second[0]), interaction(j, second[0], i, first[0]))
        for i in first[1:]
        for j in second[1:]
    ]
    ratios = {own / other if other else 0 for own, other in pairs if own or other}
    has_conformity = bool(matrix[first[0]][first[0]])
    return not has_conformity and len(ratios) == 1 and ratios.pop() < 0


def _loss_form(matrix: Matrix, strategies: Sequence[int]) -> list[list[Fraction]]:
    """-2 y . A y, for steps y from the first of the strategies to each of the others."""
    base, *others = strategies
    gain = [[matrix[i][j] - matrix[i][base] - matrix[base][j] + matrix[base][base] for j in others] for i in others]
    return [[-gain[i][j] - gain[j][i] for j in range(len(others))] for i in range(len(others))]


def _second_order(matrix: Matrix, state: Vector, motion: Motion, invader: int) -> list[Fraction]:
    """How each growth rate changes with the invader's share, as the others settle to equal payoffs. 0 if unknown."""
    played = _played(state, motion)
    support = [*chain(*played), invader]
    leads = [
        [matrix[i][j] - matrix[first][j] for j in support]
        for own, (first, *_) in zip(motion.types, played, strict=True)
        for i in own
    ]
    equations = [[*leads[i], ZERO] for own in played for i in own[1:]]
    equations += [[*(Fraction(j in own) for j in support), ZERO] for own in motion.types]
    steps = solutions([*equations, [*(Fraction(j == invader) for j in support), ONE]], len(support))
    return [dot(lead, steps[0]) if len(steps) == 1 else ZERO for lead in leads]


def _signs_within(matrix: Matrix, state: Vector, motion: Motion) -> list[int]:
    """For each eigenvalue within the face of the strategies played, 1 if it leads away and -1 if it leads back."""
    played = _played(state, motion)
    steps = [(j, own[0]) for own in played for j in own[1:]]
    if len(played) == 1 and not motion.is_generational and _is_conservative(matrix, played[0]):
        return [0] * len(steps)
    columns = [_leads([row[j] - row[base] for row in matrix], state, motion.types) for j, base in steps]
    jacobian = [[motion.paces[i] * state[i] * column[i] for column in columns] for i, _ in steps]
    if not motion.is_generational:
        return _signs_of_eigenvalues(jacobian)
    # A generation multiplies by 1 + e, which shrinks exactly where e / (2 + e) has a negative real part.
    size = len(steps)
    rows = reduced([[*(entry + 2 * (i == j) for j, entry in enumerate(row)), *row] for i, row in enumerate(jacobian)])
    if any(i not in rows for i in range(size)):
        return [0] * size
    return _signs_of_eigenvalues([rows[i][size:] for i in range(size)])


def _signs_of_eigenvalues(jacobian: Matrix) -> list[int]:
    """Of their real parts."""
    trace = sign(sum(row[i] for i, row in enumerate(jacobian)))
    if len(jacobian) < 2:
        return [trace] * len(jacobian)
    if len(jacobian) == 2:
        determinant = sign(jacobian[0][0] * jacobian[1][1] - jacobian[0][1] * jacobian[1][0])
        return [1, -1] if determinant < 0 else [trace, trace * determinant]
    size = max(abs(entry) for row in jacobian for entry in row) or 1
    parts = np.linalg.eigvals([[float(entry / size) for entry in row] for row in jacobian]).real
    return [sign(part) if abs(part) > _EIGENVALUE_ROUNDING else 0 for part in parts.tolist()]
