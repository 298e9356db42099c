"""Players who revise their strategies by the payoffs alone, whether or not anyone plays them."""

from collections.abc import Iterator
from typing import Any, Literal

from dypy._input import checks
from dypy._input.overrides import built_in
from dypy.dynamics._equation import Equation, Law
from dypy.dynamics._flow import Flow

__all__ = ["RevisionDynamics"]

_LAWS = {"logit": Law.LOGIT, "smith": Law.SMITH, "bnn": Law.BNN}


@built_in
class RevisionDynamics(Flow):
    """The logit, Smith or Brown-von Neumann-Nash equation. A generation lasts `generation_skip`.

    Under `rule="logit"`, players choose in proportion to exp(payoff / `noise`). Under "smith" they switch to each
    better strategy in proportion to the gain, and under "bnn" to each in proportion to its lead over the mean.
    Counts are real numbers. With `pop_size=0` they are shares.
    """

    _inapplicable = {**Flow._inapplicable, "mu": 0, "mutation_matrix": None, "fitness_func": "exponential"}

    def __init__(
        self, *args: Any, rule: Literal["logit", "smith", "bnn"] = "logit", noise: float = 0.1, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.rule, self.noise = rule, noise
        self._equation()

    def _equation(self) -> Equation:
        if not isinstance(self.rule, str) or self.rule not in _LAWS:
            error = ValueError if isinstance(self.rule, str) else TypeError
            raise error(checks.refusal("rule", "'logit', 'smith' or 'bnn'", self.rule))
        noise = checks.number("noise", self.noise, 0)
        if not noise and self.rule == "logit":
            raise ValueError(checks.refusal("noise", "above 0; a small one comes close to best replies", self.noise))
        return Equation(_LAWS[self.rule], checks.number("selection_strengthI", self.selection_strengthI, 0), noise)

    def _idle_keywords(self) -> Iterator[tuple[tuple[str, ...], str]]:
        if self.rule != "logit":
            yield ("noise",), f"with rule={self.rule!r}. Leave it out."
