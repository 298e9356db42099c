import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from dypy._kernels import builds

os.environ["MPLBACKEND"] = "Agg"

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
