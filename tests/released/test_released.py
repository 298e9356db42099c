"""What users wrote for 0.1.0, or saved with it, still works."""

import pickle
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from models import PD, simulation
from released_jobs import CHECKPOINTED, CHECKPOINTED_WITH_MEASURES

import dypy
from dypy._version import SAME_STREAMS
from dypy.engine import run

FIXTURES = Path(__file__).parent / "fixtures"
PROCESSES = "Dynamics Moran NetworkDynamics PairwiseComparison Replicator RothErev WrightFisher"
GAMES = "Game MatrixGame SymmetricNPlayerGame"
NAMES = {
    "dypy": f"{PROCESSES} {GAMES} GameDynamicsWrapper VariedGame __version__ build_info load",
    "dypy.analysis": "RareMutationLimit RestPoint StationaryDistribution fixation_probability fixation_time "
    "rare_mutation_limit rest_points selection_gradient stationary_distribution",
    "dypy.dynamics": PROCESSES,
    "dypy.dynamics.dynamics": "Dynamics DynamicsSimulator",
    "dypy.dynamics.moran": "Moran",
    "dypy.dynamics.network": "NetworkDynamics",
    "dypy.dynamics.pairwise": "PairwiseComparison",
    "dypy.dynamics.replicator": "Replicator",
    "dypy.dynamics.roth_erev": "RothErev",
    "dypy.dynamics.wright_fisher": "WrightFisher",
    "dypy.games": f"{GAMES} BattleOfTheSexes Coordination CostlySignalling HawkDove HawkDoveBourgeois PrisonersDilemma "
    "PublicGoods RepeatedPrisonersDilemma RockPaperScissors StagHunt",
    "dypy.games.game": GAMES,
    "dypy.plotting": "gradient invasion_diagram network simplex",
    "dypy.results": "InvasionResult Result SweepResult",
    "dypy.wrapper": "GameDynamicsWrapper VariedGame",
}


@pytest.mark.parametrize("module", NAMES)
def test_names_import_from_where_they_did(module):
    found = {}
    exec(f"from {module} import *", found)
    assert set(NAMES[module].split()) <= found.keys() & set(import_module(module).__all__)


@pytest.mark.parametrize("name", CHECKPOINTED)
def test_a_checkpoint_resumes_with_nothing_run_again(name, tmp_path, monkeypatch):
    path = shutil.copy(FIXTURES / f"{name}-0.1.0.checkpoint", tmp_path)
    expected = CHECKPOINTED[name](seed=1)
    monkeypatch.setattr(run, "run_piece", lambda *_: pytest.fail("a finished piece was run again"))
    resumed = CHECKPOINTED[name](checkpoint=path)
    assert resumed.seed == 1 and dypy.__version__ in SAME_STREAMS
    assert np.array_equal(resumed.data, expected.data) if name == "sweep" else resumed == expected


def test_a_half_done_checkpoint_is_finished_in_the_new_format(tmp_path):
    path, sim = shutil.copy(FIXTURES / "half-done-0.1.0.checkpoint", tmp_path), simulation(PD)
    expected = sim.simulate_many(20, 40, 12, class_end=False, burn=5, seed=1)
    for _ in range(2):
        resumed = sim.simulate_many(20, 40, 12, class_end=False, burn=5, checkpoint=path)
        assert resumed.mean_payoffs is None  # The first eight runs kept none.
        assert resumed.to_xarray().equals(expected.to_xarray().drop_vars("mean_payoff"))
        assert resumed.interval("Strategy 1") == expected.interval("Strategy 1")


@pytest.mark.parametrize("name", CHECKPOINTED_WITH_MEASURES)
def test_a_checkpoint_with_measures_resumes(name, tmp_path, monkeypatch):
    path = shutil.copy(FIXTURES / f"{name}-0.1.1.checkpoint", tmp_path)
    expected = CHECKPOINTED_WITH_MEASURES[name](seed=1).to_xarray()
    monkeypatch.setattr(run, "run_piece", lambda *_: pytest.fail("a finished piece was run again"))
    assert CHECKPOINTED_WITH_MEASURES[name](checkpoint=path).to_xarray().equals(expected)


def test_pickled_results_load_whole(tmp_path):
    old = pickle.loads((FIXTURES / "results-0.1.0.pickle").read_bytes())
    assert old["two-types"] == {"Unclassified": 1}
    assert old["two-types"].interval("Unclassified") == pytest.approx((0.4385, 1), abs=1e-4)
    assert old["network"].final_strategies.shape == (3, 12)
    assert old["sweep"].marginalize(hare=2).data.sum() == pytest.approx(1)
    for name in ("two-types", "network", "sweep"):
        old[name].save(tmp_path / "again.npz")
        assert dypy.load(tmp_path / "again.npz").to_pandas().equals(old[name].to_pandas())
    assert old["invasion"].unfinished == 0 and old["invasion"].interval()[0] < float(old["invasion"])
    assert old["stationary"].mean.sum() == pytest.approx(4) and old["limit"].labels == ("C", "D")
    assert np.allclose(old["rest points"][-1].state, [2 / 3, 1 / 3]) and old["rest points"][-1].is_ess
    assert str(old["report"]).endswith("Strategy 0 0.5, Strategy 1 0.5")
