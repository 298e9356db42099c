"""How a population evolves."""

from dypy.dynamics.dynamics import Dynamics
from dypy.dynamics.moran import Moran
from dypy.dynamics.network import NetworkDynamics
from dypy.dynamics.pairwise import PairwiseComparison
from dypy.dynamics.replicator import Replicator
from dypy.dynamics.roth_erev import RothErev
from dypy.dynamics.wright_fisher import WrightFisher

__all__ = ["Dynamics", "Moran", "NetworkDynamics", "PairwiseComparison", "Replicator", "RothErev", "WrightFisher"]
