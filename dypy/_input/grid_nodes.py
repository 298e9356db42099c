"""The names of a lattice's nodes. A list of them would take ten times the memory of a run."""

import operator
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray


class GridNodes(Sequence[tuple[int, int]]):
    """Each (row, column), row by row. It equals a list of the same."""

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns

    def __len__(self) -> int:
        return self.rows * self.columns

    def __getitem__(self, place: Any) -> Any:
        found = range(len(self))[place]
        if isinstance(found, range):
            return [divmod(number, self.columns) for number in found]
        return divmod(found, self.columns)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return product(range(self.rows), range(self.columns))

    def __contains__(self, node: object) -> bool:
        is_pair = isinstance(node, tuple) and len(node) == 2
        return is_pair and node[0] in range(self.rows) and node[1] in range(self.columns)  # type: ignore[index]

    def index(self, node: Any, start: int = 0, stop: int | None = None) -> int:
        if node in self and (place := int(node[0]) * self.columns + int(node[1])) in range(len(self))[start:stop]:
            return place
        raise ValueError(f"{node!r} is not among these nodes")

    def __eq__(self, other: object) -> bool:
        if isinstance(other, GridNodes):
            return (self.rows, self.columns) == (other.rows, other.columns)
        return isinstance(other, list) and len(other) == len(self) and all(map(operator.eq, self, other))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        places = np.empty((self.rows, self.columns, 2), dtype or np.int64)
        places[..., 0], places[..., 1] = np.ogrid[: self.rows, : self.columns]
        return places.reshape(-1, 2)

    def __repr__(self) -> str:
        return f"[(0, 0), ..., {self[-1]}]"
