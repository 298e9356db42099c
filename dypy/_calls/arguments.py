"""The types of the wrappers' arguments, for editors and type checkers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypedDict

from numpy.typing import ArrayLike

from dypy._input.checks import FilePath, Floats, Values

Graph = bool | Mapping[str, object]
Range = ArrayLike
Ranges = Mapping[str, object] | Sequence[object]
Trajectory = tuple[Floats, list[Floats], list[Floats]]


class Executor(Protocol):
    """A `concurrent.futures.Executor` or a Dask client."""

    def submit(self, function: Callable[..., object], /, *args: Any, **kwargs: Any) -> object: ...


class RunOptions(TypedDict, total=False):
    burn: int
    class_end: bool
    seed: int | None
    threads: int | None
    progress: bool | None


class ManyOptions(RunOptions, total=False):
    parallelize: bool
    executor: Executor | None
    checkpoint: FilePath | None


class SweepOptions(ManyOptions, total=False):
    num_iterations: int
    num_gens: int
    graph: Graph
    pop_size: int | None
    start_state: Values | None
