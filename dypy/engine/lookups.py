"""The settings that a user's code looks up in dicts, lists, objects and modules outside it.

Such a holder is as often a cache or a log, which changes while a job runs. So it counts only if all that the code does
with it is to look things up, as in `CONFIG["tax"]`, `args.tax` or `COSTS[strategy]`.
"""

import dis
from collections.abc import Callable, Iterator
from enum import Enum
from itertools import pairwise
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from dypy.engine.contents import enclosed, instructions, is_library
from dypy.engine.installed import is_installed

_FIXED = (Number, str, bytes, tuple, frozenset, range, slice, Enum, np.generic)
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_VARIABLES = ("LOAD_FAST", "LOAD_FAST_BORROW", "LOAD_FAST_CHECK", "LOAD_DEREF", "LOAD_GLOBAL")
_STORES = ("STORE_SUBSCR", "STORE_SLICE")
_MISSING = object()


class Lookups:
    def __init__(self, text_of: Callable[[object], str]) -> None:
        self._text_of = text_of
        self._found: list[tuple[set[int], str]] = []  # each with the ids of the holders on the way to it
        self._may_change: set[int] = set()

    def add_function(self, function: FunctionType) -> None:
        """What it reads through global variables and those of the functions around it."""
        steps = _steps_of(function)
        outside = {"LOAD_GLOBAL": function.__globals__, "LOAD_DEREF": enclosed(function)}
        assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        if any(step.opname == "STORE_GLOBAL" for step in steps):
            self._may_change.add(id(function.__globals__))
        for place, step in enumerate(steps):
            if step.opname in outside and step.argval in outside[step.opname] and step.argval not in assigned:
                self._add(outside[step.opname][step.argval], steps, place + 1)

    def add_class(self, cls: type) -> None:
        """What its methods read through its attributes, as in `self.CONFIG["tax"]`."""
        ancestors = [ancestor for ancestor in reversed(cls.__mro__) if not is_library(ancestor)]
        members = {name: member for ancestor in ancestors for name, member in vars(ancestor).items()}
        for member in (member for ancestor in ancestors for member in vars(ancestor).values()):
            method = member.__func__ if isinstance(member, classmethod) else member
            steps = _steps_of(method) if isinstance(method, FunctionType) else []
            for place, (before, step) in enumerate(pairwise(steps), 1):
                # From Python 3.13 on, one instruction may load two variables.
                owner = before.argval[-1:] if type(before.argval) is tuple else (before.argval,)
                is_own = step.opname == "LOAD_ATTR" and owner == method.__code__.co_varnames[:1]
                if is_own and step.argval in members and not callable(members[step.argval]):
                    self._add(members[step.argval], steps, place + 1)

    def of_unchanged_holders(self) -> Iterator[str]:
        return (text for holders, text in self._found if self._may_change.isdisjoint(holders))

    def _add(self, start: object, steps: list[dis.Instruction], place: int) -> None:
        holders, value, place = _followed(start, steps, place)
        if isinstance(value, np.ndarray):
            is_only_read = not any(step.opname in _STORES and _line(step) == _line(steps[place]) for step in steps)
        else:
            is_only_read = isinstance(value, (*_FIXED, FunctionType)) or _is_table(value, steps, place)
        if is_only_read:
            self._found.append(({*holders, id(value)}, self._text_of(value)))
        else:
            self._may_change.add(_identity(value))


def _steps_of(function: FunctionType) -> list[dis.Instruction]:
    """An installed package's are left unread, since its other functions may change what they look up."""
    if is_installed(function.__globals__):
        return []
    return [step for step in instructions(function.__code__) if step.opname != "EXTENDED_ARG"]


def _followed(value: Any, steps: list[dis.Instruction], place: int) -> tuple[list[int], object, int]:
    """The holders that the steps from `place` on go through, what they come to, and the place of the next step."""
    holders: list[int] = []
    while True:
        step, inner, length = steps[place], _MISSING, 1
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _has_own_attributes(value):
            inner = vars(value).get(step.argval, _MISSING)
        elif step.opname in _CONSTANTS and _is_subscript(steps[place + 1]):
            inner, length = _entry(value, step.argval), 2
        if inner is _MISSING:
            return holders, value, place
        holders.append(_identity(value))
        value, place = inner, place + length


def _has_own_attributes(value: object) -> bool:
    if isinstance(value, ModuleType):
        return not is_installed(vars(value)) and value.__name__.partition(".")[0] != "dypy"
    return hasattr(value, "__dict__") and not (isinstance(value, type) and is_library(value))


def _entry(holder: object, key: Any) -> object:
    if isinstance(holder, dict):
        return dict.get(holder, key, _MISSING)
    if isinstance(holder, list) and type(key) is int and -len(holder) <= key < len(holder):
        return holder[key]
    return _MISSING


def _is_table(value: Any, steps: list[dis.Instruction], place: int) -> bool:
    """Whether it is a list or a dict of fixed values, in which the steps look up a variable."""
    if type(value) not in (list, dict) or steps[place].opname not in _VARIABLES or not _is_subscript(steps[place + 1]):
        return False
    return all(isinstance(entry, _FIXED) for entry in (value.values() if type(value) is dict else value))


def _is_subscript(step: dis.Instruction) -> bool:
    return step.opname == "BINARY_SUBSCR" or (step.opname == "BINARY_OP" and step.argrepr == "[]")


def _identity(holder: object) -> int:
    """A module's own functions know it only by its variables."""
    return id(vars(holder) if isinstance(holder, ModuleType) else holder)


def _line(step: dis.Instruction) -> int | None:
    return step.positions.lineno if step.positions else None
