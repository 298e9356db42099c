"""Whether a large chain ends in its last state (fixed) or at another end (lost), and when.

GMRES finds how often each state is visited until the chain leaves the `free` ones, with a bound on the error. That is
accurate only if it leaves them soon. So one state in each trap is not free, and those are eliminated.
In a step of either kind of `Moves`, only the free states move.
"""

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints
from dypy._kernels.builds import kernel_module
from dypy._logs import LEAST_PLAIN_CHANCE, exp_of, log_of, log_sum
from dypy.analysis._markov.gth import FIXED, AbsorbingChain, Fate
from dypy.analysis._markov.krylov import PlainStep, Step, series

Flags = NDArray[np.bool_]

# In a smaller chain no state is free. That is also the last resort, up to the second number.
_ALWAYS_ELIMINATED = 2**11
_MOST_ELIMINATED = 2**13
# Each trap costs a few solutions, so these allow some minutes of work.
_MOST_TRAPS = 256
_MOST_TRAPS_TIMES_STATES = 2**23
_LONGEST_STAY = 10**5
_LARGEST_ERROR = 1e-8
_ROUNDING = 1e-15
_REFINEMENTS = 12
# Residuals: one that needs no more work, and the most that may be left.
_ENOUGH = 1e-13
_SMALL_RESIDUAL = 1e-12
_FINEST_TOLERANCE = 1e-14
_SWEEPS = 2
_WIDEST_SCALE = 1e3


class BeyondFloats(ArithmeticError):
    """A solution cannot be shown to be accurate."""


class SparseMoves:
    """A list of moves, of which each state's begin at its offset. Repeated ones add up, and those that stay put become
    waits."""

    def __init__(self, offsets: Ints, targets: Ints, logs: Floats) -> None:
        self._moves = kernel_module("sweeps").Moves(offsets, targets, logs)
        self.log_waits: Floats = self._moves.log_waits  # the mean number of generations for each state's move

    def log_row(self, state: int) -> Floats:
        """The chance that a state's move leads to each state."""
        row: Floats = self._moves.log_row(state)
        return row

    def closure(self, states: Flags, is_backward: bool) -> Flags:
        """With all that they lead to, or all that lead to them."""
        closure: Flags = self._moves.closure(states, is_backward)
        return closure

    def log_least_visits(self, log_start: Floats, free: Flags) -> Floats:
        """A rough lower bound, which is -inf only for states that are never visited: about the likeliest way there."""
        visits: Floats = self._moves.log_least_visits(log_start, free)
        return visits

    def forward(self, log_units: Floats, free: Flags, kept: float = 1.0) -> Step:
        """Moves the `kept` part of an amount on from each state, where each state counts in its own unit."""
        step: Step = self._moves.step(log_units, free, kept, False)
        return step

    def backward(self, free: Flags, kept: float = 1.0) -> Step:
        """Gives each state that part of the mean of a value over where its move leads."""
        step: Step = self._moves.step(np.zeros(len(free)), free, kept, True)
        return step


class IndependentBits:
    """The same for states that are numbers, all of whose bits are drawn anew by log chances [bit, value, state].

    The moves are too many to list, but each one's chance is that of its low bits times that of its high bits.
    The first state and the last make no move.
    """

    def __init__(self, logs: Floats) -> None:
        if np.where(logs > -np.inf, logs, 0).min(axis=1).sum(axis=0).min() < np.log(LEAST_PLAIN_CHANCE):
            raise BeyondFloats
        half = len(logs) // 2
        self._low, self._high = _joint_chances(logs[:half]), _joint_chances(logs[half:])
        self._low[[0, -1]] = 0
        self.log_waits = np.zeros(logs.shape[-1])

    def log_row(self, state: int) -> Floats:
        return log_of(np.outer(self._high[state], self._low[state]).ravel())

    def closure(self, states: Flags, is_backward: bool) -> Flags:
        step = self._backward if is_backward else self._forward
        while (new := (step(states.astype(np.float64)) > 0) & ~states).any():
            states = states | new
        return states

    def log_least_visits(self, log_start: Floats, free: Flags) -> Floats:
        visits = start = exp_of(log_start - log_start.max())
        visited = log_start > -np.inf
        while ((following := self._forward(np.where(visited & free, 1.0, 0.0)) > 0) & ~visited).any():
            visited, visits = visited | following, start + self._forward(visits * free)
        if visits[visited].min() < LEAST_PLAIN_CHANCE:
            raise BeyondFloats
        least: Floats = log_of(visits) + log_start.max()
        return least

    def forward(self, log_units: Floats, free: Flags, kept: float = 1.0) -> Step:
        units = exp_of(np.maximum(log_units - log_units.max(), -700))
        return PlainStep(lambda amounts: kept * self._forward(amounts * units * free) / units)

    def backward(self, free: Flags, kept: float = 1.0) -> Step:
        return PlainStep(lambda values: kept * self._backward(values) * free)

    def _forward(self, amounts: Floats) -> Floats:
        moved: Floats = (self._high.T @ (self._low * amounts[:, None])).ravel()
        return moved

    def _backward(self, values: Floats) -> Floats:
        means: Floats = np.einsum("ij,ij->i", self._high @ values.reshape(self._high.shape[1], -1), self._low)
        return means


Moves = SparseMoves | IndependentBits


def _joint_chances(logs: Floats) -> Floats:
    """[state, number] for the number that these bits spell."""
    chances = np.ones((logs.shape[-1], 1))
    for zero, one in exp_of(logs):
        chances = np.hstack([chances * zero[:, None], chances * one[:, None]])
    return chances


def log_fate(moves: Moves, is_end: Flags, log_start: Floats, with_times: bool) -> Fate:
    is_reached, can_end = moves.closure(log_start > -np.inf, is_backward=False), moves.closure(is_end, is_backward=True)
    is_open = is_reached & can_end & ~is_end
    try:
        free = _without_traps(moves, is_open) if is_open.sum() > _ALWAYS_ELIMINATED else np.zeros_like(is_open)
        fate = _log_fate(moves, is_open, free, log_start, with_times)
    except BeyondFloats:
        if is_open.sum() > _MOST_ELIMINATED:
            raise
        fate = _log_fate(moves, is_open, np.zeros_like(is_open), log_start, with_times)
    return fate._replace(until_either=np.inf) if (is_reached & ~can_end).any() else fate


def _log_fate(moves: Moves, is_open: Flags, free: Flags, log_start: Floats, with_times: bool) -> Fate:
    """Of the open states, those that are not `free` make an `AbsorbingChain`."""
    kept, losses = np.flatnonzero(is_open & ~free).tolist(), np.flatnonzero(~is_open)[:-1]

    def log_arrivals(log_amounts: Floats) -> Floats:
        """Where they first meet a state of that chain."""
        visits = _log_visits(moves, free, log_amounts)
        return np.append(visits[kept], [-np.inf, log_sum(visits[losses]), visits[-1]])

    chances = np.full((len(kept) + 3, len(kept) + 3), -np.inf)
    for place, state in enumerate(kept):
        chances[place] = log_arrivals(moves.log_row(state))
    chances[-3] = log_arrivals(log_start)
    chain = AbsorbingChain(chances)
    fixes = chain.log_ending(FIXED)
    fixation = float(fixes[-3])
    if not with_times:
        return Fate(fixation)

    at_kept, entries = chain.log_visits()[:-1], log_start
    if free.any():
        for state, visits in zip(kept, at_kept, strict=True):
            entries = np.logaddexp(entries, visits + moves.log_row(state))
    times = np.where(free, _log_visits(moves, free, entries), -np.inf)
    times[kept] = at_kept
    times[is_open] += moves.log_waits[is_open]
    # The time in each state counts by the chance of fixation from there.
    until_fixed = float(log_sum(log_arrivals(times) + fixes)) - fixation if fixation > -np.inf else np.nan
    return Fate(fixation, until_fixed, float(log_sum(times)))


def _without_traps(moves: Moves, free: Flags) -> Flags:
    """Less one state from each place in which the chain would stay for very long."""
    free, longest = free.copy(), _LONGEST_STAY + len(free)
    if _is_left_soon(moves.backward(free), free, longest):
        return free
    # With a slight leak, even a trap that is never left has a finite answer.
    kept = 1 - 0.01 / longest
    for _ in range(min(_MOST_TRAPS, _MOST_TRAPS_TIMES_STATES // int(free.sum())) + 1):
        stays = series(moves.backward(free, kept), free.astype(np.float64), 1e-5)
        if stays.max() < longest:
            return free
        start = (np.arange(len(free)) == stays.argmax()).astype(np.float64)
        visits = series(moves.forward(np.zeros(len(free)), free, kept), start, 1e-3)
        free[np.where(free, np.abs(visits), -1).argmax()] = False
    raise BeyondFloats


def _is_left_soon(backward: Step, free: Flags, longest: int) -> bool:
    """Whether a single sweep shows it: its mean number of moves, over the least chance that it ends the stay."""
    moves = backward.after(backward.before(free.astype(np.float64)))
    exits = backward.after(backward.before((~free).astype(np.float64)))
    return bool(moves.max() < longest * exits.min())


def _log_visits(moves: Moves, free: Flags, log_start: Floats) -> Floats:
    """Each is right in relative terms, however small. For a state that is not free, it is the chance to end there."""
    if not (log_start[free] > -np.inf).any():
        return log_start
    least = moves.log_least_visits(log_start, free)
    is_visited = least > -np.inf
    logs = least
    for _ in range(_REFINEMENTS):
        # Each state counts in a unit near its answer. Whole logarithms have exact differences.
        units = np.where(is_visited, np.round(logs), np.round(logs[is_visited].min()))
        step, start = moves.forward(units, free & is_visited), exp_of(log_start - units)
        guess = np.where(is_visited, exp_of(logs - units), 0)
        visits, residual = _refined(step, start, guess, floor=exp_of(least - units))
        if not np.isfinite(visits).all():
            break
        logs = np.where(is_visited, units + np.log(np.where(is_visited, visits, 1)), -np.inf)
        if residual < _SMALL_RESIDUAL:
            _check_error(step, visits, residual)
            return logs
    raise BeyondFloats


@np.errstate(all="ignore")
def _refined(step: Step, start: Floats, visits: Floats, floor: Floats) -> tuple[Floats, float]:
    """With the largest residual in proportion to its state's visits. It is `inf` where the units are too far off."""
    is_visited, residual = visits > 0, np.inf

    def stepped(guess: Floats) -> Floats:
        return start + step(np.where(floor > 0, np.maximum(guess, floor), np.abs(guess)))

    def is_in_scale() -> bool:
        return bool(1 / _WIDEST_SCALE < visits[is_visited].min() and visits.max() < _WIDEST_SCALE)

    for _ in range(_SWEEPS):
        visits = visits + step.after(step.before(start + step(visits) - visits))
    visits = stepped(visits)
    for _ in range(4):
        if not is_in_scale():
            break
        lacking = start + step(visits) - visits
        previous, residual = residual, float(np.abs(lacking[is_visited] / visits[is_visited]).max())
        if residual < _ENOUGH or previous / 4 < residual < _SMALL_RESIDUAL:
            return visits, residual
        visits = stepped(visits + series(step, lacking, max(_ROUNDING / residual, _FINEST_TOLERANCE)))
    return visits, np.inf


def _check_error(step: Step, visits: Floats, residual: float) -> None:
    """No entry of the inverse is negative. So a vector that the matrix takes above half the visits bounds the error's
    growth."""
    is_visited = visits > 0
    for tolerance in (0.01, 0.1 * visits[is_visited].min() / visits.max() / np.sqrt(len(visits))):
        growth = series(step, visits, tolerance)
        if (growth - step(growth) > visits / 2)[is_visited].all():
            if 2 * (residual + _ROUNDING) * (growth[is_visited] / visits[is_visited]).max() < _LARGEST_ERROR:
                return
    raise BeyondFloats
