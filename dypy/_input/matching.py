"""Which of two lists' labels are the same. This is the one rule by which labelled input is put in order."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from dypy._input.checks import shown
from dypy._input.warn import warn

# The labels along one axis. A `range` stands for pandas' default numbering, which is seldom meant as labels.
Axis = Sequence[object]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_WORD = re.compile(r"[^\W_]+")
_MOST_COMPARED = 200


class Keys(tuple[object, ...]):
    """The labels of a dict. They may also be indices, since a dict's own order means little."""


def _tidied(label: object) -> Hashable:
    """Without outer spaces, and with 1, 1.0 and "1" as one."""
    text = unicodedata.normalize("NFC", str(label)).strip().strip("\ufeff\u200b")
    if _NUMBER.fullmatch(text):
        from decimal import Decimal

        return Decimal(text)
    return text


def _folded(label: object) -> Hashable:
    tidied = _tidied(label)
    return tidied.casefold() if isinstance(tidied, str) else tidied


def _places(labels: Axis, taken: set[int], key: Callable[[object], Hashable]) -> dict[Hashable, list[int]]:
    places = defaultdict(list)
    for place, label in enumerate(labels):
        if place not in taken:
            places[key(label)].append(place)
    return places


def _matches(given: Axis, wanted: Axis) -> dict[int, int]:
    """From places in `wanted` to places in `given`. Stricter matches come first, as "A" and "a" may differ."""
    matches: dict[int, int] = {}
    for key in (str, _tidied, _folded):
        candidates = _places(given, set(matches.values()), key)
        for label, places in _places(wanted, set(matches), key).items():
            if len(places) == 1 == len(candidates.get(label, ())):
                matches[places[0]] = candidates[label][0]
    return matches


def same_labels(given: Axis, wanted: Axis) -> bool:
    return len(given) == len(wanted) == len(_matches(given, wanted))


def overlap(given: Axis | None, wanted: Axis | None) -> int:
    """How many labels the two have in common. A default numbering has all or none."""
    if given is None or wanted is None:
        return 0
    if isinstance(given, range) or isinstance(wanted, range):
        return len(given) * same_labels(given, wanted)
    return len({*map(_folded, given)} & {*map(_folded, wanted)})


def order_of(name: str, given: Axis | None, wanted: Axis | None) -> list[int] | None:
    """The place in `given` of each label of `wanted`, or None where entries keep their places."""
    if given is None or wanted is None or given == wanted:
        return None
    matches = _matches(given, wanted)
    if len(matches) == len(given) == len(wanted):
        order = [matches[place] for place in range(len(wanted))]
        if isinstance(given, range) and order != sorted(order):
            warn(f"{name} has the index {_listed(given)}, and is read by those labels. To go by position, give a list.")
        return None if order == sorted(order) else order
    if not overlap(given, wanted):
        _warn_of_lookalikes(name, given, wanted)
        return _order_of_indices(name, given)
    rest, others = _places(given, set(matches.values()), _folded), _places(wanted, set(matches), _folded)
    in_place = all(a == b for a, b in matches.items()) and all(rest[key] == others[key] for key in rest & others.keys())
    if in_place and len(given) == len(wanted):
        _warn_of_lookalikes(name, given, wanted)
        return None
    unknown = [given[place] for places in rest.values() for place in places]
    missing = [wanted[place] for places in others.values() for place in places]
    causes = [f"{_listed(own)} {cause}" for own, cause in ((unknown, "not known"), (missing, "missing")) if own]
    raise ValueError(
        f"{name} must have the labels {_listed(wanted)}, each once and in any order; got {_listed(given)}, "
        f"with {' and '.join(causes)}"
    )


def _order_of_indices(name: str, given: Axis) -> list[int] | None:
    """For labels that match nothing, but may be the strategies' indices in another order."""
    places = _matches(given, range(len(given)))
    if len(places) < len(given) or all(index == place for index, place in places.items()):
        return None
    if isinstance(given, Keys):
        return [places[index] for index in range(len(given))]
    warn(
        f"{name} has the labels {_listed(given)}, which match none of the game's, so it is read by position. "
        "If they are indices, use sort_index(). If not, give a list."
    )
    return None


def _warn_of_lookalikes(name: str, given: Axis, wanted: Axis) -> None:
    """Labels that go by position, although each resembles one in another place, as "D" and "Doves" do "Dove"."""
    if not len(given) == len(wanted) <= _MOST_COMPARED or isinstance(given, range) or isinstance(wanted, range):
        return
    others = [_WORD.findall(str(label).casefold()) for label in wanted]
    order = []
    for label in given:
        words = _WORD.findall(str(label).casefold())
        likeness = [_likeness(words, other) for other in others]
        if not max(likeness) or likeness.count(max(likeness)) > 1:
            return
        order.append(likeness.index(max(likeness)))
    if len(set(order)) == len(order) and order != sorted(order):
        warn(
            f"{name} is read by position, since {_listed(given)} are not the labels {_listed(wanted)}, but they look "
            "like them in another order. Spell them alike."
        )


def _likeness(words: list[str], others: list[str]) -> int:
    shorter, longer = sorted(("".join(words), "".join(others)), key=len)
    if not shorter or shorter == longer:
        return 3 * bool(shorter)
    return 2 if {*words} < {*others} or {*others} < {*words} else int(longer.startswith(shorter))


def _listed(labels: Axis) -> str:
    return "[" + ", ".join([*map(shown, list(labels)[:12]), *["..."] * (len(labels) > 12)]) + "]"
