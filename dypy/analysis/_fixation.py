"""The fate of mutants among residents."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from dypy._definition import Definition
from dypy._input import checks
from dypy._input.checks import Floats, Values, Whole
from dypy._input.keywords import public_call
from dypy._logs import exp_of
from dypy.analysis import _network, _two_strategies
from dypy.analysis._markov.gth import Fate
from dypy.analysis._population import Population
from dypy.analysis._reach import Reach
from dypy.dynamics._build import declared_by
from dypy.dynamics._well_mixed.laws import LARGEST_TRUE_LOG

# Under Wright-Fisher and on networks, the conditional time divides by the chance of fixation. So it keeps the digits
# that the chance's logarithm does.
_LEAST_LOG_FIXATION = -1e9
_ALONE = "a population of the mutant and the resident alone"

StartState = Values | Sequence[str] | Mapping[Any, object]


@public_call
def fixation_probability(
    sim: Definition,
    mutant: Whole | str,
    resident: Whole | str,
    pop_size: Whole | None = None,
    *,
    start_state: StartState | None = None,
    log: bool = False,
) -> float:
    """Compute the chance that a mutant strategy takes over the population before it dies out.

    Parameters
    ----------
    sim : GameDynamicsWrapper
        With one player type, under `Moran`, `WrightFisher`, `PairwiseComparison` or, on up to 20 nodes,
        `NetworkDynamics`.
    mutant, resident : int or str
        The two strategies that are played.
    pop_size : int, optional
        The default is that of `sim`'s `dynamics_kwargs` or network, or of the counts in `start_state`, or else 100.
    start_state : array_like or dict, optional
        As for `simulate`: counts or shares by strategy, or each node's strategy. The default is one mutant. Counts
        are placed on a network uniformly at random.
    log : bool, default False
        True returns the natural logarithm, which is still right where the chance is too small for a float.

    Returns
    -------
    float
        The fixation probability.

    Notes
    -----
    **Mutation goes on during the contest**, and is refused if it can lead to a third strategy. For the textbook's
    value, set `mu=0`, or read `rare_mutation_limit(sim).fixation`. With a `num_gens`, `frac_invasions` looks at the
    last generation instead, so it then agrees only without mutation.

    Examples
    --------
    >>> from dypy import GameDynamicsWrapper, Moran, analysis, games
    >>> sim = GameDynamicsWrapper(games.PrisonersDilemma, Moran)
    >>> round(analysis.fixation_probability(sim, "Defect", "Cooperate", pop_size=100), 8)
    0.79606108
    >>> round(analysis.fixation_probability(sim, "Defect", "Cooperate", start_state=[97, 3]), 4)
    0.9913
    """
    log = checks.flag("log", log)
    reach = Reach("fixation_probability", "sim.measure(measures.Fixation(...))")
    population, log_fate = _contest(reach, sim, mutant, resident, pop_size, start_state)
    logarithm = float(reach.robustly(population, lambda tried: np.array(log_fate(tried, with_times=False).fixation)))
    if log and -math.inf < logarithm <= -LARGEST_TRUE_LOG:
        raise reach.refusal(f"a logarithm above {-LARGEST_TRUE_LOG:g}, or log=False", "stronger selection than that")
    return logarithm if log else math.exp(logarithm)


@public_call
def fixation_time(
    sim: Definition,
    mutant: Whole | str,
    resident: Whole | str,
    pop_size: Whole | None = None,
    *,
    start_state: StartState | None = None,
    conditional: bool = True,
) -> float:
    """Compute the mean number of generations until a mutant strategy has taken over.

    Parameters
    ----------
    sim, mutant, resident, pop_size, start_state
        As for `fixation_probability`.
    conditional : bool, default True
        True counts the contests that the mutant wins, and is refused if it cannot win. False counts all, until the
        mutant has taken over or died out, or a network has frozen with both strategies present.

    Returns
    -------
    float
        The mean time. It is `inf` beyond 1.8e308, or where a contest may never end.

    Examples
    --------
    >>> from dypy import GameDynamicsWrapper, Moran, analysis, games
    >>> sim = GameDynamicsWrapper(games.PrisonersDilemma, Moran)
    >>> round(analysis.fixation_time(sim, "Defect", "Cooperate", pop_size=100), 3)
    921.518
    """
    conditional = checks.flag("conditional", conditional)
    reach = Reach("fixation_time", "sim.measure(measures.FixationTime(...))")
    population, log_fate = _contest(reach, sim, mutant, resident, pop_size, start_state)
    divides = population.laws[0].is_generational or declared_by(sim.dynamics_cls).has_nodes

    def log_time(tried: Population) -> Floats:
        fixation, until_fixed, until_either = log_fate(tried, with_times=True)
        if conditional and fixation == -math.inf:
            raise reach.refusal("a mutant that can take over, or conditional=False", "a fixation probability of 0")
        if conditional and divides and fixation < _LEAST_LOG_FIXATION:
            needed = f"a fixation probability of at least exp({_LEAST_LOG_FIXATION:g}), or conditional=False"
            raise reach.refusal(needed, f"exp({fixation:g})")
        return np.array(until_fixed if conditional else until_either)

    return float(exp_of(reach.robustly(population, log_time)))


def _contest(
    reach: Reach, sim: Definition, mutant: object, resident: object, pop_size: object, start_state: object
) -> tuple[Population, Callable[..., Fate]]:
    """The checked population, and the function that solves it."""
    population = reach.population(
        sim, pop_size, one_type=True, networks=True, start_state=start_state, in_contests=True
    )
    names = population.game.names
    pair = [names.index_of("mutant", mutant), names.index_of("resident", resident)]
    if pair[0] == pair[1]:
        raise ValueError(checks.refusal("resident", "another strategy than the mutant's", resident))
    if population.game.strategies[0] > 2 and np.delete(population.laws[0].mutations[pair], pair, axis=1).any():
        raise ValueError(
            f"{reach.refusal(_ALONE, 'mutation to other strategies')} "
            "For fixation without mutation, set mu=0, or read rare_mutation_limit(sim, pop_size).fixation."
        )
    mutants = 1
    if start_state is not None:
        counts = population.model.start.counts[0]
        if others := set(np.flatnonzero(counts).tolist()) - set(pair):
            raise reach.refusal(_ALONE, f"a start_state that also holds {names.strategies[0][min(others)]!r}")
        mutants = int(counts[pair[0]])
    log_fate = _network.log_fate if declared_by(sim.dynamics_cls).has_nodes else _two_strategies.log_fate
    return population, partial(log_fate, reach, pair=pair, mutants=mutants)
