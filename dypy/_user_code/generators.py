"""Seeding the random generators that a user's code draws from, the global ones included."""

import pickle
import random
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

# The global generators serve one run at a time, however many threads an executor has.
_GLOBAL_LOCK = threading.RLock()


def is_generator(value: object) -> bool:
    """A `np.random.Generator` keeps its state in a bit generator."""
    return isinstance(value, np.random.BitGenerator | np.random.SeedSequence | np.random.RandomState | random.Random)


def reseed(generators: Iterable[Any], stream: "np.random.SeedSequence") -> None:
    for generator in generators:
        (seed,) = stream.spawn(1)
        if isinstance(generator, random.Random):
            generator.seed(seed.generate_state(8).tobytes())
        elif isinstance(generator, np.random.BitGenerator):
            generator.__init__(seed)  # type: ignore[misc]  # Setting its state would leave what `spawn` gives.
        elif isinstance(generator, np.random.SeedSequence):
            generator.__init__(seed.generate_state(8))  # type: ignore[misc]
        else:
            # Through a whole state, so that a normal number that it holds in reserve goes too.
            kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
            generator.set_state(np.random.RandomState(kind(seed)).get_state(legacy=False))


def states_of(generators: list[object]) -> bytes:
    """With those of the global ones. They change with any draw."""
    return pickle.dumps((generators, np.random.get_state(legacy=False), random.getstate()))  # noqa: NPY002


def seed_global_generators(stream: "np.random.SeedSequence") -> None:
    words = stream.generate_state(16)
    np.random.seed(words[:8])  # noqa: NPY002
    random.seed(words[8:].tobytes())


@contextmanager
def seeding_global_generators(stream: "np.random.SeedSequence") -> Iterator[None]:
    """`np.random` and `random` follow the stream, and are put back afterwards."""
    with _GLOBAL_LOCK:
        of_numpy, of_python = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
        try:
            seed_global_generators(stream)
            yield
        finally:
            np.random.set_state(of_numpy)  # noqa: NPY002
            random.setstate(of_python)
