"""What `Result` and `SweepResult` share."""

from os import PathLike
from typing import Any


class Dataset:
    """`labels` are the equilibria, "Unclassified" last. `seed` and `parameters` are enough to run it again."""

    labels: tuple[str, ...]
    seed: int
    parameters: dict[str, Any]
    version: str

    def save(self, path: str | PathLike[str]) -> None:
        """Write a `.npz` that `dypy.load` reads, or a tidy `.csv`."""
        from dypy.results._files import save

        save(self, path)

    def to_pandas(self) -> Any:
        """The tidy table as a `pandas.DataFrame`."""
        from dypy.results._tables import to_pandas

        return to_pandas(self)

    def to_xarray(self) -> Any:
        """The arrays, with labelled axes, as an `xarray.Dataset`."""
        from dypy.results._tables import to_xarray

        return to_xarray(self)
