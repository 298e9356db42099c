"""The defaults of the keywords that all processes share, and those that a process cannot take."""

from collections.abc import Mapping

from dypy._input.checks import number, refusal

DEFAULT_POP_SIZE = 100
DEFAULT_STRENGTH = 0.8
DEFAULT_RATE = 0.01


def optional_strength(name: str, value: float | None, default: float) -> float:
    return default if value is None else number(name, value, 0)


def refuse_inapplicable(dynamics: object, idle: Mapping[str, object], mutates: bool) -> None:
    """`idle` has the keywords that a process takes only at the value at which they do nothing."""
    for name, idle_value in idle.items():
        value = getattr(dynamics, name)
        if (mutates and value is not None) if name in ("mu", "mutation_matrix") else value != idle_value:
            allowed = f"{idle_value!r} or left out, as it does not apply to {type(dynamics).__name__}"
            raise ValueError(refusal(name, allowed, value))
