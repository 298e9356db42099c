"""Giving states their labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from dypy._input.checks import Floats, Ints, refusal
from dypy._input.rounding import complement
from dypy._kernels.builds import kernel_module
from dypy.games.game import Game, MatrixGame

_CACHED_BYTES = 2**22
_FEW_STATES = 64


class GameJudge:
    """Labels states by a game's `classify`, which is called once for each distinct state."""

    def __init__(self, game: Game, params: Mapping[str, Any], equilibria: int) -> None:
        self.game, self.params, self.unclassified = game, dict(params), equilibria - 1
        self._known: dict[bytes, int] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": {}}

    def __call__(self, counts: Floats) -> Ints:
        game, known = self.game, self._known
        if len(counts) > _FEW_STATES and self.unclassified >= counts.shape[1]:
            if getattr(game.classify, "__func__", None) is vars(MatrixGame)["classify"].__func__:
                return self._commonest(counts)
        states, state_of_row = kernel_module("direct").distinct_shares(counts, game.pm._base.first)
        params, labels = SimpleNamespace(**self.params), []
        for index in range(len(states)):
            label = known.get(key := states[index].tobytes())
            if label is None:
                shares = game.pm._by_type(states[index])
                label = self.checked(game.classify(params, shares, game.equilibrium_tolerance), shares)
                if len(known) * (len(key) + 100) < _CACHED_BYTES:
                    known[key] = label
            labels.append(label)
        labelled: Ints = np.array(labels, dtype=np.int64).take(state_of_row)
        return labelled

    def checked(self, answer: Any, shares: Any) -> int:
        """The label's index for what `classify` returned."""
        if answer is None:
            return self.unclassified
        is_index = isinstance(answer, (int, np.integer)) and not isinstance(answer, bool)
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


@dataclass(frozen=True)
class InvasionJudge:
    mutant: int
    pop_size: int
    tolerance: float

    def __call__(self, counts: Floats) -> Ints:
        own = counts[:, self.mutant]
        won = own / self.pop_size >= complement(self.tolerance)
        return np.where(won, WON, np.where(own > 0, UNFINISHED, LOST))
