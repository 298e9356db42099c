"""Building a game that differs from the one before only in its payoffs' values, as a sweep does at every point.

Such a twin takes over what the checks made of the other arguments, which spares it nearly all the work of `__init__`.
"""

import marshal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, NamedTuple, TypeVar, cast

from dypy._input import lookalikes
from dypy._input.checks import Floats
from dypy._kernels.builds import kernel_module
from dypy.games._matrix import payoffs_of
from dypy.games._payoffs import Payoffs

_Init = TypeVar("_Init", bound=Callable[..., None])

_SET_BY_INIT = ("equilibrium_tolerance", "player_frequencies", "PLAYER_LABELS", "STRATEGY_LABELS", "EQUILIBRIA_LABELS")
# The last format that writes equal values alike, whatever else refers to them.
_MARSHAL_VERSION = 2


class _Pattern(NamedTuple):
    key: tuple[object, ...]
    attributes: Callable[[], dict[str, object]]  # gives a copy of them, as `__init__` left them
    payoffs: Payoffs
    is_by_type: bool  # whether the payoffs came as a list with a matrix for each type


# Within `building_twins`: a list of the last game's pattern, or an empty one.
_last: ContextVar[list[_Pattern] | None] = ContextVar("last_pattern", default=None)


@contextmanager
def building_twins() -> Iterator[None]:
    token = _last.set([])
    try:
        yield
    finally:
        _last.reset(token)


def may_build_twin(is_by_type: bool) -> Callable[[_Init], _Init]:
    """For an `__init__` whose first argument is the payoffs."""

    def decorate(init: _Init) -> _Init:
        @wraps(init)
        def build(game: Any, *args: object, **kwargs: object) -> None:
            last = _last.get()
            if last is None or not args or (key := _key(init, game, args[1:], kwargs)) is None:
                init(game, *args, **kwargs)
            elif last and last[0].key == key and (matrices := _matrices_like(last[0], args[0])):
                vars(game).update(last[0].attributes())
                game._set_payoffs(last[0].payoffs.twin(matrices))
            else:
                init(game, *args, **kwargs)
                last[:] = _pattern_of(game, key, args[0], is_by_type)

        return cast(_Init, build)

    return decorate


def _key(init: object, game: Any, args: Any, kwargs: Any) -> tuple[object, ...] | None:
    """All that `__init__` reads but the payoffs. None unless that is plain data, which can be compared by its bytes."""
    try:
        read = args, kwargs, game.PLAYER_LABELS, game.STRATEGY_LABELS, game.EQUILIBRIA_LABELS
        return init, type(game), marshal.dumps(read, _MARSHAL_VERSION)
    except (AttributeError, ValueError):
        return None


def _matrices_like(pattern: _Pattern, given: Any) -> list[Floats] | None:
    """Copies of plain tables of finite numbers, if they have the pattern's shape."""
    read, strategies = kernel_module("matrices").plain_matrix, pattern.payoffs.strategies
    if not pattern.is_by_type:
        matrix = read(given, strategies[0], strategies[0])
        return None if matrix is None else [matrix]
    if type(given) not in (list, tuple) or len(given) != len(strategies):
        return None
    matrices = [read(own, strategies[0], strategies[-1]) for own in given]
    if any(matrix is None for matrix in matrices):
        return None
    lookalikes.check_cells_are_no_pairs(given, matrices)
    return matrices


def _pattern_of(game: Any, key: tuple[object, ...], given: object, is_by_type: bool) -> list[_Pattern]:
    """A list of one, or an empty one if the game can have no twins."""
    attributes = {name: vars(game)[name] for name in _SET_BY_INIT if name in vars(game)}
    payoffs = payoffs_of(game.pm)
    try:
        pattern = _Pattern(key, _copier(attributes), payoffs.twin(payoffs.given), is_by_type)
    except ValueError:
        return []
    # An array of labels would come back as bytes, and a subclass may have made a property of an attribute.
    is_plain = repr(pattern.attributes()) == repr(attributes) and attributes.keys() >= {*_SET_BY_INIT[:2]}
    return [pattern] if is_plain and payoffs.players == 2 and _matrices_like(pattern, given) else []


def _copier(attributes: dict[str, Any]) -> Callable[[], dict[str, object]]:
    data = marshal.dumps(attributes)
    try:
        hash(tuple(attributes.values()))
    except TypeError:  # Labels in a list must not be shared.
        return partial(marshal.loads, data)
    return attributes.copy
