"""What tells one job from another in a checkpoint, the seed apart: its settings, and the user's code."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any

import numpy as np

from dypy._input.overrides import BUILT_IN
from dypy._model import Model
from dypy._user_code.digests import digest_of_data, digests_of_code
from dypy.dynamics import Dynamics
from dypy.dynamics._build import declared_by, settings_of
from dypy.dynamics._python.user_code import user_code
from dypy.engine.job import Identity, Job
from dypy.games.game import BuiltGame
from dypy.measures._measure import Measure

_RECORDED = ("players", "kept_runs", "count_scale", "payoff_scale", "mean_scales", "sums_corrections")


class Identifier:
    """Takes in a job's points one by one. A setting's name is part of the file's format, and of the refusal."""

    def __init__(self, measure: Measure) -> None:
        self._digests: defaultdict[str, Any] = defaultdict(sha256)
        self._points = 0
        self._user_code: list[object] = []  # all that is not plain data
        self._add({"measure": repr(measure)})

    def add_point(self, built: BuiltGame, dynamics: Dynamics, model: Model, keywords: Mapping[str, object]) -> None:
        """`keywords` are those that the dynamics was given."""
        self.add_game(built)
        cls, settings = type(dynamics), settings_of(dynamics)
        if user_code(dynamics).draws:  # Each run then has other settings.
            settings = {name: keywords.get(name) for name in settings}
        if cls not in BUILT_IN:
            self._user_code.append(cls)
        settings |= {name: keywords[name] for name in keywords.keys() - declared_by(cls).options}
        if model.players and built.payoffs.function:
            with suppress(ValueError):  # It was lost in pickling, and so has not been needed.
                self._user_code.append(built.payoffs.function.get())
        # An array's type is part of its digest, and so of the file's format.
        start = model.start.kind.name, model.start.counts, model.start.players.astype(np.int64)
        self._add({**settings, "start_state": start, "tabulate": bool(model.kernel)})

    def add_game(self, built: BuiltGame) -> None:
        """That alone makes a point with the last one's dynamics."""
        game, payoffs = built.game, built.payoffs
        self._points += 1
        if not built.classifier.methods.is_built_in:
            self._user_code.append((game.classify, game.classify_many))
        settings = {
            "game": (tuple(payoffs.given), built.labels.strategies, game.player_frequencies),
            "conformity": (payoffs.bias_strength, payoffs.bias_scale, payoffs.conformity, payoffs.bias_func),
            "game_kwargs": built.params,
            "equilibrium_tolerance": game.equilibrium_tolerance,
        }
        self._add(settings)

    def identity(self, job: Job, user_functions: Sequence[object]) -> Identity:
        """With what a chunk keeps, and at which scales, since chunks that differ in those could not be added."""
        sizes = {
            "num_iterations": job.runs,
            "num_gens": job.generations,
            "record_every": job.stride,
            "burn": job.first_row,
            "measure": (job.points[0].observer.labels, job.points[0].observer.goal.strategy, job.keeps_values),
            "recording": job.recording and {name: getattr(job.recording, name) for name in _RECORDED},
        }
        self._add(sizes)
        settings = {name: digest.hexdigest()[:16] for name, digest in self._digests.items()}
        code = [*user_functions, *self._user_code]
        return Identity(settings, *(digests_of_code(code) if code else ("", "")))

    def _add(self, settings: Mapping[str, object]) -> None:
        for name in sorted(settings):
            self._digests[name].update(f"{self._points}:{digest_of_data(settings[name], self._user_code)}".encode())
