"""Giving states their labels."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from dypy._checks import Floats, Ints, refusal
from dypy._rounding import complement
from dypy.engine.builds import kernel_module
from dypy.games.game import Game, MatrixGame

_CACHED_BYTES = 2**22


class GameJudge:
    """Labels states by a game's `classify`, which is called once for each distinct state."""

    def __init__(self, game: Game, params: Mapping[str, Any], equilibria: int) -> None:
        self.game, self.params, self.unclassified = game, dict(params), equilibria - 1
        self._known: dict[bytes, int] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": {}}

    def __call__(self, counts: Floats) -> Ints:
        if getattr(self.game.classify, "__func__", None) is vars(MatrixGame)["classify"].__func__:
            if self.unclassified >= counts.shape[1]:
                return self._commonest(counts)
        states, state_of_row = kernel_module("direct").distinct_rows(np.ascontiguousarray(counts))
        by_type = [own / own.sum(axis=1, keepdims=True) for own in self.game.pm._by_type(states)]
        params, known = SimpleNamespace(**self.params), self._known
        labels = []
        for index, state in enumerate(states):
            label = known.get(key := state.tobytes())
            if label is None:
                shares = [own[index] for own in by_type]
                label = self.checked(self.game.classify(params, shares, self.game.equilibrium_tolerance), shares)
                if len(known) * (len(key) + 100) < _CACHED_BYTES:
                    known[key] = label
            labels.append(label)
        labelled: Ints = np.array(labels, dtype=np.int64)[state_of_row]
        return labelled

    def checked(self, answer: Any, shares: Any) -> int:
        """The label's index for what `classify` returned."""
        if answer is None:
            return self.unclassified
        is_index = isinstance(answer, int | np.integer) and not isinstance(answer, bool)
        if is_index and -1 <= answer < self.unclassified:
            return int(answer) % (self.unclassified + 1)
        allowed = f"-1, None or an index into the {self.unclassified} EQUILIBRIA_LABELS"
        name = f"the result of {type(self.game).__name__}.classify"
        where = [np.round(own, 4).tolist() for own in shares]
        raise (ValueError if is_index else TypeError)(f"{refusal(name, allowed, answer)} for the state {where}")

    def probe(self) -> list[int]:
        """The labels of some even, pure and mixed states. A result out of range thus stops a job before it starts."""
        strategies = self.game.pm.num_strats
        weights = [[np.ones(k) for k in strategies]]
        weights += [[np.eye(1, k, min(index, k - 1))[0] for k in strategies] for index in range(max(strategies))]
        weights += [[(np.sqrt(np.arange(k) + 2.5) * step % 1) ** 3 + 1e-9 for k in strategies] for step in range(1, 17)]
        labels = []
        for shares in ([own / own.sum() for own in state] for state in weights):
            try:
                with np.errstate(all="ignore"):
                    answer = self.game.classify(SimpleNamespace(**self.params), shares, self.game.equilibrium_tolerance)
            except Exception:
                continue  # The runs may never reach this state. If they do, the error is raised then.
            labels.append(self.checked(answer, shares))
        return labels

    def _commonest(self, counts: Floats) -> Ints:
        """`MatrixGame.classify`, for all states at once."""
        commonest = counts.argmax(axis=1)
        largest = counts[np.arange(len(counts)), commonest] / np.einsum("ij->i", counts)
        held = (largest > complement(self.game.equilibrium_tolerance)) | (largest == 1)
        return np.where(held, commonest, self.unclassified)


WON, UNFINISHED, LOST = range(3)


class InvasionJudge(NamedTuple):
    mutant: int
    pop_size: int
    tolerance: float

    def __call__(self, counts: Floats) -> Ints:
        own = counts[:, self.mutant]
        won = own / self.pop_size >= complement(self.tolerance)
        return np.where(won, WON, np.where(own > 0, UNFINISHED, LOST))
