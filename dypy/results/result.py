"""The result of `simulate` and `simulate_many`."""

from collections.abc import Iterable
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints
from dypy._input.keywords import public_call
from dypy.results._dataset import Arrays, Dataset, Header, Variables, text_array
from dypy.results._intervals import between_runs
from dypy.results._nodes import node_coordinate, stored_nodes
from dypy.results._uncertainty import place_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False, kw_only=True)
class Result(dict[str, float], Dataset):
    """A dict from each equilibrium's label to its share, with zero shares left out.

    `frequencies[type]` and `payoffs[type]` are arrays [recorded generation, strategy], averaged over
    groups and runs, at `generations`. `final_counts[type]` is an array [run, group, strategy].
    On a network, `final_strategies` is an array [run, node], in the order of the labels in `nodes`. With `snapshots=`,
    `snapshots` is an array [snapshot, node], taken at `snapshot_generations`. Otherwise these are None.
    `mean_payoffs[type]` is the players' mean payoff at `generations`; it is None in a result from 0.1.0.
    With `keep_runs`, `run_frequencies[type]` is an array [run, recorded generation, strategy].
    """

    shares: InitVar[Floats]
    variances: InitVar[Floats]  # of each run's own share, by label
    player_labels: tuple[str, ...]
    strategy_labels: tuple[tuple[str, ...], ...]
    generations: Ints
    frequencies: list[Floats]
    payoffs: list[Floats]
    final_counts: list[NDArray[Any]]
    final_strategies: NDArray[np.int16] | None
    mean_payoffs: list[Floats] | None = None
    run_frequencies: list[Floats] | None = None
    nodes: list[Any] | None = None
    snapshots: NDArray[np.int16] | None = None
    snapshot_generations: Ints | None = None

    def __post_init__(self, shares: Floats, variances: Floats) -> None:
        self._shares, self._variances = shares, variances
        self.update((label, share) for label, share in zip(self.labels, shares.tolist(), strict=True) if share)

    def interval(self, label: str) -> tuple[float, float]:
        """The 95% confidence interval of an equilibrium's share."""
        index = place_of(label, self.labels, "an equilibrium")
        low, high = between_runs(self._shares[index], self._variances[index], len(self.final_counts[0]))
        return float(low), float(high)

    @public_call
    def plot(self, ax: "Axes | Iterable[object] | None" = None, **options: object) -> "Axes | Any":
        """Draw the trajectory with the graph options given, and return the axes drawn on."""
        from dypy.plotting._requests import plot_result

        return plot_result(self, ax, options)

    def _stored(self) -> tuple[Header, Arrays]:
        arrays: Arrays = {"shares": self._shares, "variances": self._variances, "generations": self.generations}
        for name in ("frequencies", "payoffs", "final_counts", "mean_payoffs", "run_frequencies"):
            arrays |= {f"{name}_{index}": own for index, own in enumerate(getattr(self, name) or ())}
        for name in ("final_strategies", "snapshots", "snapshot_generations"):
            if getattr(self, name) is not None:
                arrays[name] = getattr(self, name)
        if self.nodes is not None:
            arrays["nodes"] = stored_nodes(self.nodes)
        return {"kind": "Result", "player_labels": self.player_labels, "strategy_labels": self.strategy_labels}, arrays

    def _columns(self) -> Arrays:
        """A row for each generation, type and strategy."""
        players = text_array(self.player_labels).repeat([len(own) for own in self.strategy_labels])
        strategies = text_array(sum(self.strategy_labels, ()))
        return {
            "generation": self.generations.repeat(len(strategies)),
            "player": np.tile(players, len(self.generations)),
            "strategy": np.tile(strategies, len(self.generations)),
            "frequency": np.hstack(self.frequencies).ravel(),
            "payoff": np.hstack(self.payoffs).ravel(),
        }

    def _variables(self) -> tuple[Variables, Arrays]:
        strategies = tuple(dict.fromkeys(sum(self.strategy_labels, ())))
        places, count = [[strategies.index(label) for label in own] for own in self.strategy_labels], len(strategies)
        variables: Variables = {
            "share": (("equilibrium",), self._shares.copy()),
            "frequency": (("generation", "player", "strategy"), _aligned(self.frequencies, places, count)),
            "payoff": (("generation", "player", "strategy"), _aligned(self.payoffs, places, count)),
            "final_count": (("run", "group", "player", "strategy"), _aligned(self.final_counts, places, count)),
        }
        if self.final_strategies is not None:
            variables["final_strategy"] = (("run", "node"), self.final_strategies.copy())
        if self.mean_payoffs is not None:
            variables["mean_payoff"] = (("generation", "player"), np.column_stack(self.mean_payoffs))
        if self.run_frequencies is not None:
            dimensions = ("kept_run", "generation", "player", "strategy")
            variables["run_frequency"] = (dimensions, _aligned(self.run_frequencies, places, count))
        coordinates: Arrays = {} if self.nodes is None else {"node": node_coordinate(self.nodes)}
        if self.snapshots is not None and self.snapshot_generations is not None:
            variables["snapshot"] = (("snapshot_generation", "node"), self.snapshots.copy())
            coordinates["snapshot_generation"] = self.snapshot_generations.copy()
        return variables, coordinates | {
            "equilibrium": text_array(self.labels),
            "generation": self.generations.copy(),
            "player": text_array(self.player_labels),
            "strategy": text_array(strategies),
        }


def _aligned(by_type: list[NDArray[Any]], places: list[list[int]], strategies: int) -> NDArray[Any]:
    """One array [..., type, strategy], with NaN for the strategies that a type does not have."""
    shape = (*by_type[0].shape[:-1], len(by_type), strategies)
    whole = all(len(own) == strategies for own in places)
    joined = np.empty(shape, dtype=by_type[0].dtype) if whole else np.full(shape, np.nan)
    for player, (values, own) in enumerate(zip(by_type, places, strict=True)):
        joined[..., player, own] = values
    return joined
