"""A user's own random generators. Each copy of one would replay the same numbers, so copies are seeded anew."""

import random
from collections.abc import Iterable
from typing import Any

import numpy as np


def is_generator(value: object) -> bool:
    return isinstance(value, np.random.Generator | np.random.RandomState | random.Random)


def reseed(generators: Iterable[Any], stream: "np.random.SeedSequence") -> None:
    for generator in generators:
        (seed,) = stream.spawn(1)
        if isinstance(generator, random.Random):
            generator.seed(seed.generate_state(8).tobytes())
        elif isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(seed).state
        else:
            # Through a whole state, so that a normal number that it holds in reserve goes too.
            kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
            generator.set_state(np.random.RandomState(kind(seed)).get_state(legacy=False))
