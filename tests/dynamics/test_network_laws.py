"""NetworkDynamics against the enumerated chain, and against what is known of it."""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations
from typing import Any

import networkx as nx
import numpy as np
import pytest
from goodness import PLAUSIBLE, REJECTED, count_rows, p_value
from models import PD, random_payoffs, simulation
from reference import mix, normalised, replaced

import dypy

RULES = ["birth-death", "death-birth", "imitation", "fermi"]


def adjacency(size, edges):
    matrix = np.zeros((size, size))
    for one, other, *weight in edges:
        matrix[one, other] = matrix[other, one] = weight[0] if weight else 1
    return matrix


KITE = adjacency(5, [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])
WEIGHTED = adjacency(4, [(0, 1, 0.3), (0, 2, 1.7), (1, 2, 0.6), (2, 3, 1.1), (1, 1, 0.8)])
# Node 0 has enough neighbours for the kernel to keep a tally of them.
HUB = adjacency(7, [*((0, leaf) for leaf in range(1, 7)), (1, 2), (2, 3)])
WEIGHTED_HUB = adjacency(6, [*((0, leaf, 0.1 + leaf / 7) for leaf in range(6)), (1, 2, 0.9)])
# More nodes than one level of the kernel's tree holds.
TADPOLE = adjacency(10, [*((node, node + 1) for node in range(9)), (9, 5), (0, 8)])
TWO, THREE = np.array([[1.0, 2.6], [2.1, 0.2]]), random_payoffs(3, 3, seed=1)
LETHAL = [[1, 2.6, 0], [2.1, 0.2, 0], [-1e18, -1e18, 1e18]]


@dataclass(frozen=True, eq=False)
class Chain:
    """The law as the model page states it. A state is a tuple of the nodes' strategies."""

    network: Any
    game: Any
    start: tuple
    rule: str = "death-birth"
    selection_strength: float = 0.8
    accumulate: bool = False
    fitness_func: Any = "exponential"
    mu: Any = 0
    mutation_matrix: Any = None
    bias_strength: float = 0

    def payoff(self, state, node, own):
        weights = self.network[node]
        bias = self.bias_strength
        total = sum(
            w * ((1 - bias) * self.game[own][s] + bias * (own == s)) for w, s in zip(weights, state, strict=True)
        )
        return total if self.accumulate else total / sum(weights)

    def chances(self, weights, payoffs):
        w, best = self.selection_strength, max(u for weight, u in zip(weights, payoffs, strict=True) if weight)
        named = {"exponential": lambda u, w: math.exp(w * (u - best)), "linear": lambda u, w: 1 - w + w * u}
        fitness = named.get(self.fitness_func, self.fitness_func)
        products = [weight and weight * fitness(u, w) for weight, u in zip(weights, payoffs, strict=True)]
        return normalised(products if any(products) else weights)

    def mutants(self, strategy):
        """The chance of a mutation to each strategy."""
        k = len(self.game)
        if self.mutation_matrix is not None:
            return {j: chance for j, chance in enumerate(self.mutation_matrix[strategy]) if j != strategy}
        return dict.fromkeys(range(k), (self.mu[strategy] if isinstance(self.mu, list) else self.mu) / k)

    def mutated(self, strategy, otherwise):
        mutants = self.mutants(strategy)
        return mix([(1, mutants), (1 - sum(mutants.values()), otherwise)])

    def update(self, state, payoffs, node):
        """The law of the next strategy of the node that was drawn."""
        weights = list(self.network[node])
        if self.rule == "fermi":
            gaps = [min(700, self.selection_strength * (payoffs[node] - u)) for u in payoffs]
            copied = [chance / (1 + math.exp(gap)) for chance, gap in zip(normalised(weights), gaps, strict=True)]
            moves = [(chance, {s: 1}) for chance, s in zip(copied, state, strict=True)]
            return self.mutated(state[node], mix([*moves, (1 - sum(copied), {state[node]: 1})]))
        if self.rule == "imitation":
            weights[node] += sum(weights) / np.count_nonzero(weights)
        parents = zip(self.chances(weights, payoffs), state, strict=True)
        return mix((chance, self.mutated(s, {s: 1})) for chance, s in parents)

    def step(self, state):
        nodes = range(len(state))
        payoffs = [self.payoff(state, node, state[node]) for node in nodes]
        if self.rule == "birth-death":
            events = [
                (birth * death, node, self.mutated(state[parent], {state[parent]: 1}))
                for parent, birth in enumerate(self.chances([1] * len(state), payoffs))
                for node, death in enumerate(normalised(self.network[parent]))
                if death
            ]
        else:
            events = [(1 / len(state), node, self.update(state, payoffs, node)) for node in nodes]
        return mix((chance, {replaced(state, node, s): p for s, p in law.items()}) for chance, node, law in events)

    @cache  # noqa: B019
    def after(self, generations):
        law, step = {self.start: 1.0}, cache(self.step)
        for _ in range(generations):
            law = mix((chance, step(state)) for state, chance in law.items())
        return law

    def recorded_payoffs(self, state):
        nodes = range(len(state))
        return [
            np.mean([self.payoff(state, node, own) for node in nodes if state[node] == own or own not in state])
            for own in range(len(self.game))
        ]

    def simulate(self, runs, generations):
        options = {name: value for name, value in vars(self).items() if name not in ("game", "start", "bias_strength")}
        game = dypy.MatrixGame(self.game, bias_strength=self.bias_strength)
        sim = simulation(game, dypy.NetworkDynamics, **options)
        return sim.simulate_many(runs, generations, start_state=list(self.start), seed=7, record_every=generations)


def threshold(payoff, w):
    return max(0, payoff - 1.2) + w - 0.8 if payoff > 1.2 else 0


def quadratic(payoff, w):
    return 12 + (w * payoff) ** 2


CASES = {
    "plain": Chain(KITE, TWO, (0, 1, 0, 1, 1), selection_strength=1),
    "weak": Chain(KITE, TWO, (0, 1, 0, 1, 1), selection_strength=0.28),
    "accumulated": Chain(KITE, TWO + 1, (0, 1, 0, 1, 1), accumulate=True, selection_strength=0.3, mu=0.1),
    "weighted": Chain(WEIGHTED, THREE, (0, 1, 2, 1), mu=[0.2, 0, 0.05]),
    "weighted and weak": Chain(WEIGHTED, TWO, (0, 1, 1, 0), selection_strength=0.28),
    "weighted and accumulated": Chain(WEIGHTED * 3, TWO - 1, (0, 1, 1, 0), accumulate=True, selection_strength=0.3),
    "hub": Chain(HUB, TWO, (1, 1, 0, 1, 1, 0, 1), selection_strength=0.5, mutation_matrix=[[0.9, 0.1], [0.03, 0.97]]),
    "weighted hub": Chain(WEIGHTED_HUB, THREE, (0, 1, 2, 1, 2, 0), accumulate=True),
    "two levels": Chain(TADPOLE, TWO, (0, 1, 0, 1, 1, 0, 0, 1, 1, 0), selection_strength=1),
    "steep": Chain(TADPOLE, LETHAL, (0, 1, 0, 1, 1, 0, 0, 1, 2, 0), selection_strength=0.4),
    "conformity": Chain(KITE, TWO * 2, (0, 1, 0, 1, 1), bias_strength=0.4),
    "linear": Chain(KITE, TWO, (0, 1, 0, 1, 1), fitness_func="linear"),
    "linear and accumulated": Chain(WEIGHTED / 4, TWO * 2, (0, 1, 1, 0), fitness_func="linear", accumulate=True),
    "function": Chain(WEIGHTED, THREE + 0.3, (0, 1, 2, 1), fitness_func=threshold),
    "flat function": Chain(HUB, TWO * 2, (0, 1, 1, 1, 1, 1, 1), fitness_func=quadratic),
}
CHAINS = {
    f"{name}, {rule}": replace(chain, rule=rule)
    for name, chain in CASES.items()
    for rule in RULES
    if rule != "fermi" or chain.fitness_func == "exponential"
}
WRONG = {name: replace(chain, selection_strength=chain.selection_strength + 0.2) for name, chain in CHAINS.items()}


@pytest.mark.parametrize("name", CHAINS)
def test_the_law_of_a_few_steps(name, build):
    seen = count_rows(CHAINS[name].simulate(100_000, 4).final_strategies)
    assert p_value(seen, CHAINS[name].after(4)) > PLAUSIBLE
    assert p_value(seen, WRONG[name].after(4)) < REJECTED


@pytest.mark.parametrize("name", CHAINS)
def test_recorded_payoffs_and_counts_are_those_of_the_nodes(name):
    chain = CHAINS[name]
    result = chain.simulate(30, 25)
    expected = np.mean([chain.recorded_payoffs(state) for state in result.final_strategies.tolist()], axis=0)
    rounding = 1e-13 * np.abs(chain.game).max()
    np.testing.assert_allclose(result.payoffs[0][0], chain.recorded_payoffs(chain.start), atol=rounding)
    np.testing.assert_allclose(result.payoffs[0][-1], expected, atol=rounding)
    counts = [np.bincount(state, minlength=len(chain.game)) for state in result.final_strategies]
    assert np.array_equal(result.final_counts[0][:, 0], counts)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("accumulate", [False, True])
def test_huge_payoffs_do_not_overflow(rule, accumulate):
    chain = Chain(HUB, np.array(PD) * 2.0**1000, (0, 1, 0, 1, 0, 0, 1), rule, accumulate=accumulate, mu=0.1)
    result = chain.simulate(30_000, 3)
    assert p_value(count_rows(result.final_strategies), chain.after(3)) > PLAUSIBLE
    assert np.isfinite(result.payoffs[0]).all()


def test_counts_are_placed_uniformly(build):
    sim = simulation(THREE, dypy.NetworkDynamics, network=KITE)
    seen = count_rows(sim.simulate_many(30_000, 0, start_state=[1, 2, 2], seed=1).final_strategies)
    assert p_value(seen, dict.fromkeys(permutations([0, 1, 1, 2, 2]), 1 / 30)) > PLAUSIBLE


def test_the_default_start_draws_each_node_uniformly(build):
    seen = count_rows(
        simulation(PD, dypy.NetworkDynamics, network=KITE).simulate_many(30_000, 0, seed=1).final_strategies
    )
    assert p_value(seen, dict.fromkeys(np.ndindex(*[2] * 5), 1 / 32)) > PLAUSIBLE


def fixation(network, payoffs, runs, **options):
    """The chance that a mutant of strategy 0 takes over, and its standard error."""
    sim = simulation(payoffs, dypy.NetworkDynamics, network=network, **options)
    result = sim.frac_invasions(0, runs, 10**9, tolerance=0, seed=3)
    assert result.unfinished == 0
    return result.probability, math.sqrt(result.probability * (1 - result.probability) / runs)


def constant_fitness(network, advantage, runs):
    options = {"rule": "birth-death", "fitness_func": "linear", "selection_strength": 1}
    return fixation(network, [[advantage] * 2, [1, 1]], runs, **options)


def moran_fixation(advantage, size):
    return (1 - 1 / advantage) / (1 - advantage**-size)


@pytest.mark.parametrize(
    "network",
    [
        nx.cycle_graph(12),
        nx.petersen_graph(),
        nx.grid_2d_graph(4, 4, periodic=True),
        # Unequal degrees, but equal sums of weights.
        adjacency(4, [(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 0, 1), (0, 2, 2), (1, 1, 2), (3, 3, 2)]),
    ],
)
def test_isothermal_theorem(network):
    chance, error = constant_fitness(network, 1.2, 60_000)
    assert abs(chance - moran_fixation(1.2, len(network))) < 4 * error
    assert abs(chance - moran_fixation(1.25, len(network))) > 6 * error


@pytest.mark.parametrize("advantage", [1.2, 0.9])
def test_the_star_amplifies_selection(advantage):
    leaves, r = 15, advantage
    chance, error = constant_fitness(nx.star_graph(leaves), r, 20_000)
    # The chain of (centre, mutant leaves) has a martingale, which gives the chance in closed form.
    centre, leaf = (leaves * r + 1) / (r * (leaves + r)), (leaves + r) / (r * (leaves * r + 1))
    exact = (1 - (centre + leaves * leaf) / (leaves + 1)) / (1 - centre * leaf**leaves)
    assert abs(chance - exact) < 4 * error
    assert (chance - moran_fixation(r, leaves + 1)) * np.sign(r - 1) > 6 * error


@pytest.mark.parametrize("network", [nx.cycle_graph(16), nx.grid_2d_graph(5, 5, periodic=True)])
def test_death_birth_favours_cooperation_where_benefit_over_cost_exceeds_the_degree(network):
    size, degree = len(network), 2 * network.number_of_edges() // len(network)
    critical = (size - 2) / (size / degree - 2)  # tends to the degree in a large network

    def excess(ratio, rule):
        donation = [[ratio - 1, -1], [ratio, 0]]
        chance, error = fixation(network, donation, 60_000, rule=rule, selection_strength=0.04)
        return (chance - 1 / size) / error

    assert excess(0.5 * critical, "death-birth") < -4
    assert abs(excess(critical, "death-birth")) < 4
    assert excess(1.5 * critical, "death-birth") > 4
    assert excess(1.5 * critical, "birth-death") < -4


def test_a_complete_graph_with_loops_is_the_moran_process():
    chance, error = fixation(np.ones((100, 100)), [[1, 5], [0, 3]], 2_000, rule="birth-death")
    assert abs(chance - 0.79606108) < 4 * error
