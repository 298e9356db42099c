"""Waiting for work on another thread, while this one listens for Ctrl-C."""

from concurrent.futures import Future, wait
from typing import TypeVar

_Outcome = TypeVar("_Outcome")
_POLL_SECONDS = 0.1


def outcome_of(future: Future[_Outcome]) -> _Outcome:
    while not future.done():
        wait([future], _POLL_SECONDS)  # On Windows, Ctrl-C does not end an endless wait.
    return future.result()
