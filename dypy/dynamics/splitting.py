"""Traulsen and Nowak's groups, which grow and split."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Ints
from dypy._input.overrides import built_in
from dypy._model import CACHED_BYTES, LANES, Model, PayoffTable
from dypy.dynamics._generation import Generation, draw_index, multinomial
from dypy.dynamics._paths import CACHE_BYTES
from dypy.dynamics.dynamics import Dynamics, State, Step
from dypy.games._payoffs import Payoffs

__all__ = ["GroupSplitting"]


@built_in
class GroupSplitting(Dynamics):
    """In each generation one player is born, in proportion to fitness, and joins its parent's group.

    If that makes the group too large, it splits with probability `rate`, and another group is removed. Otherwise one
    of its members dies. There are `number_groups` groups of at most `pop_size // number_groups`, which start full.
    Frequencies are shares of the living. It takes `Moran`'s keywords, and `self_interaction` defaults to False.
    """

    _self_interaction = False
    _resizes_groups = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.number_groups < 2:
            allowed = f"at least 2 for {type(self).__name__}, where a group that splits takes another's place"
            raise ValueError(checks.refusal("number_groups", allowed, self.number_groups))

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> Step:
        now = Generation(self, previous_state)
        (counts,) = now.counts
        group, parent = divmod(draw_index(self.rng, now.weights(0, counts, None)), counts.shape[1])
        mutant = now.mutated(0, parent)
        counts[group, parent if mutant is None else mutant] += 1
        if counts[group].sum() > self.num_players[0]:
            if self.rng.random() < rate:
                removed = (group + self.rng.integers(1, len(counts))) % len(counts)
                counts[[group, removed]] = self._daughters(counts[group])
            else:
                counts[group, draw_index(self.rng, counts[group])] -= 1
        return now.outcome()

    def _daughters(self, members: Ints) -> Ints:
        while True:
            daughters = multinomial(self.rng, members, np.ones((len(members), 2))).T
            if daughters.any(axis=1).all():
                return daughters

    def _table_of(self, payoffs: Payoffs) -> PayoffTable:
        if payoffs.types > 1:
            raise ValueError(f"{type(self).__name__} needs a game of one player type; got {payoffs.types}")
        return payoffs.table(self.num_players, self.self_interaction or self.num_players[0] < payoffs.players)

    def _idle_keywords(self) -> Iterator[tuple[tuple[str, ...], str]]:
        yield ("selection_strengthG",), "on GroupSplitting, where groups compete only by growing. Leave it out."

    def _compiled(self, model: Model) -> Model:
        strategies, size = model.payoffs.strategies, self.num_players[0]
        composition_bytes = 8 * (7 + 4 * strategies)
        # A table by composition has a place for every count of every strategy.
        fits_table = strategies < 32 and (size + 1) ** strategies * composition_bytes <= CACHE_BYTES
        memory = model.groups * (8 * (7 + 3 * strategies) + (0 if fits_table else composition_bytes))
        return model._replace(
            kernel="splitting",
            settings={"keys": (size + 1) ** strategies if fits_table else 0},
            cost=20 + model.payoffs.cost / (20 if fits_table else 2),
            lanes=min(LANES, max(1, CACHED_BYTES // memory)),
            memory=memory,
        )
