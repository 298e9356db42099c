"""What the catalogue's games share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, TypeVar, dataclass_transform

from dypy._input import checks
from dypy._input.rounding import complement

# A share that is exactly `tolerance` away counts as near, whichever way the subtraction rounds.
ROUNDING = 1e-12

_Class = TypeVar("_Class", bound=type)


@dataclass(eq=False, repr=False, kw_only=True)
class Options:
    """The keywords of `Game`. As fields they are in each game's signature, where a sweep looks for them."""

    bias_strength: float = 0
    bias_scale: float = 1
    equilibrium_tolerance: float = 0.1
    conformity: float = 1
    bias_func: Callable[[float], float] | None = None

    def _options(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(Options)}

    def _keywords(self) -> dict[str, object]:
        """A subclass with its own `__init__` may have set the parameters to anything."""
        given: dict[str, object] = super()._keywords()  # type: ignore[misc]
        return {**given, **{own.name: getattr(self, own.name) for own in fields(self)}}

    def _numbers(self, *names: str) -> list[float]:
        return [checks.number(name, getattr(self, name)) for name in names]


@dataclass_transform(eq_default=False)
def catalogued(cls: _Class) -> _Class:
    """Make a game's annotated attributes its parameters, and their values its `DEFAULT_PARAMS`."""
    made: Any = dataclass(eq=False, repr=False)(cls)
    made.DEFAULT_PARAMS = {own.name: own.default for own in sorted(fields(made), key=lambda own: own.kw_only is True)}
    return cls


def dominates(share: float, tolerance: float) -> bool:
    """`MatrixGame`'s rule: more than 1 - tolerance, or everyone."""
    return share > complement(tolerance) or share == 1


def is_near(shares: Iterable[float], target: Iterable[float], tolerance: float) -> bool:
    return all(abs(share - aim) <= tolerance + ROUNDING for share, aim in zip(shares, target, strict=True))


def is_near_odds(shares: Iterable[float], odds: tuple[float, ...], tolerance: float) -> bool:
    """Whether `shares` are near the mixture in proportion to `odds`. There is one only if all have the same sign."""
    if not (min(odds) > 0 or max(odds) < 0):
        return False
    return is_near(shares, [part / sum(odds) for part in odds], tolerance)
