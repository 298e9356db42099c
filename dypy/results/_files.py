"""Loading results. The formats' modules load on first use, to keep `import dypy` quick."""

from dypy._input.checks import FilePath, file_name
from dypy.results.estimate import Estimate
from dypy.results.result import Result
from dypy.results.sweep import SweepResult


def load(path: FilePath) -> Result | Estimate | SweepResult:
    """Read a result that was saved as `.npz`. No code in the file is run, and the game's class is not needed."""
    from dypy.results._archive import read_archive
    from dypy.results._loading import dataset_of

    name = file_name("path", path)
    with open(name, "rb") as file:
        return read_archive(file, name, dataset_of)
