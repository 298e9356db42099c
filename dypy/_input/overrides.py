"""Telling what a user's subclass has replaced from what is built in."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)
BUILT_IN: set[type] = set()


def built_in(cls: _Class) -> _Class:
    """Mark a class that users may subclass as DyPy's own."""
    BUILT_IN.add(cls)
    return cls


def built_in_ancestor(cls: type) -> type:
    return next(ancestor for ancestor in cls.__mro__ if ancestor in BUILT_IN)


def overrides(owner: object, name: str, base: type | None = None) -> bool:
    """Whether a class or an instance has another `name` than `base`, which is its built-in ancestor by default."""
    base = base or built_in_ancestor(owner if isinstance(owner, type) else type(owner))
    return _definition(owner, name) is not _definition(base, name)


def _definition(owner: object, name: str) -> object:
    for scope in owner.__mro__ if isinstance(owner, type) else (owner, *type(owner).__mro__):
        if name in scope.__dict__:
            return scope.__dict__[name]
    return None
