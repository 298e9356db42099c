"""Results as tidy tables and as labelled arrays."""

import json
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy.results._dataset import Dataset
from dypy.results._parameters import described
from dypy.results.result import Result
from dypy.results.sweep import SweepResult

_SWEEP_COLUMNS = ("equilibrium", "share")


def tidy_columns(dataset: Dataset) -> dict[str, NDArray[Any]]:
    """A row for each generation, type and strategy of a result, or for each point and equilibrium of a sweep."""
    if isinstance(dataset, SweepResult):
        axes = _sweep_axes(dataset)
        grids = np.meshgrid(*axes.values(), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)} | {"share": dataset.data.flatten()}
    assert isinstance(dataset, Result)
    players = _texts(dataset.player_labels).repeat([len(own) for own in dataset.strategy_labels])
    strategies = np.concatenate([_texts(own) for own in dataset.strategy_labels])
    return {
        "generation": dataset.generations.repeat(len(strategies)),
        "player": np.tile(players, len(dataset.generations)),
        "strategy": np.tile(strategies, len(dataset.generations)),
        "frequency": np.hstack(dataset.frequencies).ravel(),
        "payoff": np.hstack(dataset.payoffs).ravel(),
    }


def to_pandas(dataset: Dataset) -> Any:
    return _optional("pandas").DataFrame(tidy_columns(dataset))


def to_xarray(dataset: Dataset) -> Any:
    xarray = _optional("xarray")
    # Attributes are kept to what netCDF can store.
    attributes = {
        "seed": dataset.seed if dataset.seed < 2**63 else hex(dataset.seed),
        "version": dataset.version,
        "parameters": json.dumps(described(dataset.parameters)),
    }
    if isinstance(dataset, SweepResult):
        axes = _sweep_axes(dataset)
        return xarray.Dataset({"share": (list(axes), dataset.data.copy())}, axes, attributes)
    assert isinstance(dataset, Result)
    strategies = tuple(dict.fromkeys(label for own in dataset.strategy_labels for label in own))
    places = [[strategies.index(label) for label in own] for own in dataset.strategy_labels]
    variables = {
        "share": ("equilibrium", dataset._shares.copy()),
        "frequency": (("generation", "player", "strategy"), _aligned(dataset.frequencies, places, len(strategies))),
        "payoff": (("generation", "player", "strategy"), _aligned(dataset.payoffs, places, len(strategies))),
        "final_count": (
            ("run", "group", "player", "strategy"),
            _aligned(dataset.final_counts, places, len(strategies)),
        ),
    }
    if dataset.final_strategies is not None:
        variables["final_strategy"] = (("run", "node"), dataset.final_strategies.copy())
    coordinates = {
        "equilibrium": _texts(dataset.labels),
        "generation": dataset.generations.copy(),
        "player": _texts(dataset.player_labels),
        "strategy": _texts(strategies),
    }
    return xarray.Dataset(variables, coordinates, attributes)


def _sweep_axes(sweep: SweepResult) -> dict[str, NDArray[Any]]:
    """The axes of `data`. A parameter that is named like one of the table's own columns gets an underscore."""
    axes = {}
    for name, values in sweep.axes.items():
        if name in _SWEEP_COLUMNS:
            while name in _SWEEP_COLUMNS or name in sweep.axes:
                name += "_"
        axes[name] = values.copy()
    return axes | {"equilibrium": _texts(sweep.labels)}


def _aligned(by_type: list[NDArray[Any]], places: list[list[int]], strategies: int) -> NDArray[Any]:
    """One array [..., type, strategy], with NaN for the strategies that a type does not have."""
    shape = (*by_type[0].shape[:-1], len(by_type), strategies)
    whole = all(len(own) == strategies for own in places)
    joined = np.empty(shape, dtype=by_type[0].dtype) if whole else np.full(shape, np.nan)
    for player, (values, own) in enumerate(zip(by_type, places, strict=True)):
        joined[..., player, own] = values
    return joined


def _texts(labels: tuple[str, ...]) -> NDArray[Any]:
    return np.array(labels, dtype=object)


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        message = f"to_{package}() needs {package}, which is optional. Install it with: pip install {package}"
        raise ModuleNotFoundError(message, name=package) from None
