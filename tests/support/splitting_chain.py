"""The exact law of group splitting, by enumeration. A state is counts [group][type][strategy], as in `Reference`."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from reference import Reference, changed, mix, normalised, replaced


class Splitting(Reference):
    """For groups of at most `full`."""

    full = 3

    def payoffs(self, group):
        is_too_small = sum(group[0]) < np.ndim(self.tensors[0])
        return Reference.payoffs(replace(self, self_interaction=bool(self.self_interaction) or is_too_small), group)

    def step(self, state):
        k = len(state[0][0])
        counts = [count for (group,) in state for count in group]
        payoffs = [payoff for group in state for payoff in self.payoffs(group)[0]]
        parents = self._parent_chances(counts, payoffs, self.selection_strengthI)
        return mix(
            (birth, self._after_birth(state, place, changed(group, born, 1)))
            for place, (group,) in enumerate(state)
            for born, birth in enumerate(self._offspring_chances(0, parents[place * k : (place + 1) * k]))
        )

    def _after_birth(self, state, place, members):
        if sum(members) <= self.full:
            return {replaced(state, place, (members,)): 1}
        deaths = mix(
            (chance, {replaced(state, place, (changed(members, dead, -1),)): 1})
            for dead, chance in enumerate(normalised(members))
        )
        splits = mix(
            (chance / (len(state) - 1), {replaced(replaced(state, place, (first,)), removed, (second,)): 1})
            for (first, second), chance in daughters(members).items()
            for removed in range(len(state))
            if removed != place
        )
        return mix([(1 - self.rate, deaths), (self.rate, splits)])


def daughters(members):
    ways = {
        (first, tuple(np.subtract(members, first).tolist())): math.prod(map(math.comb, members, first))
        for first in product(*(range(count + 1) for count in members))
        if 0 < sum(first) < sum(members)
    }
    return dict(zip(ways, normalised(ways.values()), strict=True))


def splitting(full, payoffs, **options):
    return type("Splitting", (Splitting,), {"full": full})("GroupSplitting", [payoffs], **options)


def shares_of(state):
    return np.array(normalised(np.sum(state, axis=(0, 1)).tolist()))


def passage(reference, start, share=1):
    """The chance that strategy 0 reaches `share` before it dies out, and the mean time until either."""
    moves, waiting = {}, [tuple(sorted(start))]
    while waiting:
        if (state := waiting.pop()) not in moves and 0 < shares_of(state)[0] < share:
            moves[state] = mix((chance, {tuple(sorted(to)): 1}) for to, chance in reference.step(state).items())
            waiting += moves[state]
    places = {state: place for place, state in enumerate(moves)}
    system, sides = np.eye(len(moves)), np.column_stack([np.zeros(len(moves)), np.ones(len(moves))])
    for state, law in moves.items():
        for to, chance in law.items():
            if to in places:
                system[places[state], places[to]] -= chance
            elif shares_of(to)[0]:
                sides[places[state], 0] += chance
    return np.linalg.solve(system, sides)[0]
