"""What the processes that keep each individual's state have in common."""

from dypy.dynamics.dynamics import _HOOKS, Dynamics


def refuse_user_code(dynamics: Dynamics, process: str) -> None:
    """The hooks work on counts, which do not hold such a process's state."""
    for hook in filter(dynamics._overrides, _HOOKS):
        raise TypeError(
            f"a subclass of {process} must not override {hook}, since {process} keeps individuals rather than "
            f"counts; got {type(dynamics).__name__}.{hook}. Subclass Dynamics to write a process of your own."
        )
    if dynamics.pm._bias_func is not None:
        raise ValueError(f"bias_func must be None for {process}; got {dynamics.pm._bias_func!r}")
