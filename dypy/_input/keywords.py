"""Checks of keywords against the signature that takes them."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from dypy._input.checks import nearest, refusal

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def keyword_dict(name: str, value: object) -> dict[str, Any]:
    """A copy of a dict of keywords; None stands for an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(refusal(name, "a dict with names as keys", value))
    return dict(value)


def refuse_unknown(owner: str, given: Iterable[str], known: Iterable[str]) -> None:
    allowed = set(known)
    for name in given:
        if name not in allowed:
            raise TypeError(f"{owner} has no keyword {name!r}. {nearest(name, allowed)}")


@lru_cache(maxsize=64)
def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(function)


def named_parameters(signature: inspect.Signature) -> dict[str, inspect.Parameter]:
    """The parameters that can be given by name."""
    return {
        name: parameter
        for name, parameter in signature.parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY) and name != "self"
    }


def takes_any_keyword(signature: inspect.Signature) -> bool:
    return any(parameter.kind == parameter.VAR_KEYWORD for parameter in signature.parameters.values())


def naming_nearest_keyword(method: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Python's own error for an unknown keyword suggests nothing before 3.13."""
    known = named_parameters(inspect.signature(method))

    @wraps(method)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Returned:
        if not kwargs.keys() <= known.keys():
            refuse_unknown(method.__qualname__.removesuffix(".__init__"), kwargs, known)
        return method(*args, **kwargs)

    return checked


def maker_signature(maker: Callable[..., object]) -> inspect.Signature:
    """That of a class or a function which builds a game."""
    return signature_of(maker.__init__) if isinstance(maker, type) else inspect.signature(maker)  # type: ignore[misc]


def check_names(maker: Callable[..., object], names: Iterable[str]) -> None:
    if not takes_any_keyword(signature := maker_signature(maker)):
        refuse_unknown(name_of(maker), names, named_parameters(signature))


def default_params(maker: Callable[..., object]) -> dict[str, Any]:
    """A subclass may inherit DEFAULT_PARAMS that its own __init__ does not take."""
    defaults, signature = keyword_dict("DEFAULT_PARAMS", getattr(maker, "DEFAULT_PARAMS", None)), maker_signature(maker)
    taken = defaults if takes_any_keyword(signature) else named_parameters(signature)
    return {name: value for name, value in defaults.items() if name in taken}


def name_of(maker: object) -> str:
    return str(getattr(maker, "__name__", type(maker).__name__))
