"""The Moran process."""

from dypy._input.overrides import built_in
from dypy._model import Model
from dypy.dynamics._generation import Generation, draw_index
from dypy.dynamics._paths import one_at_a_time
from dypy.dynamics.dynamics import Dynamics, State, Step

__all__ = ["Moran"]


@built_in
class Moran(Dynamics):
    """In each generation, one individual of each type is born, and replaces one drawn uniformly."""

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> Step:
        now = Generation(self, previous_state)
        if now.is_group_event(group_selection, rate):
            parent, replaced = draw_index(self.rng, now.group_weights()), self.rng.integers(len(previous_state))
            for counts in now.counts:
                counts[replaced] = counts[parent]
            return now.outcome()
        for seat, counts in enumerate(now.counts):
            group, parent = divmod(draw_index(self.rng, now.weights(seat, counts, None)), counts.shape[1])
            mutant = now.mutated(seat, parent)
            counts[group, draw_index(self.rng, counts[group])] -= 1
            counts[group, parent if mutant is None else mutant] += 1
        return now.outcome()

    def _compiled(self, model: Model) -> Model:
        return one_at_a_time(model, pairwise=False)
