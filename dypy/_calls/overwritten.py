"""A sweep builds all its points before it runs any. A variable that each point sets then holds the last one's value."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from dypy._user_code.copies import Snapshot
from dypy._user_code.generators import seeding_global_generators

_SHARES = np.linspace(0, 1, 17).tolist()


class FirstBias:
    """What the `bias_func` of a sweep's first point answers, before any other point is built."""

    def __init__(self, function: Callable[[float], float] | None) -> None:
        self._function, self._first = function, None
        # One whose answers never repeat can show no change.
        if function is not None and (answers := _answers(function)) == _answers(function):
            self._first = answers

    def check_unchanged(self) -> None:
        if self._first is not None and self._first != _answers(self._function):
            raise ValueError(
                "the bias_func of the sweep's first point gives other answers now that the other points are built, "
                "so all would run with the last one's settings. Give each point its own values, as in "
                "lambda a: MatrixGame(..., bias_func=lambda share: a * share), not a global or a shared dict."
            )


def _answers(function: Any) -> list[str]:
    """From a seeded copy, so that the function's own state neither counts nor changes."""
    answers = []
    with suppress(Exception), seeding_global_generators(np.random.SeedSequence(0)), np.errstate(all="ignore"):
        copy, _ = Snapshot(function).copy(np.random.SeedSequence(0))
        for share in _SHARES:
            with suppress(Exception):  # The runs may never reach this share.
                answers.append(float(copy(share)).hex())
    return answers
