"""Running a `classify` that was written for one state on many at once.

Each share is replaced by an object that holds its value in all the states. At a comparison, the call follows the
majority, and the other states wait for a later call. Whatever else a function may do with a number makes it give up.
"""

import dis
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints

UNKNOWN = -1

# NumPy may add real numbers in another order than objects, so sides this close are left to a call of their own.
_ROUNDING = 1e-12
# A call costs about as much as classifying this many states, or this part of all, one by one.
_WORTH_A_CALL = 32
_WORTHWHILE_PART = 1 / 256
_STORES = ("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR", "STORE_DEREF")
_COLLECTING = frozenset(("add", "append", "appendleft", "extend", "insert", "put", "setdefault", "update", "write"))


def may_keep_states(function: Any) -> bool:
    """Whether its own code looks as if it kept a record of what it is given, which must then be real states."""
    code = getattr(function, "__code__", None)
    if code is None or not _COLLECTING.isdisjoint(code.co_names):
        return True
    steps = dis.get_instructions(code)
    return any(step.opname in _STORES and step.argval not in code.co_cellvars for step in steps)


def labels_in_bulk(label_of: Callable[[NDArray[Any]], int], states: Floats) -> Ints:
    """The labels of states [state, strategy], with UNKNOWN for those that still need a call of their own."""
    labels, waiting = np.full(len(states), UNKNOWN), np.arange(len(states))
    while len(waiting) > _WORTH_A_CALL:
        call, shares = _Call(len(waiting)), np.empty(states.shape[1], dtype=object)
        shares[:] = [_Many(call, column, 1.0, is_given=True) for column in states.T.take(waiting, axis=1)]
        try:
            with np.errstate(all="ignore"):
                label = label_of(shares)
        except Exception:
            break
        followed = waiting[call.is_following]
        if call.has_failed or not len(followed):
            break
        # A function might tell the objects from numbers without using them.
        if any(label_of(states[index].copy()) != label for index in followed[[0, len(followed) // 2, -1]]):
            return np.full(len(states), UNKNOWN)
        labels[followed] = label
        if len(followed) < max(_WORTH_A_CALL, _WORTHWHILE_PART * len(waiting)):
            break
        waiting = waiting[~call.is_following & call.is_clear]
    return labels


class _Call:
    def __init__(self, states: int) -> None:
        self.is_following = np.ones(states, dtype=np.bool_)  # whether it has taken every branch that the call has
        self.is_clear = np.ones(states, dtype=np.bool_)  # of ties
        self.has_failed = False

    def branch(self, holds: NDArray[np.bool_], is_clear: NDArray[np.bool_]) -> np.bool_:
        self.is_clear &= is_clear | ~self.is_following
        self.is_following &= is_clear
        answer = 2 * np.count_nonzero(holds & self.is_following) > np.count_nonzero(self.is_following)
        self.is_following &= holds if answer else ~holds
        return np.bool_(answer)

    def give_up(self) -> NoReturn:
        self.has_failed = True  # in case the function catches the error
        raise TypeError("this needs the shares of one state")


def _arithmetic(operation: Callable[[Any, Any], Any], is_reflected: bool = False) -> Callable[["_Many", Any], Any]:
    def method(self: "_Many", given: Any) -> Any:
        if isinstance(given, np.ndarray):
            return NotImplemented
        left, right = (self.like(given), self) if is_reflected else (self, self.like(given))
        values = operation(left.values, right.values)
        if operation is operator.truediv:
            least = np.abs(right.values).min()
            return _Many(self.call, values, left.bound / least * right.bound / least)
        return _Many(
            self.call, values, left.bound * right.bound if operation is operator.mul else left.bound + right.bound
        )

    return method


def _comparison(operation: Callable[[Any, Any], Any]) -> Callable[["_Many", Any], Any]:
    def method(self: "_Many", given: Any) -> Any:
        if isinstance(given, np.ndarray):
            return NotImplemented
        other, is_clear = self.like(given), self.call.is_following
        if not (self.is_given and other.is_given):
            is_clear = np.abs(self.values - other.values) > _ROUNDING * (self.bound + other.bound)
        return self.call.branch(operation(self.values, other.values), is_clear)

    return method


class _Many:
    """A number in each of many states. Its rounding error is in proportion to `bound`, or none if it `is_given`."""

    def __init__(self, call: _Call, values: Any, bound: float, is_given: bool = False) -> None:
        self.call, self.values, self.bound, self.is_given = call, values, bound, is_given

    def like(self, given: object) -> "_Many":
        if isinstance(given, _Many):
            return given
        if not isinstance(given, int | float | np.integer | np.bool_):
            self.call.give_up()
        return _Many(self.call, np.float64(given), abs(float(given)), is_given=True)

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __neg__(self) -> "_Many":
        return _Many(self.call, -self.values, self.bound, self.is_given)

    def __abs__(self) -> "_Many":
        return _Many(self.call, np.abs(self.values), self.bound, self.is_given)

    def __pow__(self, power: object) -> Any:
        return self * self if isinstance(power, int | float) and power == 2 else self.call.give_up()

    def __bool__(self) -> bool:
        return bool(self != 0)

    def _refuse(self, *_: object) -> NoReturn:
        self.call.give_up()

    __float__ = __int__ = __round__ = __hash__ = __repr__ = __format__ = _refuse
