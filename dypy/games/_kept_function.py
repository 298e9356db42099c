"""A game's payoff function, kept for the networks whose groups have other sizes than the game's own."""

from typing import Any

from dypy.games._profiles import PayoffFunction


class KeptFunction:
    """It never stops its game from being pickled or unpickled, though the function is often a local one."""

    def __init__(self, function: PayoffFunction | bytes | None) -> None:
        self._function = function

    def get(self) -> PayoffFunction:
        if self._function is None:
            raise ValueError("this game's payoff function was lost when the game was pickled. Build the game anew.")
        if isinstance(self._function, bytes):
            import pickle

            function: PayoffFunction = pickle.loads(self._function)
            return function
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return type(self), (cloudpickle.dumps(self._function) if callable(self._function) else self._function,)
        except Exception:
            return type(self), (None,)
