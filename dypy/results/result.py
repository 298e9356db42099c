"""The result of `simulate` and `simulate_many`."""

from __future__ import annotations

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
class Result(Dataset, dict[str, float]):
    """What `simulate` and `simulate_many` return: a dict from equilibrium to fraction, with the trajectory attached.

    The fraction is of the runs, or with `class_end=False` of the recorded generations. Equilibria that never occurred
    are left out, so use `result.get(label, 0)` where that may happen. It equals a plain dict with those fractions, and
    another result only if their trajectories are equal too.

    Attributes
    ----------
    generations : ndarray
        The recorded generations.
    frequencies, payoffs : list of ndarray
        For each player type, the strategies' shares or payoffs as `[recorded generation, strategy]`. They are means
        over groups and runs.
    mean_payoffs : list of ndarray
        For each type, the players' mean payoff by recorded generation. `frequencies` times `payoffs` is not it, since
        both are means.
    final_counts : list of ndarray
        For each type, the last counts as `[run, group, strategy]`.
    run_frequencies : list of ndarray or None
        With `keep_runs`, for each type, the shares as `[run, recorded generation, strategy]`.
    final_strategies : ndarray or None
        On a network, each node's last strategy as `[run, node]`, unless several runs' would take over 256 MB.
    nodes : list or None
        On a network, the nodes' labels in that order.
    snapshots, snapshot_generations : ndarray or None
        With `snapshots`, each node's strategy as `[snapshot, node]`, and each snapshot's generation.
    labels, player_labels, strategy_labels : tuple
        All equilibria, with "Unclassified" last; the types; and each type's strategies.
    seed, parameters, version
        The seed, a dict of the call's arguments, and the version of DyPy that ran it.

    Examples
    --------
    >>> from dypy import GameDynamicsWrapper, WrightFisher, games
    >>> result = GameDynamicsWrapper(games.PrisonersDilemma, WrightFisher).simulate_many(seed=1)
    >>> result
    {'Defection': 1.0}
    >>> result.frequencies[0].shape
    (301, 2)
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
        """Give the 95% confidence interval of an equilibrium's fraction.

        Parameters
        ----------
        label : str
            The equilibrium.

        Returns
        -------
        low, high : float
            The interval's ends.

        Examples
        --------
        >>> from dypy import GameDynamicsWrapper, WrightFisher, games
        >>> result = GameDynamicsWrapper(games.PrisonersDilemma, WrightFisher).simulate_many(seed=1)
        >>> [round(end, 3) for end in result.interval("Defection")]
        [0.963, 1.0]
        """
        index = place_of(label, self.labels, "an equilibrium")
        low, high = between_runs(self._shares[index], self._variances[index], len(self.final_counts[0]))
        return float(low), float(high)

    @public_call
    def plot(self, ax: Axes | Iterable[object] | None = None, **options: object) -> Axes | Any:
        """Draw the shares over the generations, in a panel for each player type. Kept runs lie thin beneath.

        Letter case and underscores in the options' names do not matter. docs/reference/figures.md shows them at work.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw, with one for each panel. By default a new figure is made.
        **options
            Those below. The same go in the dicts `graph=` and `histogram=` of a run.

        Returns
        -------
        Axes or ndarray of Axes
            The axes drawn on. Several come as a flat array, row by row.

        Other Parameters
        ----------------
        save : str or path
            Writes the whole figure, all or nothing, into a folder that exists, at 300 dpi unless `savefig.dpi` is set.
            The suffix picks the format. Without one, `.png` or your `savefig.format` is added.
        histogram : bool
            Draw the runs by each strategy's final count, summed over groups, instead.
        area : bool
            Stack the shares as areas.
        graph_payoffs : bool
            Add a panel of payoffs beside each panel of shares.
        payoffLine, modeStratLine, meanStratLine : bool
            Add a strip under the axes in the colour of the best-paid strategy, played or not; of the commonest; or of
            the one nearest to the population's mean strategy index.
        title : str or callable
            A title, or a function that makes one from the player type's or panel's index.
        y_label : str
            The vertical axis's label.
        colors : list or dict
            Colours in order or by label, in place of the colour-blind-safe defaults. A short list repeats, with
            dashes or hatching.
        shading : str or Colormap
            Colour the strategies along a gradient: "red", "green", "blue", "redblue", or a colormap or its name.
        lineArray : list of tuple
            Reference lines, each as `(x0, x1, y0, y1)`.
        legend_location : str
            A matplotlib location such as "upper right", which moves the legend inside the axes.
        nolegend, grid, hide_markers : bool
            Leave out the legend or colour bar; add grid lines; leave out the markers on lines.
        smallfont, largefont : bool
            Use 0.83 or 1.44 times matplotlib's font size.
        options : list of str
            Flags by name: `options=["area"]` means `area=True`.

        Examples
        --------
        >>> from dypy import GameDynamicsWrapper, Moran, games
        >>> result = GameDynamicsWrapper(games.HawkDove, Moran).simulate_many(seed=1)
        >>> ax = result.plot(area=True, title="Hawks and doves", save="contest.pdf")
        """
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

    def _table_shape(self) -> tuple[int, int]:
        return len(self.generations), sum(map(len, self.strategy_labels))

    def _columns(self, blocks: slice) -> Arrays:
        """A row for each generation, type and strategy."""
        players = text_array(self.player_labels).repeat([len(own) for own in self.strategy_labels])
        strategies, generations = text_array(sum(self.strategy_labels, ())), self.generations[blocks]
        return {
            "generation": generations.repeat(len(strategies)),
            "player": np.tile(players, len(generations)),
            "strategy": np.tile(strategies, len(generations)),
            "frequency": np.hstack([own[blocks] for own in self.frequencies]).ravel(),
            "payoff": np.hstack([own[blocks] for own in self.payoffs]).ravel(),
        }

    def _variables_bytes(self) -> int:
        """Each type gets room for the strategies of all."""
        by_strategy = self.frequencies, self.payoffs, self.final_counts, self.run_frequencies
        states = sum(own[..., 0].size for by_type in by_strategy for own in by_type or ())
        copied = self.generations, self.final_strategies, self.snapshots, *(self.mean_payoffs or ())
        strategies = len(set(sum(self.strategy_labels, ())))
        return 8 * states * strategies + sum(own.nbytes for own in copied if own is not None)

    def _variables(self) -> tuple[Variables, Arrays]:
        strategies = tuple(dict.fromkeys(sum(self.strategy_labels, ())))
        place = {label: index for index, label in enumerate(strategies)}
        places, count = [[place[label] for label in own] for own in self.strategy_labels], len(strategies)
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
