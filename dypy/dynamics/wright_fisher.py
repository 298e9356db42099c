"""The Wright-Fisher process."""

from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Ints
from dypy._input.overrides import built_in
from dypy._model import Model
from dypy.dynamics._generation import Generation, multinomial
from dypy.dynamics._paths import all_at_once
from dypy.dynamics.dynamics import Dynamics, State, Step

__all__ = ["WrightFisher"]


@built_in
class WrightFisher(Dynamics):
    """In each generation, the whole population is replaced by offspring drawn in proportion to fitness.

    `drift=False` rounds the expected numbers of offspring instead of sampling them.
    """

    def __init__(self, *args: Any, drift: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.drift = checks.flag("drift", drift)

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> Step:
        now = Generation(self, previous_state)
        if now.is_group_event(group_selection, rate):
            weights = now.group_weights()
            parents = self.rng.choice(len(weights), size=len(weights), p=weights / weights.sum())
            now.counts = [counts[parents] for counts in now.counts]
        else:
            offspring = self._sampled if self.drift else self._rounded
            now.counts = [offspring(now, seat) for seat in range(len(now.counts))]
        return now.outcome()

    def _sampled(self, now: Generation, seat: int) -> Ints:
        counts, rates = now.counts[seat], now.mutation_rates[seat]
        parents = now.weights(seat, counts, 1)
        mutants = ((parents * rates)[:, :, None] * now.mutation_targets[seat]).sum(axis=1)
        return multinomial(self.rng, counts.sum(axis=1), parents * (1 - rates) + mutants)

    def _rounded(self, now: Generation, seat: int) -> Ints:
        counts, (groups, strategies) = now.counts[seat], now.counts[seat].shape
        rates = np.tile(now.mutation_rates[seat], groups)
        mutants = multinomial(self.rng, counts.ravel(), np.column_stack([rates, 1 - rates]))[:, 0]
        staying = counts - mutants.reshape(counts.shape)
        offspring = multinomial(self.rng, mutants, np.tile(now.mutation_targets[seat], (groups, 1)))
        offspring = offspring.reshape(groups, strategies, strategies).sum(axis=1, dtype=np.int64)
        for own, weights, places in zip(offspring, now.weights(seat, staying, 1), staying.sum(axis=1), strict=True):
            if places == 1:
                own[weights.argmax()] += 1
            elif places:
                own += self.round_individuals(weights / weights.sum() * places)
        return np.asarray(offspring)

    def _compiled(self, model: Model) -> Model:
        return all_at_once(model, self.drift)
