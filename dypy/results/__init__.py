"""What comes back from a simulation, and its files."""

from dypy.results.estimate import Estimate
from dypy.results.invasion import InvasionResult
from dypy.results.result import Result
from dypy.results.sweep import SweepResult

__all__ = ["Estimate", "InvasionResult", "Result", "SweepResult"]
