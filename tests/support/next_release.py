"""A stand-in for a later release, 9.0, which lays out its models in another way."""

import pytest

from dypy._calls import experiment
from dypy.engine import checkpoint, fingerprint, header, run


def upgrade(monkeypatch, keeps_streams=True):
    """Nothing may be run afterwards."""
    same, earlier = header.SAME_STREAMS, header.EARLIER_STREAMS
    monkeypatch.setattr(header, "SAME_STREAMS", (*same, "9.0") if keeps_streams else ("9.0",))
    monkeypatch.setattr(header, "EARLIER_STREAMS", earlier if keeps_streams else (*earlier, *same))
    for module in (header, checkpoint, experiment):
        monkeypatch.setattr(module, "__version__", "9.0")
    monkeypatch.setattr(fingerprint, "law_of", lambda model: "another layout")
    monkeypatch.setattr(run, "run_piece", lambda *_: pytest.fail("a finished piece was run again"))
