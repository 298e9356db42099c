"""Checks of keywords against the signature that takes them."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from dypy._input.checks import nearest, refusal

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def keyword_dict(name: str, value: Any) -> dict[str, Any]:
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
