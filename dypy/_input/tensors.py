"""Payoff arrays as users give them."""

from typing import Any

from dypy._input import checks, limits
from dypy._input.checks import Floats


def _is_reordering(labels: Any, others: Any) -> bool:
    return len(set(labels)) == len(labels) == len(others) and set(labels) == set(others)


def columns_as_rows(value: Any) -> Any:
    """A pandas frame whose columns have its rows' labels gets them in the rows' order."""
    if hasattr(value, "columns") and hasattr(value, "index") and _is_reordering(value.index, value.columns):
        return value[list(value.index)]
    return value


def ordered_like(first: Any, value: Any) -> Any:
    """The frames of two player types are matched by their labels."""
    if hasattr(first, "columns") and hasattr(value, "columns"):
        if _is_reordering(first.index, value.index) and _is_reordering(first.columns, value.columns):
            return value.loc[list(first.index), list(first.columns)]
    return value


def payoff_tensor(name: str, value: Any) -> Floats:
    """One type's checked payoffs."""
    if getattr(value, "size", 0) > limits.PAYOFF_ENTRIES:
        raise ValueError(f"{name} may hold at most {limits.PAYOFF_ENTRIES:,} payoffs; got {value.size:,}")
    tensor = checks.array(name, columns_as_rows(value))
    if tensor.ndim < 2 or not 0 < tensor.size <= limits.PAYOFF_ENTRIES or max(tensor.shape) > limits.STRATEGIES:
        raise ValueError(
            f"{name} must have one axis for each of at least 2 players, 1 to {limits.STRATEGIES:,} strategies "
            f"along each, and at most {limits.PAYOFF_ENTRIES:,} payoffs; got shape {tensor.shape}"
        )
    return tensor


def symmetric_tensor(name: str, value: Any) -> Floats:
    tensor = payoff_tensor(name, value)
    if len(set(tensor.shape)) > 1:
        raise ValueError(f"{name} must be square in a symmetric game, with equal axes; got shape {tensor.shape}")
    return tensor
