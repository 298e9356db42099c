"""Giving states their labels."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, lru_cache, partial
from types import SimpleNamespace
from typing import Any, NoReturn, Protocol

import numpy as np

from dypy._input.checks import Floats, Ints, refusal
from dypy._input.labels import Labels
from dypy._input.rounding import complement
from dypy._kernels.builds import kernel_module
from dypy.games._classifiers import Classifier, as_one_state, plain_index
from dypy.games._mixing import HOW_TO_WRITE_IT, MixingCheck, one_at_a_time
from dypy.games._payoffs import Payoffs
from dypy.games._snapshots import restored, with_snapshots

_CACHED_BYTES = 2**22
# For fewer states than this, the catalogue's `classify` is faster than its `classify_many`.
_MANY_STATES = 12
_PURE_PROBES = 64
_OF_EVERY_GAME = ("pm", "_arguments", "_kept_arguments")


class Classifying(Protocol):
    equilibrium_tolerance: float

    def classify(self, params: Any, state: Sequence[Floats], tolerance: float, /) -> object: ...

    def classify_many(self, params: Any, states: Sequence[Floats], tolerance: float, /) -> object: ...

    def _read_by_classifier(self) -> tuple[object, ...]: ...


class GameJudge:
    """Labels states by a game's `classify_many`, or else by its `classify`, once for each distinct state."""

    # A sweep has a judge for every point, so these are made only when they are needed.
    _attributes: Mapping[str, object] = {}
    _known: dict[bytes, int] | None = None
    _namespace: SimpleNamespace | None = None
    _mixing: MixingCheck | None = None
    _probed: list[int] | None = None

    def __init__(
        self,
        game: Classifying,
        payoffs: Payoffs,
        labels: Labels,
        classifier: Classifier,
        keywords: Mapping[str, object],
        params: Mapping[str, object],
    ) -> None:
        """`keywords` are those that the game's maker was given. The `params` may hold snapshots."""
        self.game, self.payoffs, self.labels, self.classifier = game, payoffs, labels, classifier
        self.tolerance = game.equilibrium_tolerance
        self._keywords, self._params = keywords, params

    def __getstate__(self) -> dict[str, object]:
        params = vars(self._restore())
        return {**vars(self), "_params": params, "_keywords": {}, "_attributes": {}, "_known": None, "_namespace": None}

    @property
    def params(self) -> dict[str, object]:
        return dict(restored(self._params))

    @property
    def grounds(self) -> object:
        """All that a label can depend on beside the state. A user's classifier may read any keyword."""
        if self.classifier.is_built_in:
            return self.tolerance, self.game._read_by_classifier()
        return self._keywords, self.params

    @cached_property
    def ignores_keywords(self) -> bool:
        """Whether that is proved, so that the points of a sweep can share this judge."""
        classifier = self.classifier
        if classifier.is_built_in or classifier.has_many or classifier.reads_game:
            return classifier.by_commonest
        from dypy._user_code.allow_list import ignores_argument

        method = self.game.classify
        return ignores_argument(getattr(method, "__func__", method), place=int(hasattr(method, "__func__")))

    def __call__(self, counts: Floats) -> Ints:
        """Each state's label, from counts [state, strategy] summed over groups."""
        direct, unclassified = kernel_module("direct"), len(self.labels.equilibria) - 1
        if self.classifier.by_commonest and unclassified >= counts.shape[1]:
            labels: Ints = direct.commonest(counts, complement(self.tolerance), unclassified)
            return labels
        if self._namespace is None:  # Runs begin once all points are built, so nothing changes a keyword from here on.
            self._namespace = self._restore()
        states, state_of_row = direct.distinct_shares(counts, self.payoffs.borders)
        if self.classifier.has_many and (len(states) >= _MANY_STATES or not self.classifier.is_built_in):
            labels = self._all_at_once(self._namespace, states.T)
        else:
            labels = np.array(self._one_by_one(self._namespace, states))
        by_row: Ints = labels.take(state_of_row)
        return by_row

    def label_of(self, params: object, state: Floats, tolerance: float) -> int:
        shares = self.payoffs.by_type(state)
        classify = self.game.classify if self.classifier.has_one else partial(as_one_state, self.game.classify_many)
        return self._checked(classify(params, shares, tolerance), shares)

    def probe(self) -> list[int]:
        """The labels of some even, pure and mixed states. A faulty classifier thus stops a job before it starts."""
        if self.classifier.by_commonest:
            return []
        params, states = self._restore(), probe_states(*self.payoffs.strategies)
        with np.errstate(all="ignore"):
            if self.classifier.has_one:
                states, labels = self._answered(params, states)
            else:
                labels = one_at_a_time(partial(self._labels_of, params), states).tolist()
            if self.classifier.has_many and labels:
                self._check_agreement(labels, self._labels_of(params, states).tolist(), states)
        return labels

    def prepare(self, is_swept: bool) -> None:
        """Before the runs, and before a sweep builds its next point."""
        if self.classifier.has_many and not self.classifier.is_built_in:
            self.probe()
        # One that is no class method reads its game, whose attributes the next point may change in place.
        if is_swept and self.classifier.reads_game:
            own = {name: value for name, value in vars(self.game).items() if name not in _OF_EVERY_GAME}
            self._attributes = self._attributes or with_snapshots(own)

    def remember_probe(self) -> None:
        """At a sweep's first point, for `check_unchanged`."""
        self._probed = None if self.classifier.is_built_in else self.probe()

    def check_unchanged(self) -> None:
        """The runs begin once all points are built, so a variable that each point sets would hold the last value."""
        if self._probed is not None and self._probed != self.probe():
            raise ValueError(
                f"{self._name}'s classifier must depend only on its arguments, but its answers for the sweep's first "
                "point changed as the others were built. Make what it reads a keyword of the game, and take that from "
                "params, not from a global or a class attribute."
            )

    def _restore(self) -> SimpleNamespace:
        """Put the game's attributes back as they were kept, and return the `params`."""
        if self._attributes:
            self.game = copy(self.game)
            vars(self.game).update(restored(self._attributes))
        return SimpleNamespace(**self.params)

    def _one_by_one(self, params: object, states: Floats) -> list[int]:
        self._known = self._known or {}
        known, labels, by_type, classify = self._known, [], self.payoffs.by_type, self.game.classify
        for index in range(len(states)):  # Iterating over an array ends in a costly exception.
            label = known.get(key := (state := states[index]).tobytes())
            if label is None:
                shares = by_type(state)
                label = self._checked(classify(params, shares, self.tolerance), shares)
                if len(known) * (len(key) + 100) < _CACHED_BYTES:
                    known[key] = label
            labels.append(label)
        return labels

    def _all_at_once(self, params: object, states: Floats) -> Ints:
        labels = self._labels_of(params, states)
        if not self.classifier.is_built_in:
            self._mixing = self._mixing or MixingCheck()
            if (place := self._mixing.mixed_state(partial(self._labels_of, params), states, labels)) is not None:
                self._refuse_mixing(states[:, place])
        return labels

    def _labels_of(self, params: object, states: Floats) -> Ints:
        """What `classify_many` makes of states [strategy, state]."""
        shares = [own.T.copy() for own in self.payoffs.by_type(states.T)]
        try:
            answer = self.game.classify_many(params, shares, self.tolerance)
        except Exception as error:
            error.add_note(f"In {self._name}.classify_many, states{HOW_TO_WRITE_IT}")
            raise
        labels, unclassified = np.asarray(answer), len(self.labels.equilibria) - 1
        if labels.dtype == object and labels.ndim == 1:
            labels = np.array([-1 if own is None else own for own in labels])
        name = f"the result of {self._name}.classify_many"
        if labels.shape != states.shape[1:]:
            allowed = f"an array with an index for each of the {states.shape[1]:,} state(s)"
            raise ValueError(f"{name} must be {allowed}; got the shape {labels.shape}. states{HOW_TO_WRITE_IT}")
        if labels.dtype.kind not in "iu":
            raise TypeError(f"{name} must be an array of integers, with -1 for no name; got one of {labels.dtype}")
        if labels.min() < -1 or labels.max() >= unclassified:
            place = np.argmax((labels < -1) | (labels >= unclassified))
            allowed = f"-1 or an index into the {unclassified} EQUILIBRIA_LABELS"
            raise ValueError(f"{refusal(name, allowed, labels[place])} for the state {self._shown(states[:, place])}")
        return np.where(labels < 0, unclassified, labels.astype(np.int64))

    def _checked(self, answer: object, shares: Sequence[Floats]) -> int:
        """The label's index for what `classify` returned."""
        unclassified = len(self.labels.equilibria) - 1
        if type(answer) is int and 0 <= answer < unclassified:
            return answer
        answer = plain_index(answer)
        index = int(answer) if isinstance(answer, (int, np.integer)) and not isinstance(answer, bool) else None
        if index is not None and -1 <= index < unclassified:
            return index % (unclassified + 1)
        allowed = f"-1, None or an index into the {unclassified} EQUILIBRIA_LABELS"
        message = refusal(f"the result of {self._name}.classify", allowed, answer)
        where = self._shown(np.concatenate(shares))
        raise (TypeError if index is None else ValueError)(f"{message} for the state {where}")

    def _answered(self, params: object, states: Floats) -> tuple[Floats, list[int]]:
        """The states for which `classify` raises no error, and their labels."""
        places, labels = [], []
        for place, state in enumerate(states.T.copy()):
            shares = self.payoffs.by_type(state)
            try:
                answer = self.game.classify(params, shares, self.tolerance)
            except Exception:
                continue  # The runs may never reach this state. If they do, the error is raised then.
            places.append(place)
            labels.append(self._checked(answer, shares))
        return states[:, places], labels

    def _check_agreement(self, alone: list[int], together: list[int], states: Floats) -> None:
        for place, (one, other) in enumerate(zip(alone, together, strict=True)):
            if one != other and not self.classifier.has_one:
                self._refuse_mixing(states[:, place])
            if one != other:
                names = self.labels.equilibria
                raise ValueError(
                    f"{self._name}.classify_many must agree with classify; got {names[other]!r} where that gives "
                    f"{names[one]!r}, for the state {self._shown(states[:, place])}. Mend it, or define only one."
                )

    def _refuse_mixing(self, state: Floats) -> NoReturn:
        raise ValueError(
            f"{self._name}.classify_many must give each state a label that depends on it alone, but that of "
            f"{self._shown(state)} depends on the others. states{HOW_TO_WRITE_IT}"
        )

    @property
    def _name(self) -> str:
        return type(self.game).__name__

    def _shown(self, state: Floats) -> list[list[float]]:
        return [own.round(4).tolist() for own in self.payoffs.by_type(state)]


def labels_of_points(judges: Sequence[GameJudge], counts: Floats, starts: Ints) -> Ints | None:
    """Each judge's labels for its own counts, which begin at `starts`. None unless all are one game's twins.

    A point's runs often end in one or two states, so finding the distinct ones is worth doing once for all points.
    """
    game, payoffs, tolerance = judges[0].game, judges[0].payoffs, judges[0].tolerance
    if any(own.game is not game or own.tolerance != tolerance or own._attributes for own in judges):
        return None
    point_of_row = np.repeat(np.arange(len(judges)), np.diff(starts, append=len(counts)))
    # The point's number rides along as one more type, to keep different points' states apart.
    numbered, borders = np.vstack([counts.T, point_of_row + 1]).T, np.append(payoffs.borders, counts.shape[1] + 1)
    states, state_of_row = kernel_module("direct").distinct_shares(numbered, borders)
    point_of_state = np.empty(len(states), dtype=np.int64)
    point_of_state[state_of_row] = point_of_row
    params, labels = [SimpleNamespace(**restored(own._params)) for own in judges], []
    classify, checked = game.classify, judges[0]._checked
    for point, state in zip(point_of_state.tolist(), states[:, :-1], strict=True):
        shares = payoffs.by_type(state)
        labels.append(checked(classify(params[point], shares, tolerance), shares))
    by_row: Ints = np.take(labels, state_of_row)
    return by_row


@lru_cache(maxsize=4)
def probe_states(*strategies: int) -> Floats:
    """Even, pure and mixed states [strategy, state], for so many strategies by type."""
    by_type = []
    for k in strategies:
        pure = [np.eye(1, k, min(index, k - 1))[0] for index in range(min(max(strategies), _PURE_PROBES))]
        mixed = [(np.sqrt(np.arange(k) + 2.5) * step % 1) ** 3 + 1e-9 for step in range(1, 25)]
        weights = np.column_stack([np.ones(k), *pure, *mixed])
        by_type.append(weights / weights.sum(axis=0))
    states = np.vstack(by_type)
    states.flags.writeable = False
    return states
