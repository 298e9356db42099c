"""A game's options that do nothing, or not what their names say."""

from collections.abc import Collection, Iterator

from dypy._input.signatures import maker_signature
from dypy.games.game import BuiltGame


def idle_in_game(built: BuiltGame, varied: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    """Each such option, with the reason and the remedy."""
    payoffs = built.payoffs
    if not payoffs.bias_strength:
        for name, is_set in (
            ("conformity", payoffs.conformity != 1),
            ("bias_func", payoffs.has_bias_func),
            ("bias_scale", payoffs.bias_scale != 1),
        ):
            if name in varied or (is_set and _is_chosen(built, name)):
                yield name, f"{name} has no effect at bias_strength=0. Give the game a bias_strength above 0."
    elif payoffs.has_bias_func and (payoffs.conformity != 1 or "conformity" in varied):
        yield "conformity", "conformity has no effect beside a bias_func, which takes its place. Give only one."
    if not payoffs.bias_scale and (payoffs.bias_strength or "bias_strength" in varied):
        yield "bias_strength", "at bias_scale=0, bias_strength only shrinks the payoffs. Give a bias_scale, such as 1."


def _is_chosen(built: BuiltGame, name: str) -> bool:
    """A class may hold its conformity ready, for when `bias_strength` is raised."""
    parameters = maker_signature(type(built.game)).parameters
    if name not in built.params:
        return name != "bias_scale" and "bias_strength" not in parameters
    default = built.game.DEFAULT_PARAMS.get(name, parameters[name].default if name in parameters else None)
    return bool(built.params[name] != default)
