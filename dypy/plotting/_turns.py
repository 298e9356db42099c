"""A run's time in turns for each player, which the literature on lattices calls Monte Carlo steps."""

from dypy.results import Result


def generations_per_turn(result: Result) -> int:
    parameters = result.parameters
    turn = parameters["generations_per_turn"] if "generations_per_turn" in parameters else _of_earlier_release(result)
    return checked_turn(turn, parameters.get("dynamics"))


def checked_turn(turn: int | None, process: object) -> int:
    if turn is None:
        raise ValueError(
            f"turns needs a process in which all players are known to take turns at one rate; got {process}. An "
            "equation has no players, types of unequal size differ in that rate, and a generation of your own class "
            "may be anything. Leave turns out."
        )
    return turn


def _of_earlier_release(result: Result) -> int | None:
    """Up to 0.4, a result kept only its process's name and keywords, which say nothing of a user's subclass."""
    parameters = result.parameters
    process, size = parameters.get("dynamics"), parameters.get("pop_size")
    if not size:
        return None
    if process == "NetworkDynamics":
        return 1 if parameters["dynamics_kwargs"].get("synchronous") else int(size)
    if process in ("WrightFisher", "RothErev"):
        return 1
    if process in ("PairwiseComparison", "GroupSplitting"):
        return int(size)
    if process == "Moran":
        sizes = {int(counts[0].sum()) for counts in result.final_counts}
        return sizes.pop() if len(sizes) == 1 else None
    return None
