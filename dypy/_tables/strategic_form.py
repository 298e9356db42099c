"""What every kind of file is read into."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dypy._input.checks import Floats

Labels = tuple[str, ...]


class StrategicForm(NamedTuple):
    """`payoffs` is indexed by each player's strategy, and then by the player who earns.

    A file may give the first player's payoffs alone, which makes that last axis one long.
    """

    payoffs: Floats
    strategies: list[Labels | None]
    players: Labels | None = None

    @property
    def by_player(self) -> Floats:
        return np.moveaxis(self.payoffs, -1, 0)


def distinct(names: Iterable[str], default: str) -> Labels | None:
    """Labels from names that may be empty or repeated, as "A", "Strategy 1" and "A (2)". None if all are empty."""
    given = [" ".join(name.split()) for name in names]
    if not any(given):
        return None
    given = [name or f"{default} {place}" for place, name in enumerate(given)]
    labels, taken, seen = [], set(given), Counter[str]()
    for name in given:
        seen[name] += 1
        label = name
        while seen[name] > 1 and label in taken:
            label = f"{name} ({seen[name]})"
            seen[name] += label in taken
        taken.add(label)
        labels.append(label)
    return tuple(labels)
