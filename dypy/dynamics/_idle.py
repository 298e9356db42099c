"""A dynamics' options that do nothing, or not what their names say."""

from collections.abc import Collection, Iterator, Sequence

from dypy._input.overrides import overrides
from dypy._input.rounding import NOTICEABLE_ROUNDING
from dypy._input.signatures import maker_signature
from dypy._input.warn import warn
from dypy.dynamics._flow import Flow
from dypy.dynamics._user_code import user_code
from dypy.dynamics.dynamics import Dynamics
from dypy.dynamics.replicator import Replicator

# No one size divides into every number of groups that a sweep tries. The paper's own sweep loses up to 15%.
_LOST_IN_A_SWEEP = 0.2
_WITHIN_GROUPS = ("selection_strengthI", "mu", "mutation_matrix", "drift")


def idle_in_dynamics(
    dynamics: Dynamics, given: Collection[str], varied: Collection[str], has_start: bool
) -> Iterator[tuple[str, str]]:
    """Each such option among those `given`, with the reason and the remedy."""
    if has_start and dynamics.uniDist:
        yield "uniDist", "uniDist has no effect beside a start_state, nor on an invasion. Leave it out."
    if "pop_size" in varied and isinstance(dynamics, Flow) and (has_start or dynamics.uniDist):
        whose = "the replicator's" if isinstance(dynamics, Replicator) else "the equation's"
        yield "pop_size", f"pop_size has no effect on {whose} shares. Sweep it under Moran or WrightFisher."
    if not given or user_code(dynamics).hooks:
        return
    # The user's own __init__ may put a keyword to any use.
    own = maker_signature(type(dynamics)).parameters if overrides(dynamics, "__init__") else ()
    for names, cause in _causes(dynamics, given):
        yield from ((name, f"{name} has no effect {cause}") for name in names if name in given and name not in own)


def _causes(dynamics: Dynamics, given: Collection[str]) -> Iterator[tuple[tuple[str, ...], str]]:
    process, has_groups = type(dynamics).__name__, dynamics.number_groups > 1
    remedy = "drift=False takes the sampling noise away." if hasattr(dynamics, "drift") else "Leave it out."
    yield dynamics._unused, f"on {process}. {remedy}"
    yield from dynamics._idle_keywords()
    if "number_groups" in dynamics._inapplicable:
        yield ("rate", "selection_strengthG"), f"on {process}, which has no number_groups. Leave it out."
    elif not has_groups:
        yield ("rate", "selection_strengthG"), "in one group. Give number_groups too, or leave it out."
    elif dynamics.rate == 0 and not dynamics._resizes_groups:
        yield ("selection_strengthG",), "at rate=0, where groups never compete. Raise the rate."
    elif dynamics.rate == 1 and not dynamics._resizes_groups:
        yield _WITHIN_GROUPS, "at rate=1, where only groups reproduce. Lower it."
    if "selection_strengthI" in given and (
        "selection_strengthG" in given or not has_groups or dynamics._resizes_groups
    ):
        yield ("selection_strength",), "beside selection_strengthI, which overrides it. Give only one."
    if not user_code(dynamics).functions:
        yield ("tabulate",), "without a function as fitness_func or bias_func. Leave it out."
    elif isinstance(dynamics, Flow):
        yield ("tabulate",), f"on {process}, whose shares never repeat. Leave it out."
    if dynamics.pm.num_player_types > 1 and not dynamics.self_interaction:
        yield ("self_interaction",), "with several player types, as nobody meets its own type. Leave it out."


def warn_of_rounding(dynamics: Dynamics, shares: Sequence[float], sizes_vary: bool = False) -> None:
    """Groups are of one size, and hold whole individuals of each type."""
    asked = dynamics.pop_size + dynamics._left_over
    if dynamics._left_over > asked * (_LOST_IN_A_SWEEP if sizes_vary else NOTICEABLE_ROUNDING):
        warn(
            f"pop_size={asked:,} does not divide into number_groups={dynamics.number_groups:,}, so only "
            f"{dynamics.pop_size:,} players take part. Give a pop_size that is a multiple of number_groups.",
            "players lost",
        )
    if len(shares) > 1 and dynamics.pop_size:
        sizes, group = dynamics.num_players, sum(dynamics.num_players)
        if any(abs(size / group - share) > NOTICEABLE_ROUNDING for size, share in zip(sizes, shares, strict=True)):
            warn(
                f"in a group of {group}, player_frequencies round to {sizes} players by type. Use larger groups, or "
                "frequencies that fit.",
                "types rounded",
            )
