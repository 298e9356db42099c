"""Linear algebra in fractions, so that no tolerance decides whether a game is degenerate."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations, product

Vector = tuple[Fraction, ...]
Matrix = Sequence[Sequence[Fraction]]
Face = tuple[tuple[int, ...], ...]  # the strategies that are played, by type

ZERO, ONE = Fraction(0), Fraction(1)


def intended(value: float) -> Fraction:
    """The short decimal or simple fraction that a float is a rounding of, if there is one: 3/10 for 0.1 + 0.2."""
    exact, rounding = Fraction(value), rounding_of(value)
    if rounding >= 1e-3:
        return exact
    # By chance, one number in a thousand is this close to so simple a fraction, or to so short a decimal.
    simple = exact.limit_denominator(max(1, int(min(1e-3 / rounding, 1e18) ** 0.5)))
    for candidate in (Fraction(f"{value:.10e}"), simple):
        if candidate and abs(candidate - exact) <= rounding:
            return candidate
    return Fraction(repr(value)) if float(f"{value:.14e}") == value else exact  # as typed, to at most 15 digits


def rounding_of(value: float) -> float:
    """How far a few operations on floats may have moved it."""
    return max(math.ulp(value), min(32 * math.ulp(value), 1e-12))


def with_ties(payoffs: Sequence[Sequence[float]]) -> list[list[float]]:
    """Payoffs [strategy][opponents], made equal where they differ by what rounding leaves of 0.3 - 0.1 * 3.

    A whole number or a short decimal was typed, and stays as it is.
    """
    sizes = sorted(abs(payoff) for row in payoffs for payoff in row if payoff) or [0.0]
    # One lethal payoff must not blur the others.
    rounding = min(8 * math.ulp(sizes[-1]), 1e-12 * sizes[len(sizes) * 3 // 4])

    def is_short(payoff: float) -> bool:
        return payoff.is_integer() or float(f"{payoff:.11e}") == payoff

    columns = []
    for column in zip(*payoffs, strict=True):
        preferred = sorted(column, key=lambda payoff: not is_short(payoff))
        close = (next(other for other in preferred if abs(other - own) <= rounding) for own in column)
        columns.append([own if is_short(own) else other for own, other in zip(column, close, strict=True)])
    return [list(row) for row in zip(*columns, strict=True)]


def intended_matrix(payoffs: Sequence[Sequence[float]]) -> list[list[Fraction]]:
    """A game that is constant-sum up to rounding, as one of win rates p and 1 - p is, becomes so exactly."""
    matrix = [[intended(payoff) for payoff in row] for row in payoffs]
    mended = [row.copy() for row in matrix]
    for i, j in combinations(range(len(matrix)), 2):
        excess = matrix[i][j] + matrix[j][i] - matrix[i][i] - matrix[j][j]
        sizes = [abs(payoffs[row][column]) for row in (i, j) for column in (i, j)]
        if abs(excess) > 2 * rounding_of(max(sizes)) or rounding_of(max(sizes)) > 1e-12:
            return matrix
        # Always the smaller of the two, so that equal payoffs stay equal.
        if matrix[i][j] == matrix[j][i]:
            mended[i][j] = mended[j][i] = matrix[i][j] - excess / 2
        else:
            row, column = (i, j) if matrix[i][j] < matrix[j][i] else (j, i)
            mended[row][column] -= excess
    return mended


def dot(first: Iterable[Fraction], second: Iterable[Fraction]) -> Fraction:
    # Reducing the sum only once is several times quicker.
    numerator, denominator = 0, 1
    for a, b in zip(first, second, strict=True):
        if term := a.numerator * b.numerator:
            below = a.denominator * b.denominator
            numerator, denominator = numerator * below + term * denominator, denominator * below
    return Fraction(numerator, denominator)


def mixture(points: Matrix, weights: Sequence[Fraction]) -> Vector:
    return tuple(dot(column, weights) for column in zip(*points, strict=True))


def centre(points: Matrix) -> Vector:
    return mixture(points, [Fraction(1, len(points))] * len(points))


def reduced(matrix: Matrix) -> dict[int, list[Fraction]]:
    """The reduced row echelon form, as each pivot's column and row."""
    # Whole numbers are many times quicker than fractions. Bareiss's division keeps them short.
    scales = [math.lcm(*(entry.denominator for entry in row)) for row in matrix]
    rows = [[x.numerator * (scale // x.denominator) for x in row] for row, scale in zip(matrix, scales, strict=True)]
    pivots: dict[int, int] = {}
    previous = 1
    for column in range(len(rows[0]) if rows else 0):
        chosen = next((i for i, row in enumerate(rows) if row[column] and i not in pivots), None)
        if chosen is None:
            continue
        pivots[chosen], lead = column, rows[chosen]
        for i, row in enumerate(rows):
            if i != chosen:
                rows[i] = [(a * lead[column] - b * row[column]) // previous for a, b in zip(row, lead, strict=True)]
        previous = lead[column]
    return {column: [Fraction(entry, previous) for entry in rows[i]] for i, column in pivots.items()}


def solutions(equations: Matrix, unknowns: int) -> list[Vector]:
    """One solution of rows (coefficients, right side), and then a basis of the directions to others. [] if none."""
    rows = reduced(equations)
    if unknowns in rows:
        return []
    found = [tuple(rows[i][-1] if i in rows else ZERO for i in range(unknowns))]
    for free in range(unknowns):
        if free not in rows:
            found.append(tuple(-rows[i][free] if i in rows else Fraction(i == free) for i in range(unknowns)))
    return found


def corners(flat: Sequence[Vector], bounds: Matrix) -> list[Vector]:
    """The vertices of the bounded part of a flat, as `solutions` gives it, in which bound . x >= 0 for all bounds."""
    point, *directions = flat
    rows = {(*(dot(bound, direction) for direction in directions), -dot(bound, point)) for bound in bounds}
    found = set()
    for tight in combinations(rows, len(directions)):
        steps = solutions(tight, len(directions))
        if len(steps) == 1 and all(dot(row[:-1], steps[0]) >= row[-1] for row in rows):
            found.add(mixture(flat, (ONE, *steps[0])))
    return sorted(found, reverse=True)


def faces(types: Sequence[range], smallest_first: bool = False) -> Iterator[Face]:
    """Every choice of some strategies of each type, with the largest choices first."""
    sizes = product(*(range(1, len(own) + 1) for own in types))
    for counts in sorted(sizes, key=sum, reverse=not smallest_first):
        yield from product(*map(combinations, types, counts))


def equalisers(matrix: Matrix, *face: Sequence[int]) -> list[Vector]:
    """The flat of vectors with a sum of 1 over each part of a `face`, and zeros outside it, against which the rows of
    each part earn the same."""
    support = list(chain(*face))
    equations = [[*(matrix[i][j] - matrix[own[0]][j] for j in support), ZERO] for own in face for i in own[1:]]
    equations += [[*(Fraction(j in own) for j in support), ONE] for own in face]
    flat = solutions(equations, len(support))
    return [tuple(own[support.index(i)] if i in support else ZERO for i in range(len(matrix))) for own in flat]


def sign(value: Fraction | float) -> int:
    return (value > 0) - (value < 0)
