"""Giving states their labels."""

import dis
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from types import CodeType, SimpleNamespace
from typing import Any, Protocol

import numpy as np

from dypy._input.checks import Floats, Ints, refusal
from dypy._input.labels import Labels
from dypy._input.rounding import complement
from dypy._kernels.builds import kernel_module
from dypy.games._bulk import UNKNOWN, labels_in_bulk, may_keep_states
from dypy.games._payoffs import Payoffs

_CACHED_BYTES = 2**22
_MANY_STATES = 1024
_READERS_OF_LOCALS = frozenset(("locals", "vars", "eval", "exec", "currentframe", "_getframe", "f_locals"))


class Classifying(Protocol):
    equilibrium_tolerance: float

    def classify(self, params: Any, state: Sequence[Floats], tolerance: float, /) -> object: ...


@dataclass(eq=False)
class GameJudge:
    """Labels states by a game's `classify`, called once for each distinct state, or for many at once."""

    game: Classifying
    payoffs: Payoffs
    params: dict[str, object]
    labels: Labels
    by_commonest: bool  # whether `classify` is that of `MatrixGame`
    _known: dict[bytes, int] = field(default_factory=dict)

    def __fingerprint__(self) -> object:
        return type(self.game), self.game.classify, self.game.equilibrium_tolerance, self.params

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_known": {}}

    def __call__(self, counts: Floats) -> Ints:
        """Each state's label, from counts [state, strategy] summed over groups."""
        direct, unclassified = kernel_module("direct"), len(self.labels.equilibria) - 1
        if self.by_commonest and unclassified >= counts.shape[1]:
            labels: Ints = direct.commonest(counts, complement(self.game.equilibrium_tolerance), unclassified)
            return labels
        states, state_of_row = direct.distinct_shares(counts, self.payoffs.borders)
        label_of = partial(self._label_of, SimpleNamespace(**self.params))
        if len(states) < _MANY_STATES or may_keep_states(self.game.classify):
            labels = np.array(self._one_by_one(label_of, states), dtype=np.int64)
        else:
            labels = labels_in_bulk(label_of, states)
            labels[labels == UNKNOWN] = self._one_by_one(label_of, states[labels == UNKNOWN])
        by_row: Ints = labels[state_of_row]
        return by_row

    def _label_of(self, params: object, state: Floats) -> int:
        shares = self.payoffs.by_type(state)
        return self.checked(self.game.classify(params, shares, self.game.equilibrium_tolerance), shares)

    def _one_by_one(self, label_of: Callable[[Floats], int], states: Floats) -> list[int]:
        known, labels = self._known, []
        for index in range(len(states)):  # Iterating over an array ends in a costly exception.
            label = known.get(key := (state := states[index]).tobytes())
            if label is None:
                label = label_of(state)
                if len(known) * (len(key) + 100) < _CACHED_BYTES:
                    known[key] = label
            labels.append(label)
        return labels

    def checked(self, answer: object, shares: Sequence[Floats]) -> int:
        """The label's index for what `classify` returned."""
        if type(answer) is int and 0 <= answer < len(self.labels.equilibria) - 1:
            return answer
        if isinstance(answer, (np.ndarray, list, tuple)):
            with suppress(ValueError):  # np.where and np.flatnonzero give arrays of one index, or of none
                answer = np.asarray(answer).item() if np.size(answer) else None
        unclassified, answer = len(self.labels.equilibria) - 1, -1 if answer is None else answer
        index = int(answer) if isinstance(answer, (int, np.integer)) and not isinstance(answer, bool) else None
        if index is not None and -1 <= index < unclassified:
            return index % (unclassified + 1)
        allowed = f"-1, None or an index into the {unclassified} EQUILIBRIA_LABELS"
        name = f"the result of {type(self.game).__name__}.classify"
        where = [np.round(own, 4).tolist() for own in shares]
        raise (TypeError if index is None else ValueError)(f"{refusal(name, allowed, answer)} for the state {where}")

    @cached_property
    def ignores_keywords(self) -> bool:
        """Whether the code of `classify` shows that it can read neither `params` nor its game."""
        method = inspect.getattr_static(self.game, "classify")
        if self.by_commonest or type(method) not in (classmethod, staticmethod):
            return self.by_commonest
        place = int(isinstance(method, classmethod))
        if not inspect.isfunction(method.__func__) or (code := method.__func__.__code__).co_argcount <= place:
            return False
        return not _may_read(code, code.co_varnames[place])

    @cached_property
    def grounds(self) -> tuple[object, ...] | None:
        """All that a label depends on beside the state, as far as the probes show. None if that may be anything."""
        if getattr(self.game.classify, "__self__", None) is self.game:
            return None
        read: set[str] = set()

        class Watched(SimpleNamespace):
            def __getattribute__(self, name: str) -> object:
                read.add(name)
                return super().__getattribute__(name)

        self.probe(Watched(**self.params))
        used = {name: value for name, value in self.params.items() if name in read or "__dict__" in read}
        return type(self.game), self.game.equilibrium_tolerance, used

    def probe(self, params: object = None) -> list[int]:
        """The labels of some even, pure and mixed states. A result out of range thus stops a job before it starts."""
        if self.by_commonest:
            return []
        params = params or SimpleNamespace(**self.params)
        strategies = self.payoffs.strategies
        weights = [[np.ones(k) for k in strategies]]
        weights += [[np.eye(1, k, min(index, k - 1))[0] for k in strategies] for index in range(max(strategies))]
        weights += [[(np.sqrt(np.arange(k) + 2.5) * step % 1) ** 3 + 1e-9 for k in strategies] for step in range(1, 17)]
        labels = []
        for shares in ([own / own.sum() for own in state] for state in weights):
            try:
                with np.errstate(all="ignore"):
                    answer = self.game.classify(params, shares, self.game.equilibrium_tolerance)
            except Exception:
                continue  # The runs may never reach this state. If they do, the error is raised then.
            labels.append(self.checked(answer, shares))
        return labels


@lru_cache(maxsize=64)
def _may_read(code: CodeType, variable: str) -> bool:
    # From Python 3.13 on, one instruction may name two variables.
    named = [step.argval for step in dis.get_instructions(code) if "FAST" in step.opname]
    is_named = any(variable in own if type(own) is tuple else variable == own for own in named)
    return is_named or variable in code.co_cellvars or not _READERS_OF_LOCALS.isdisjoint(code.co_names)
