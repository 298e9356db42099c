"""From a saved file's header and arrays back to a result."""

from typing import Any

from numpy.typing import NDArray

from dypy.results._archive import Arrays, Header, texts
from dypy.results._nodes import loaded_nodes
from dypy.results._parameters import restored
from dypy.results._uncertainty import KINDS, Quantity, Uncertainty
from dypy.results.estimate import Estimate
from dypy.results.result import Result
from dypy.results.sweep import SweepResult


def dataset_of(header: Header, arrays: Arrays) -> Result | Estimate | SweepResult:
    match header["kind"]:
        case "Result":
            return _result(header, arrays)
        case "Estimate":
            return _estimate(header, arrays)
        case "SweepResult":
            return _sweep(header, arrays)
    raise ValueError(f"there is no kind {header['kind']!r}")


def _shaped(arrays: Arrays, name: str, kinds: str, *shape: int | None) -> NDArray[Any]:
    """An array of one of the dtype `kinds`. None in `shape` stands for any length."""
    values = arrays[name]
    fits = values.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, values.shape, strict=True))
    if not fits or values.dtype.kind not in kinds or (0 not in shape and not values.size):
        raise ValueError(f"{name}, of shape {values.shape} and type {values.dtype}, does not match the rest")
    return values


def _common(header: Header, arrays: Arrays) -> dict[str, Any]:
    return {
        "labels": texts(header["labels"]),
        "seed": int(header["seed"], 16),
        "parameters": dict(restored(header["parameters"], arrays)),
        "version": str(header["version"]),
    }


def _uncertainty(header: Header, arrays: Arrays, *shape: int) -> Uncertainty:
    if header["interval"] not in KINDS:
        raise ValueError(f"there is no interval {header['interval']!r}")
    return Uncertainty(
        errors=_shaped(arrays, "errors", "f", *shape),
        runs=_shaped(arrays, "runs", "i", *shape),
        unfinished=_shaped(arrays, "unfinished", "i", *shape[:-1]),
        quantity=Quantity(str(header["quantity"]), header["interval"]),
        bounds=_shaped(arrays, "bounds", "f", *shape, 2) if "bounds" in arrays else None,
    )


def _estimate(header: Header, arrays: Arrays) -> Estimate:
    labels, runs = len(header["labels"]), 0 if header["interval"] == "exact" else None
    return Estimate(
        means=_shaped(arrays, "means", "f", labels),
        uncertainty=_uncertainty(header, arrays, labels),
        by_run=_shaped(arrays, "by_run", "f", runs, labels) if "by_run" in arrays else None,
        **_common(header, arrays),
    )


def _sweep(header: Header, arrays: Arrays) -> SweepResult:
    axes = {name: _shaped(arrays, f"axis_{index}", "biufU", None) for index, name in enumerate(texts(header["axes"]))}
    data = _shaped(arrays, "data", "f", *map(len, axes.values()), len(header["labels"]))
    if header["format"] == 1:
        return SweepResult(data=data, axes=axes, **_common(header, arrays))
    return SweepResult(
        data=data, axes=axes, uncertainty=_uncertainty(header, arrays, *data.shape), **_common(header, arrays)
    )


def _result(header: Header, arrays: Arrays) -> Result:
    players, strategies = texts(header["player_labels"]), tuple(map(texts, header["strategy_labels"]))
    if not 0 < len(players) == len(strategies):
        raise ValueError(f"there are {len(players)} player types, and strategies for {len(strategies)}")
    generations = _shaped(arrays, "generations", "iu", None)
    runs, groups, _ = _shaped(arrays, "final_counts_0", "iuf", None, None, None).shape

    def by_type(name: str, kinds: str, *shape: int | None) -> list[NDArray[Any]]:
        return [_shaped(arrays, f"{name}_{index}", kinds, *shape, len(own)) for index, own in enumerate(strategies)]

    mean_payoffs = None
    if "mean_payoffs_0" in arrays:
        mean_payoffs = [_shaped(arrays, f"mean_payoffs_{seat}", "f", len(generations)) for seat in range(len(players))]
    return Result(
        shares=_shaped(arrays, "shares", "f", len(header["labels"])),
        variances=_shaped(arrays, "variances", "f", len(header["labels"])),
        player_labels=players,
        strategy_labels=strategies,
        generations=generations,
        frequencies=by_type("frequencies", "f", len(generations)),
        payoffs=by_type("payoffs", "f", len(generations)),
        final_counts=by_type("final_counts", "iuf", runs, groups),
        mean_payoffs=mean_payoffs,
        run_frequencies=by_type("run_frequencies", "f", None, len(generations))
        if "run_frequencies_0" in arrays
        else None,
        **_by_node(arrays, runs),
        **_common(header, arrays),
    )


def _by_node(arrays: Arrays, runs: int) -> dict[str, Any]:
    nodes = loaded_nodes(arrays["nodes"]) if "nodes" in arrays else None
    members: dict[str, Any] = {"nodes": nodes, "final_strategies": None}
    count = None if nodes is None else len(nodes)
    if "final_strategies" in arrays:
        members["final_strategies"] = _shaped(arrays, "final_strategies", "iu", runs, count)
    if "snapshots" in arrays:
        generations = members["snapshot_generations"] = _shaped(arrays, "snapshot_generations", "iu", None)
        members["snapshots"] = _shaped(arrays, "snapshots", "iu", len(generations), count)
    return members
