"""Evolution on a network, with one player on each node."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, Values, refusal
from dypy._input.overrides import built_in
from dypy._model import CACHED_BYTES, NO_FLOATS, Model, PayoffTable, Start
from dypy.dynamics._adjacency import DEFAULT_WEIGHT, node_count
from dypy.dynamics._fitness import fitnesses
from dypy.dynamics._graph import Graph
from dypy.dynamics._node_fitness import fitness_table
from dypy.dynamics._node_start import is_by_node, node_start
from dypy.dynamics.dynamics import Dynamics
from dypy.games._matrix import PayoffMatrix

__all__ = ["NetworkDynamics"]

_RULES = ("birth-death", "death-birth", "imitation", "fermi")


@built_in
class NetworkDynamics(Dynamics):
    """A symmetric two-player game between neighbours. In each generation, one node is updated by `rule`.

    `network` is an undirected NetworkX graph or a symmetric adjacency matrix, and sets the population size.
    `rule` is "birth-death", "death-birth", "imitation" or "fermi". A node's payoff is the weighted mean
    over its neighbours, or the weighted sum with `accumulate=True`. `weight` is the edge attribute that holds
    the weights, or None for an unweighted network.
    """

    _keeps_individuals = True
    _self_interaction = False
    _inapplicable = {"self_interaction": False, "number_groups": 1}

    def __init__(
        self,
        payoff_matrix: PayoffMatrix,
        player_frequencies: Values,
        pop_size: int | None = None,
        *,
        network: object = None,
        rule: str = "death-birth",
        accumulate: bool = False,
        weight: str | None = DEFAULT_WEIGHT,
        **kwargs: Any,
    ) -> None:
        nodes = len(network) if isinstance(network, Graph) else node_count(network)
        if pop_size is not None and checks.integer("pop_size", pop_size, 0) != nodes:
            raise ValueError(refusal("pop_size", f"left out, or the network's {nodes:,} nodes", pop_size))
        super().__init__(payoff_matrix, player_frequencies, nodes, **kwargs)
        self.rule, self.accumulate = rule, accumulate
        self._check_options()
        self._graph = network if isinstance(network, Graph) else Graph(network, weight)

    @classmethod
    def _implied_pop_size(cls, pm: PayoffMatrix, keywords: Mapping[str, object], start_state: object) -> None:
        return None  # `__init__` asks the network, which a subclass may supply itself

    @classmethod
    def _shared_keywords(cls, keywords: Mapping[str, Any], varied: Collection[str]) -> dict[str, object]:
        if keywords.get("network") is None or "weight" in varied:
            return {}
        return {"network": Graph(keywords["network"], keywords.get("weight", DEFAULT_WEIGHT))}

    def _check_options(self) -> None:
        if not isinstance(self.rule, str) or self.rule not in _RULES:
            error = ValueError if isinstance(self.rule, str) else TypeError
            raise error(refusal("rule", f"one of {', '.join(map(repr, _RULES))}", self.rule))
        checks.flag("accumulate", self.accumulate)
        if self.pm.num_player_types > 1 or self._table.coplayers > 1:
            raise ValueError(
                f"NetworkDynamics needs a symmetric game of two players; got {self.pm.num_player_types} player "
                f"type(s) and {self._table.coplayers + 1} players"
            )
        if self.rule == "fermi" and self.fitness_func != "exponential":
            allowed = "left out with rule='fermi', which compares payoffs"
            raise ValueError(refusal("fitness_func", allowed, self.fitness_func))
        if self._tabulate is False and not isinstance(self.fitness_func, str):
            raise ValueError(
                refusal("tabulate", "left out on a network, where fitness_func is always tabulated", False)
            )
        if self._table.bias and self._table.conformity != 1:
            raise ValueError(refusal("conformity", "1 on a network", self._table.conformity))

    def _start(self, start_state: object) -> Start:
        graph, names = self._graph, self._payoffs.names
        if graph.last_start[0] is start_state and graph.last_start[1] == names:
            return graph.last_start[2]
        if not is_by_node(start_state, graph.nodes, names):
            try:
                return super()._start(start_state)
            except ValueError as error:
                hint = "To give each node its strategy, use a dict by node or a flat list of labels."
                raise ValueError(f"{error}. {hint}") from None
        graph.last_start = start_state, names, node_start(start_state, graph.nodes, names)
        return graph.last_start[2]

    def _checked_table(self) -> PayoffTable:
        self._check_options()
        self._matrix, table = self._edge_game()
        return table

    def _compiled(self, model: Model) -> Model:
        graph, matrix = self._graph, self._matrix
        midpoints = fitness = NO_FLOATS
        if not isinstance(self.fitness_func, str):
            midpoints, fitness = fitness_table(graph, matrix, self.accumulate, self._user_fitness)
        degree = len(graph.neighbours) / len(graph)
        # Strategies, a tree, and tallies at hubs; then the sums behind the recorded payoffs.
        memory = int(len(graph) * (38 + 8 * min(len(matrix), degree))) + matrix.nbytes
        return model._replace(
            kernel="network",
            settings={
                "rule": str(self.rule),
                "accumulate": bool(self.accumulate),
                "lowest_payoff": self._table.lows[0],
                "highest_payoff": self._table.highs[0],
                "total_strength": graph.total_strength,
                "offsets": graph.offsets,
                "neighbours": graph.neighbours,
                "weights": graph.weights,
                "running_weights": graph.running_weights,
                "matrix": matrix,
                "tabled_midpoints": midpoints,
                "tabled_fitness": fitness,
            },
            players=len(graph),
            lanes=min(32, max(1, CACHED_BYTES // (memory + len(graph.neighbours)))),
            cost=15 + degree,
            memory=memory,
        )

    def _edge_game(self) -> tuple[Floats, PayoffTable]:
        """The kernel's payoffs for one edge, and a table whose unit and bounds are those of a node's payoff."""
        graph, table = self._graph, self._payoffs.table(self.num_players, False)
        # Conformity to the neighbours is a bonus for each one that plays alike.
        matrix = table.entries.reshape(table.strategies, -1) + np.diag(table.diagonal + table.bias)
        if not self.accumulate:
            return matrix, table._replace(lows=(float(matrix.min()),), highs=(float(matrix.max()),))
        # A constant in the payoffs no longer cancels, since nodes differ in how often they earn it.
        matrix = (matrix + table.offsets[0] / table.unit) * min(graph.weight_unit, 1)
        unit = table.unit * max(graph.weight_unit, 1)
        bounds = np.outer([matrix.min(), matrix.max()], [graph.weakest, graph.strongest])
        if not math.isfinite(float(np.abs(bounds).max()) * unit):
            raise ValueError(
                "with accumulate=True, a payoff times the sum of a node's weights must be finite; got a sum of "
                f"{graph.strongest * graph.weight_unit:g}, with which it overflows. Scale the payoffs or weights down."
            )
        lows, highs = (float(bounds.min()),), (float(bounds.max()),)
        return matrix, table._replace(unit=unit, offsets=(0.0,), lows=lows, highs=highs)

    def _user_fitness(self, payoffs: Floats) -> Floats:
        return fitnesses(
            self.fitness_func, payoffs * self._table.unit + self._table.offsets[0], self.selection_strengthI
        )
