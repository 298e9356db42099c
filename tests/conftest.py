import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# Idle threads would spin on the cores of pytest's other workers. OpenMP reads this when DyPy is imported.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ["MPLBACKEND"] = "Agg"

from dypy._kernels import builds

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(params=builds.usable_builds())
def build(request, monkeypatch):
    """Runs a test once on each build of the kernels that this processor can run."""
    monkeypatch.setattr(builds, "active_build", request.param)
    return request.param


@pytest.fixture
def notebook(monkeypatch):
    """The figures that a notebook has displayed."""
    shown = []
    monkeypatch.setattr("matplotlib.get_backend", lambda: "module://matplotlib_inline.backend_inline")
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=shown.append))
    return shown
