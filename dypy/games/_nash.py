"""A search for the Nash equilibria of any game, with a bound on its work.

A state is one array of shares over all types' strategies, and a support is a mask of the same shape.
"""

import math
import time
from collections.abc import Iterator
from itertools import chain, combinations, product

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats
from dypy.games._payoffs import Payoffs
from dypy.games._vertices import NEGLIGIBLE_SHARE, TIE, Equilibria, extreme_equilibria

Mask = NDArray[np.bool_]

# Work is counted in rough nanoseconds rather than timed, so that a search gives the same answer on any machine.
_STAGE_WORK = 1e9
_CALL_WORK = 6e4
_DIFFERENCE_STEP = 1e-7
_NEWTON_STEPS = 30
_SAMPLES = 2_000
_PURE_STATES = 5_000


class OutOfTime(Exception):
    pass


class NashSearch:
    """`exhaustive` stays true as long as no support has had to be left out."""

    def __init__(self, game: Payoffs, deadline: float) -> None:
        self.exhaustive = True
        self._game, self._deadline = game, deadline
        self._rng = np.random.default_rng(0)
        self._starts = game.first[:-1]
        self._type = np.repeat(np.arange(game.types), game.strategies)
        self._everything = np.ones(len(self._type), dtype=np.bool_)
        self._state_work = game.base.cost + len(self._type) * (2_000 if game.bias_func else 20)
        self._work = 0.0
        self._range = np.ones(len(self._type))
        self.pure_states = self._pure_states()
        self.mixed_states = self._sample(self._affordable(_SAMPLES))
        sizes = np.abs(self._payoffs(np.vstack([self.pure_states[: self._affordable(100)], self.mixed_states[:100]])))
        largest = self._by_type(np.maximum, sizes.max(axis=0))
        self._range = np.where(largest > 0, largest, 1)

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise OutOfTime

    def stage(self, states: Floats) -> Iterator[Floats]:
        """As many of `states` as one stage has the work for."""
        limit = self._work + _STAGE_WORK
        for state in states:
            if self._work > limit:
                return
            self.check_time()
            yield state

    def equilibria(self) -> Iterator[Floats]:
        """The equilibria found, some of them many times. A continuum shows as a sample of its points."""
        extreme = self._extreme_equilibria()
        if extreme is not None:
            yield from extreme.states
            if not extreme.has_ties:
                return
        pure, mixed = (
            states[self._are_nash(states, self._gaps(self._payoffs(states)))]
            for states in (self.pure_states, self.mixed_states)
        )
        yield from pure
        yield from map(self._polished, self.stage(mixed))
        yield from self._on_supports()
        self.exhaustive |= extreme is not None
        if not self.exhaustive:
            for state in self.stage(self._learned_states()):
                yield from self.around(state)

    def around(self, state: Floats, reach: float = 1) -> Iterator[Floats]:
        """The equilibria that Newton's method finds from `state` without going further than `reach`."""
        gaps = self._gaps(self._payoffs(state[None]))[0]
        by_guess = {(patience * state + TIE >= gaps).tobytes(): patience for patience in (30, 0.03, 1)}
        for patience in by_guess.values():
            if (found := self._solve(state, None, patience, reach)) is not None:
                yield found

    def distance(self, state: Floats, others: Floats) -> float:
        """The largest difference in any share between `state` and the nearest of `others`."""
        self._work += _CALL_WORK / 4 + 2 * others.size
        return float(np.abs(others - state).max(axis=1).min(initial=math.inf))

    def neighbours(self, states: Floats, distances: list[float]) -> Floats:
        """Random states that are up to one of `distances` away from one of `states`."""
        count = self._affordable(_SAMPLES // 2)
        origins = self._rng.choice(states, count)
        headings = self._sample(count) - origins
        lengths = np.maximum(np.abs(headings).max(axis=1), NEGLIGIBLE_SHARE)
        moved: Floats = origins + headings * np.minimum(self._rng.choice(distances, count) / lengths, 1)[:, None]
        return moved

    def _extreme_equilibria(self) -> Equilibria | None:
        """Where a matrix gives each type's payoffs from the strategy of its one co-player."""
        game, table = self._game, self._game.base
        if not table.affine or game.bias_func or (game.types == 2 and table.bias):
            return None
        matrices = []
        for seat, others in enumerate(game.by_type(np.arange(len(self._type)))[::-1]):
            states = np.zeros((len(others), len(self._type)))
            states[:, self._starts[seat]] = game.types - 1
            states[np.arange(len(others)), others] = 1
            matrices.append(game.by_type(self._payoffs(states))[seat].T)
        return extreme_equilibria(matrices, self.check_time)

    def _affordable(self, states: int) -> int:
        return max(2, min(states, int(_STAGE_WORK / 4 / self._state_work)))

    def _pure_states(self) -> Floats:
        counts = self._game.strategies
        most = max(self._affordable(_PURE_STATES), *counts)
        if math.prod(counts) <= most:
            played = np.array(list(product(*map(range, counts))))
        else:
            self.exhaustive = False
            played = self._rng.integers(counts, size=(most, len(counts)))
        states = np.zeros((len(played), len(self._type)))
        np.put_along_axis(states, played + self._starts, 1, axis=1)
        return states

    def _sample(self, count: int) -> Floats:
        """Random states: some in the interior, and some on faces of every size."""
        draws = self._rng.random((count, len(self._type)))
        kept = np.minimum(1, 2 * (2 * max(self._game.strategies)) ** -self._rng.random((count, 1)))
        return self._sample_on((draws < kept) | (draws == self._by_type(np.minimum, draws)), count)

    def _sample_on(self, support: Mask, count: int) -> Floats:
        return self._normalised(self._rng.exponential(size=(count, len(self._type))) * support)

    def _supports(self) -> Iterator[Mask]:
        """The full support, and then the others from the smallest up."""
        yield self._everything
        strategies, types = len(self._type), self._game.types
        for chosen in chain.from_iterable(combinations(range(strategies), n) for n in range(types + 1, strategies)):
            support = ~self._everything
            support[list(chosen)] = True
            yield support

    def _on_supports(self) -> Iterator[Floats]:
        # Where payoffs are affine, one start finds a support's isolated equilibrium. More find more of a continuum.
        supports = math.prod(2**count - 1 for count in self._game.strategies)
        tries = min(8, 150 // supports)
        limit = self._work + 2 * _STAGE_WORK
        for support in self._supports():
            self._work += _CALL_WORK / 4
            for start in self._starts_on(support, tries):
                if (found := self._solve(start, support)) is not None:
                    self._work += 10 * _CALL_WORK  # for what the caller does with it
                    yield found
                if self._work > limit:
                    break
            if self._work > limit:
                self.exhaustive = False
                return

    def _starts_on(self, support: Mask, tries: int) -> list[Floats]:
        """The centre, random states, and those among many where the payoffs are most nearly equal."""
        if not self._by_type(np.logical_or, support).all():
            return []
        centre = self._normalised(support.astype(np.float64))
        if not tries:
            return [centre]
        drawn = self._sample_on(support, self._affordable(64 * tries))
        unevenness = self._gaps(np.where(support, self._payoffs(drawn), -np.inf))[:, support].max(axis=1)
        return [centre, *drawn[:tries], *drawn[np.argsort(unevenness)[:tries]]]

    def _learned_states(self) -> Floats:
        """Averages of play under optimistic multiplicative weights, which near an equilibrium in many large games."""
        rounds = min(2_000, self._affordable(10**6) // 4)
        rates = np.geomspace(32, 0.25, 8)[:, None]
        scores = np.log(self._sample_on(self._everything, len(rates)))
        payoffs, average = np.zeros_like(scores), np.zeros_like(scores)
        for age in range(1, rounds + 2):
            self.check_time()
            hoped = scores + payoffs
            states = self._normalised(np.exp(hoped - self._by_type(np.maximum, hoped)))
            payoffs = rates * self._payoffs(states)
            scores += payoffs
            average += age * states
        return self._normalised(average)

    def _solve(self, start: Floats, fixed: Mask | None, patience: float = 1, reach: float = 1) -> Floats | None:
        """Newton's method for equal payoffs on a support.

        Unless it is `fixed`, the support is guessed anew at each step: a strategy stays while its
        share, times `patience`, is at least what it earns less than the best.
        """
        state, seen = start, set()
        limit = self._work + _STAGE_WORK
        for _ in range(_NEWTON_STEPS):
            self.check_time()
            gaps = self._gaps(self._payoffs(state[None]))[0]
            if self._are_nash(state, gaps):
                return self._polished(state)
            if (key := state.round(13).tobytes()) in seen or self._work > limit:
                break
            seen.add(key)
            state = self._step(state, patience * state + TIE >= gaps if fixed is None else fixed)
            if np.abs(state - start).max() > reach:
                break
            # With affine payoffs one step is exact, so the support has no equilibrium inside it near the start.
            if fixed is not None and self._game.base.affine and not self._game.bias_func and not state[fixed].all():
                break
        return None

    def _polished(self, state: Floats) -> Floats:
        """One more step, since a tie is loose where a single payoff dwarfs the others."""
        if not self._gaps(self._payoffs(state[None]))[0, state > 0].any():
            return state
        finer = self._step(state, state > 0)
        return finer if self._are_nash(finer, self._gaps(self._payoffs(finer[None]))[0]) else state

    def _step(self, state: Floats, support: Mask) -> Floats:
        """The shortest move that would make the payoffs on `support` equal, cut off at the simplex's boundary."""
        state = self._normalised((state + NEGLIGIBLE_SHARE / 10) * support) if state[~support].any() else state
        (used,) = np.nonzero(support)
        same_type = self._type[used, None] == self._type
        # Each direction leads towards one strategy, and so stays on the simplex.
        directions = -state * same_type
        directions[np.arange(len(used)), used] += 1
        payoffs = self._payoffs(np.vstack([state, state + _DIFFERENCE_STEP * directions]))[:, used]
        centring = np.eye(len(used)) - same_type[:, used] / same_type[:, used].sum(axis=1)
        slopes = centring @ (payoffs[1:] - payoffs[0]).T @ centring / _DIFFERENCE_STEP
        self._work += 2 * _CALL_WORK + len(used) ** 2 * (100 + len(used) / 2)
        moved = state.copy()
        moved[used] -= centring @ np.linalg.lstsq(slopes, centring @ payoffs[0], rcond=1e-7)[0]
        moved[moved < NEGLIGIBLE_SHARE] = 0
        return self._normalised(moved) if self._by_type(np.maximum, moved).all() else state

    def _payoffs(self, states: Floats) -> Floats:
        self._work += _CALL_WORK + len(states) * self._state_work
        return self._game.evaluate(self._game.base, states, centred=True) / self._range

    def _gaps(self, payoffs: Floats) -> Floats:
        """How much less each strategy earns than its type's best."""
        return self._by_type(np.maximum, payoffs) - payoffs

    @staticmethod
    def _are_nash(states: Floats, gaps: Floats) -> Mask:
        return np.asarray(((states == 0) | (gaps <= TIE)).all(axis=-1))

    def _normalised(self, weights: Floats) -> Floats:
        return weights / self._by_type(np.add, weights)

    def _by_type(self, combine: np.ufunc, values: Floats | Mask) -> Floats:
        """For each strategy, the values of its type combined."""
        combined: Floats = combine.reduceat(values, self._starts, axis=-1)[..., self._type]
        return combined
