"""Where a keyword belongs, for the message to a user who gave it somewhere else."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

from dypy._input.checks import nearest
from dypy._input.overrides import BUILT_IN
from dypy._input.signatures import keywords_of, maker_signature, name_of, named_parameters, signature_of

# They are named here, since the figures' own modules take long to import.
STRIPS = ("payoffLine", "modeStratLine", "meanStratLine")
GRAPH_FLAGS = ("area", "smallfont", "largefont", "nolegend", "grid", "hide_markers", "graph_payoffs", *STRIPS)
GRAPH_SETTINGS = ("title", "label", "y_label", "legend_location", "colors", "shading", "type", "lineArray", "save")

PUBLIC_CALLS: list[Callable[..., object]] = []

# What other libraries and textbooks call them. The nearest spelling would mislead.
_SYNONYMS = {
    "mutation": "mu",
    "mutation_rate": "mu",
    "beta": "selection_strength",
    "w": "selection_strength",
    "generations": "num_gens",
    "runs": "num_iterations",
    "random_state": "seed",
    "n_jobs": "threads",
}


def advice_on(keyword: str, known: Collection[str], around: Iterable[object] = ()) -> str:
    """Where `keyword` belongs, or else what it may be a misspelling of.

    `around` are the call's other arguments. A game, dynamics or wrapper among them has keywords of its own.
    """
    around = [*around]
    if places := _places(keyword, around):
        return f"It belongs {', or '.join(places)}."
    if meant := _SYNONYMS.get(keyword):
        places = [] if meant in known else _places(meant, around)
        return f"Here it is called {meant!r}" + (f", and belongs {', or '.join(places)}." if places else ".")
    return nearest(keyword, known)


def is_keyword_elsewhere(keyword: str) -> bool:
    """Whether a public call or a built-in process takes `keyword`, or what other libraries mean by it."""
    return bool(_places(_SYNONYMS.get(keyword, keyword), []))


def _places(keyword: str, around: list[object]) -> list[str]:
    if keyword in ("game_kwargs", "dynamics_kwargs"):
        return ["in the call that makes the GameDynamicsWrapper or VariedGame"]
    for own in around[:]:
        around += [getattr(own, "game_cls", None), getattr(own, "dynamics_cls", None)]
    makers = {name_of(own): own for own in (*around, *BUILT_IN) if _takes(own, keyword)}
    processes = sorted(name for name, own in makers.items() if hasattr(own, "next_generation"))
    calls = [
        own.__name__
        for own in PUBLIC_CALLS
        if own.__module__ == "dypy.wrapper" and keyword in named_parameters(signature_of(own))
    ]
    places = []
    if processes:
        places.append("in dynamics_kwargs" + ("" if "Dynamics" in processes else f", for {' or '.join(processes)}"))
    if games := sorted(makers.keys() - processes):
        places.append(f"to the game ({', '.join(games)}): in game_kwargs, or where the game is built")
    if calls:
        places.append(f"in the call of {' or '.join(calls)}")
    if keyword in (*GRAPH_FLAGS, *GRAPH_SETTINGS, "options"):
        places.append(f"among the graph options, as in graph={{{keyword!r}: ...}}")
    return places


def _takes(maker: object, keyword: str) -> bool:
    if isinstance(maker, type) and hasattr(maker, "next_generation"):
        return keyword in keywords_of(maker)
    with suppress(TypeError, ValueError):  # a callable with no signature
        return callable(maker) and keyword in named_parameters(maker_signature(maker))
    return False
