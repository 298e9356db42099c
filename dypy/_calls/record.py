"""A result's `parameters`."""

from typing import Any

import numpy as np

from dypy._definition import Definition
from dypy._input.keywords import name_of
from dypy._input.tensors import columns_as_rows
from dypy.games.game import BuiltGame, Game

# A list takes several times an array's memory.
_LARGEST_LIST = 10**5


def record(sim: Definition, built: BuiltGame, **call: object) -> dict[str, Any]:
    def by_strategy(name: str, value: object) -> object:
        return built.payoffs.in_strategy_order(value) if name in ("mu", "mutation_matrix", "start_state") else value

    ready_built = isinstance(sim.game_cls, Game)
    parameters = {
        "game": name_of(type(built.game) if ready_built else sim.game_cls),
        "game_kwargs": built.params if ready_built else sim.game_kwargs,
        "dynamics": name_of(sim.dynamics_cls),
        "dynamics_kwargs": {name: by_strategy(name, own) for name, own in sim.dynamics_kwargs.items()},
        **{name: by_strategy(name, own) for name, own in call.items()},
    }
    return {name: _plain(value) for name, value in parameters.items()}


def _plain(value: object) -> object:
    """A copy in dicts, lists and Python numbers. Functions, graphs and the like are kept, and huge arrays copied."""
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "to_numpy"):
        array = np.asarray(columns_as_rows(value))
        if array.size > _LARGEST_LIST:
            return array.copy()
        return _plain(array.tolist()) if array.dtype == object and array.ndim else array.tolist()
    if type(value) is dict:
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [entry if type(entry) in (int, float) else _plain(entry) for entry in value]
    return value
