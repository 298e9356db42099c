"""A run through `next_generation`, where the user's Python code is part of the law."""

import copy
from typing import Any

import numpy as np

from dypy._input.checks import Floats, refusal
from dypy._input.generators import is_generator, reseed
from dypy._model import Model, StartKind
from dypy.dynamics._generation import multinomial
from dypy.dynamics._user_code import user_code
from dypy.dynamics.dynamics import Dynamics


class PythonRun:
    """What the engine knows as an `Interpreter`."""

    def __init__(self, dynamics: Dynamics, model: Model, stream: "np.random.SeedSequence | None" = None) -> None:
        self._dynamics, self._model, self._stream, self._payoffs = dynamics, model, stream, dynamics._payoffs
        self._has_own_payoffs = "calculate_payoffs" in user_code(dynamics).hooks

    def __fingerprint__(self) -> object:
        return type(self._dynamics), self._dynamics._arguments

    def largest_bias(self) -> float:
        return float(np.abs(self._payoffs.bias(np.linspace(0, 1, 33))).max()) if self._payoffs.bias_func else 0.0

    def anew(self, stream: "np.random.SeedSequence") -> "PythonRun":
        """The dynamics is built afresh, so that even `__init__` draws from the run's generator."""
        cls, ((args, kwargs), copies) = type(self._dynamics), self._copied_arguments()
        dynamics = cls.__new__(cls, *args, **kwargs)
        dynamics.rng = np.random.default_rng(stream)
        cls.__init__(dynamics, *args, **kwargs)
        dynamics._table = self._model.payoffs
        # Only now, since a seeded generator may be meant to give every run the same setting in `__init__`.
        reseed(copies.values(), np.random.SeedSequence(stream.generate_state(8)))
        return PythonRun(dynamics, self._model, stream)

    def copied_generators(self) -> set[int]:
        return set(self._copied_arguments()[1])

    def _copied_arguments(self) -> tuple[Any, dict[int, object]]:
        """Also returns the copies of the generators in them, by the originals' ids."""
        pm, arguments = self._dynamics.pm, self._dynamics._arguments
        copies: dict[int, object] = {id(pm): pm}
        try:
            return copy.deepcopy(arguments, copies), {key: own for key, own in copies.items() if is_generator(own)}
        except TypeError:  # What cannot be copied is shared.
            return arguments, {}

    def start(self) -> Floats:
        model, start, rng = self._model, self._model.start, self._dynamics.rng
        if start.kind == StartKind.COUNTS:
            return start.counts[np.minimum(np.arange(model.groups), len(start.counts) - 1)]
        by_type = []
        for size, strategies in zip(self._dynamics.num_players, self._payoffs.strategies, strict=True):
            shares = np.ones((model.groups, strategies))
            if start.kind == StartKind.UNIFORM_SHARES:
                shares = rng.dirichlet(shares[0], size=model.groups)
            is_real = start.kind == StartKind.UNIFORM_SHARES and not model.whole
            by_type.append(shares * size if is_real else multinomial(rng, size, shares))
        return np.hstack(by_type, dtype=np.float64)

    def step(self, counts: Floats) -> Floats:
        model = self._model
        given = counts.astype(np.int64) if model.whole and (counts == np.round(counts)).all() else counts.copy()
        state = [self._payoffs.by_type(group) for group in given]
        return self._checked(self._dynamics.next_generation(state, model.groups > 1, model.rate))

    def payoffs(self, counts: Floats, generation: int) -> Floats:
        if not self._has_own_payoffs or self._stream is None:
            return self._dynamics._group_payoffs(counts)
        # On a copy with another generator, so that what is recorded does not change the run.
        dynamics, key = copy.copy(self._dynamics), (*self._stream.spawn_key, generation)
        dynamics.rng = np.random.default_rng(np.random.SeedSequence(self._stream.entropy, spawn_key=key))
        return np.array([np.concatenate(dynamics.calculate_payoffs(self._payoffs.by_type(own))[0]) for own in counts])

    def _checked(self, returned: Any) -> Floats:
        name = f"the result of {type(self._dynamics).__name__}.next_generation"
        strategies, groups, table = self._payoffs.strategies, self._model.groups, self._model.payoffs
        try:
            state, _ = returned
            shapes = [(count,) for count in strategies]
            fits = len(state) == groups and all([np.shape(own) for own in group] == shapes for group in state)
            counts = np.array([np.concatenate(group) for group in state], dtype=np.float64)
        except (TypeError, ValueError):
            fits = False
        if not fits:
            allowed = (
                f"(next_state, fitness), with counts [group][type][strategy] for {groups} group(s) of {strategies}"
            )
            raise ValueError(refusal(name, allowed, returned))
        totals = np.add.reduceat(counts, table.first[:-1], axis=1)
        if self._model.resizes_groups:
            if not (counts.min() >= 0 and 1 <= totals.min() and totals.max() <= table.sizes[0]):
                allowed = (
                    f"non-negative counts that keep each group at 1 to {self._dynamics.num_players[0]} individuals"
                )
                raise ValueError(refusal(name, allowed, counts))
        elif not (counts.min() >= 0 and (np.abs(totals - table.sizes) <= np.minimum(1e-6 * table.sizes, 0.5)).all()):
            allowed = f"non-negative counts that keep each group at {self._dynamics.num_players} individuals by type"
            raise ValueError(refusal(name, allowed, counts))
        return counts
