"""Checks of keywords against the signature that takes them."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from dypy._input.checks import refusal
from dypy._input.places import PUBLIC_CALLS, advice_on
from dypy._input.signatures import maker_signature, name_of, named_parameters, takes_any_keyword
from dypy._input.warn import warned_of

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def public_call(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Make a function say where an unknown keyword belongs, and give each of its warnings once."""
    known, takes_any = frozenset(named_parameters(own := signature(function))), takes_any_keyword(own)
    PUBLIC_CALLS.append(function)

    @wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Returned:
        if not (takes_any or known.issuperset(kwargs)):
            owner = type(args[0]).__name__ if function.__name__ == "__init__" else function.__qualname__
            refuse_unknown(owner, kwargs, known, (*args, kwargs.get("game_cls"), kwargs.get("dynamics_cls")))
        if warned_of.get() is not None:
            return function(*args, **kwargs)
        token = warned_of.set(set())
        try:
            return function(*args, **kwargs)
        finally:
            warned_of.reset(token)

    return checked


def keyword_dict(name: str, value: object) -> dict[str, Any]:
    """A copy of a dict of keywords; None stands for an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(refusal(name, "a dict with names as keys", value))
    return dict(value)


def refuse_unknown(owner: str, given: Iterable[str], known: Iterable[str], around: Iterable[object] = ()) -> None:
    allowed = set(known)
    for name in given:
        if name not in allowed:
            raise TypeError(f"{owner} has no keyword {name!r}. {advice_on(name, allowed, around)}")


def check_names(maker: Callable[..., object], names: Iterable[str], around: Iterable[object] = ()) -> None:
    if not takes_any_keyword(own := maker_signature(maker)):
        refuse_unknown(name_of(maker), names, named_parameters(own), around)


def default_params(maker: Callable[..., object]) -> dict[str, Any]:
    """A subclass may inherit DEFAULT_PARAMS that its own __init__ does not take."""
    defaults, own = keyword_dict("DEFAULT_PARAMS", getattr(maker, "DEFAULT_PARAMS", None)), maker_signature(maker)
    taken = defaults if takes_any_keyword(own) else named_parameters(own)
    return {name: value for name, value in defaults.items() if name in taken}
