"""Well-known games. `dypy.games` exports them."""

from dypy.games._catalogue.contests import HawkDove, HawkDoveBourgeois, RockPaperScissors
from dypy.games._catalogue.coordination import BattleOfTheSexes, Coordination, StagHunt
from dypy.games._catalogue.dilemmas import PrisonersDilemma, PublicGoods, RepeatedPrisonersDilemma
from dypy.games._catalogue.memory_one import MemoryOne
from dypy.games._catalogue.signalling import CostlySignalling

__all__ = [
    "BattleOfTheSexes",
    "Coordination",
    "CostlySignalling",
    "HawkDove",
    "HawkDoveBourgeois",
    "MemoryOne",
    "PrisonersDilemma",
    "PublicGoods",
    "RepeatedPrisonersDilemma",
    "RockPaperScissors",
    "StagHunt",
]
