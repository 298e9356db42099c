"""The result of `simulate` and `simulate_many`."""

from typing import Any

from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints, nearest, refusal
from dypy.results._dataset import Dataset
from dypy.results._intervals import between_runs


class Result(dict[str, float], Dataset):
    """A dict from each equilibrium's label to its share, with zero shares left out.

    `frequencies[type]` and `payoffs[type]` are arrays [recorded generation, strategy], averaged over
    groups and runs, at `generations`. `final_counts[type]` is an array [run, group, strategy].
    On a network, `final_strategies` is an array [run, node]; otherwise it is None.
    """

    def __init__(
        self,
        *,
        labels: tuple[str, ...],
        shares: Floats,
        variances: Floats,
        player_labels: tuple[str, ...],
        strategy_labels: tuple[tuple[str, ...], ...],
        generations: Ints,
        frequencies: list[Floats],
        payoffs: list[Floats],
        final_counts: list[NDArray[Any]],
        final_strategies: NDArray[Any] | None,
        seed: int,
        parameters: dict[str, Any],
        version: str,
    ) -> None:
        super().__init__((label, share) for label, share in zip(labels, shares.tolist(), strict=True) if share)
        self.labels = labels
        self._shares = shares
        self._variances = variances  # of each run's own share, by label
        self.player_labels = player_labels
        self.strategy_labels = strategy_labels
        self.generations = generations
        self.frequencies = frequencies
        self.payoffs = payoffs
        self.final_counts = final_counts
        self.final_strategies = final_strategies
        self.seed = seed
        self.parameters = parameters
        self.version = version

    def interval(self, label: str) -> tuple[float, float]:
        """The 95% confidence interval of an equilibrium's share."""
        if label not in self.labels:
            raise ValueError(f"{refusal('label', 'an equilibrium', label)}. {nearest(str(label), self.labels)}")
        index = self.labels.index(label)
        return between_runs(float(self._shares[index]), float(self._variances[index]), len(self.final_counts[0]))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the trajectory with the graph options given, and return the axes drawn on."""
        from dypy.plotting._requests import plot_result

        return plot_result(self, ax, options)
