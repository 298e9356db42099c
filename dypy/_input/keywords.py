"""Checks of keywords against the signature that takes them."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import Parameter, signature
from itertools import takewhile
from typing import Any, ParamSpec, TypeVar

from dypy._input.checks import refusal
from dypy._input.places import PUBLIC_CALLS, advice_on
from dypy._input.signatures import (
    maker_signature,
    name_of,
    named_parameters,
    parameters_of,
    signature_of,
    takes_any_keyword,
)
from dypy._input.warn import warned_of

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

# The default `bias_strength`. It is an object of its own, so `is` tells it from a 0 that the user chose.
NO_BIAS = float("0")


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
    """The DEFAULT_PARAMS that a class takes. Where it inherits them, the defaults of its own `__init__` come first."""
    defaults, own = keyword_dict("DEFAULT_PARAMS", getattr(maker, "DEFAULT_PARAMS", None)), maker_signature(maker)
    named = named_parameters(own)
    if not takes_any_keyword(own):
        defaults = {name: value for name, value in defaults.items() if name in named}
    if isinstance(maker, type):
        defaults = _below_own_defaults(maker, defaults)
    if type(defaults.get("bias_strength")) in (int, float) and defaults["bias_strength"] == 0:
        defaults["bias_strength"] = NO_BIAS
    return defaults


def _below_own_defaults(cls: type, defaults: dict[str, Any]) -> dict[str, Any]:
    subclasses = takewhile(lambda own: "DEFAULT_PARAMS" not in vars(own), cls.__mro__)
    inits = [signature_of(vars(own)["__init__"]) for own in subclasses if "__init__" in vars(own)]
    if not inits:
        return defaults
    named, handed_on, kept = named_parameters(inits[0]), parameters_of(cls), {}
    redefined = {name for init in inits for name, own in init.parameters.items() if own.default is not own.empty}
    for name, value in defaults.items():
        default = handed_on[name].default if name in handed_on else Parameter.empty
        if default is Parameter.empty or (name not in redefined and default is not value):
            kept[name] = value
        elif name in named:  # Any other is left out, since `__init__` may itself put it among its `**kwargs`.
            kept[name] = default
    return kept
