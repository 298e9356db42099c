"""The sum of an amount over all steps of a chain, by GMRES. No sum here depends on the number of BLAS threads."""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from dypy._input.checks import Floats
from dypy._kernels.builds import kernel_module

_LONGEST_BASIS = 60
_RESTARTS = 10
_MOST_SWEEPS = 16
_TOLERANCE_IF_SLOW = 1e-7


class Step(Protocol):
    """A matrix P. Together, `before` and then `after` come near the inverse of I - P, and never exceed it."""

    def __call__(self, values: Floats) -> Floats: ...
    def before(self, values: Floats) -> Floats: ...
    def after(self, values: Floats) -> Floats: ...

    def between(self, values: Floats) -> Floats:
        """`after`, then I - P, and then `before`."""


class PlainStep:
    """One that is known only by what it does to a vector."""

    def __init__(self, multiply: Callable[[Floats], Floats]) -> None:
        self._multiply = multiply

    def __call__(self, values: Floats) -> Floats:
        return self._multiply(values)

    def before(self, values: Floats) -> Floats:
        return values

    after = before

    def between(self, values: Floats) -> Floats:
        return values - self(values)


def series(step: Step, first: Floats, tolerance: float) -> Floats:
    """first + step(first) + ..., with a residual of about `tolerance` times `first` where GMRES gets that far."""
    wanted = step.before(first)
    total, residual = np.zeros(len(first)), wanted
    basis, length = np.empty((_LONGEST_BASIS + 1, len(first))), math.sqrt(np.square(wanted).sum())
    goal, sweeps = tolerance * length, 1
    for _ in range(_RESTARTS):
        term, left = _least_residual(partial(_less_its_image, step, sweeps), residual, basis, goal)
        # That is the sum of every so many terms, from which the terms between follow.
        total += term
        for _ in range(sweeps - 1):
            term = term - step.between(term)
            total += term
        # A chain that is this slow loses digits to rounding, so the caller must refine.
        goal = max(goal, _TOLERANCE_IF_SLOW * length)
        if not left > goal:
            break
        residual = wanted - step.between(total)
        sweeps = 1 if isinstance(step, PlainStep) else min(4 * sweeps, _MOST_SWEEPS)
    return step.after(total)


def _less_its_image(step: Step, sweeps: int, values: Floats) -> Floats:
    """Under so many sweeps. Several at once keep GMRES from stalling between restarts."""
    lost = step.between(values)
    for _ in range(sweeps - 1):
        lost += step.between(values - lost)
    return lost


def _least_residual(
    multiply: Callable[[Floats], Floats], wanted: Floats, basis: Floats, goal: float
) -> tuple[Floats, float]:
    """The best solution in one Krylov space, and the length of its residual."""
    orthonormalise = kernel_module("sweeps").orthonormalise
    basis[0] = wanted
    sides: list[float] = orthonormalise(basis[:1]).tolist()
    rotations: list[tuple[float, float]] = []
    columns: list[list[float]] = []  # of a triangle, which Givens rotations make of the Hessenberg matrix
    while abs(sides[-1]) > goal and len(sides) < len(basis):
        basis[len(sides)] = multiply(basis[len(columns)])
        *column, beneath = orthonormalise(basis[: len(sides) + 1]).tolist()
        for row, (cosine, sine) in enumerate(rotations):
            upper, lower = column[row : row + 2]
            column[row : row + 2] = cosine * upper + sine * lower, cosine * lower - sine * upper
        if not (length := math.hypot(column[-1], beneath)) > 0:
            break
        cosine, sine = column[-1] / length, beneath / length
        rotations.append((cosine, sine))
        columns.append([*column[:-1], length])
        sides[-1:] = cosine * sides[-1], -sine * sides[-1]
    *weights, left = sides
    for place, column in reversed(list(enumerate(columns))):
        weights[place] /= column[place]
        for row in range(place):
            weights[row] -= weights[place] * column[row]
    return np.einsum("r,rs->s", np.array(weights), basis[: len(weights)]), abs(left)
