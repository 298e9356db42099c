"""Whether a rest point of the replicator equation is stable, a Nash equilibrium or evolutionarily stable."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from dypy.analysis._rest.point import verdict
from dypy.analysis._rest.rational import Matrix, Vector, dot, equalisers, faces, sign

# A real part counts as zero below this share of the Jacobian's size. A repeated eigenvalue keeps half its digits.
_EIGENVALUE_ROUNDING = 1e-7


def growth_rates(matrix: Matrix, state: Vector, types: Sequence[range] = ()) -> list[Fraction]:
    return _leads([dot(row, state) for row in matrix], state, types or [range(len(state))])


def _leads(values: Sequence[Fraction], state: Vector, types: Sequence[range]) -> list[Fraction]:
    """Over the mean of their own type."""
    means = [dot(values[own.start : own.stop], state[own.start : own.stop]) for own in types]
    return [values[i] - mean for own, mean in zip(types, means, strict=True) for i in own]


def is_ess(matrix: Matrix, state: Vector) -> bool:
    """Whether it is a Nash equilibrium, and y . A y < 0 for every step y towards another best reply."""
    rates = growth_rates(matrix, state)
    if max(rates) > 0:
        return False
    played = [i for i, share in enumerate(state) if share]
    form = _loss_form(matrix, played + [i for i, share in enumerate(state) if not share and not rates[i]])
    # A step may lower a share that is played. Completing the square leaves the shares that can only rise.
    for _ in played[1:]:
        lead, *rest = form
        if lead[0] <= 0:
            return False
        form = [[a - row[0] * b / lead[0] for a, b in zip(row[1:], lead[1:], strict=True)] for row in rest]
    # A quadratic form has its least value on the simplex at the only stationary point of some face.
    flats = ((support, equalisers(form, support)) for (support,) in faces([range(len(form))]))
    return all(row[i] > 0 for i, row in enumerate(form)) and all(
        dot(form[support[0]], flat[0]) > 0 for support, flat in flats if len(flat) == 1 and min(flat[0]) >= 0
    )


def stability_of(matrix: Matrix, state: Vector, dimension: int = 0) -> str:
    """The stability of a rest point that is isolated, or inside a continuum of that `dimension`."""
    if not dimension and is_ess(matrix, state):
        return "stable"
    played = [i for i, share in enumerate(state) if share]
    rates = growth_rates(matrix, state)
    invaders = [sign(rates[j] or _second_order(matrix, played, j)) for j in range(len(state)) if j not in played]
    # In a zero-sum game on the face, the relative entropy to the rest point is conserved.
    conservative = not any(map(any, _loss_form(matrix, played)))
    within = [] if conservative else _real_parts(matrix, state, played)
    if 1 in invaders + within:
        return "saddle" if -1 in invaders + within else "unstable"
    # Two strategies that each fail to invade at second order may still succeed together.
    ties = sum(not rates[j] for j in range(len(state)) if j not in played)
    zeros = within.count(0)
    if 0 in invaders or ties > 1 or (ties and (zeros or (conservative and len(played) > 1))):
        return "undetermined"
    if not dimension and not zeros and (within or len(played) == 1):
        return "stable"
    # With three strategies, imaginary eigenvalues always mean closed orbits.
    return "neutral" if conservative or zeros == dimension or (len(played) == 3 and not dimension) else "undetermined"


def stability_of_two_types(matrix: Matrix, state: Vector, types: Sequence[range], dimension: int) -> str:
    invaders = [sign(rate) for rate, share in zip(growth_rates(matrix, state, types), state, strict=True) if not share]
    first, second = ([i for i in own if state[i]] for own in types)
    steps = [(j, own[0]) for own in (first, second) for j in own[1:]]
    columns = [_leads([row[j] - row[base] for row in matrix], state, types) for j, base in steps]
    within = _signs_of_eigenvalues([[state[i] * column[i] for column in columns] for i, _ in steps])
    return verdict(invaders, within, dimension, not dimension and _is_zero_sum(matrix, first, second))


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


def _second_order(matrix: Matrix, played: Sequence[int], invader: int) -> Fraction:
    """How the invader's growth rate changes with its share, as the others settle to equal payoffs. 0 if unknown."""
    # Replacing the invader's payoff by a condition that it has the whole sum picks one point of that line.
    pinned = [list(row) for row in matrix]
    pinned[invader] = [entry + (j != invader) for j, entry in enumerate(matrix[played[0]])]
    flat = equalisers(pinned, [*played, invader])
    return dot(matrix[invader], flat[0]) - dot(matrix[played[0]], flat[0]) if len(flat) == 1 else Fraction(0)


def _real_parts(matrix: Matrix, state: Vector, played: Sequence[int]) -> list[int]:
    """The signs of the real parts of the Jacobian's eigenvalues within the face of the strategies played."""
    base, *others = played
    slopes = [[row[j] - row[base] for j in others] for row in matrix]
    means = [dot(column, state) for column in zip(*slopes, strict=True)]
    jacobian = [[state[i] * (slope - mean) for slope, mean in zip(slopes[i], means, strict=True)] for i in others]
    return _signs_of_eigenvalues(jacobian)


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
