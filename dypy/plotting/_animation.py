"""A network's snapshots as a film."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.animation import FuncAnimation, HTMLWriter, writers
from matplotlib.axes import Axes

from dypy._input import checks, memory
from dypy._input.checks import FilePath, Ints, Values, refusal
from dypy._input.keywords import public_call
from dypy.plotting._node_picture import NodePicture
from dypy.plotting._saving import drafted
from dypy.plotting._settings import chosen, paper
from dypy.plotting._style import checked_path, figure_of, finish
from dypy.plotting._windows import hide_in_notebook
from dypy.results import Result

if TYPE_CHECKING:
    from PIL.Image import Image

_FORMATS = ("gif", "html", "mp4")
_DPI = 150


@public_call
def animate(
    result: Result,
    *,
    fps: float = 10,
    network: object = None,
    shape: Sequence[int] | None = None,
    positions: Values | None = None,
    ax: Axes | None = None,
    save: FilePath | None = None,
) -> FuncAnimation:
    """Make a film of the snapshots of a run on a network.

    Parameters
    ----------
    result : Result
        From `simulate(..., snapshots=n)`.
    fps : float, default 10
        Snapshots a second, up to 50.
    network, shape, positions, ax : optional
        As for `plotting.network`.
    save : str or path, optional
        A `.gif`, an `.html` page with a player, or an `.mp4`, which needs ffmpeg.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        It plays in a notebook.

    Examples
    --------
    >>> import networkx as nx
    >>> from dypy import GameDynamicsWrapper, NetworkDynamics, games, plotting
    >>> sim = GameDynamicsWrapper(games.HawkDove, NetworkDynamics, dynamics_kwargs={"network": nx.grid_2d_graph(9, 9)})
    >>> film = plotting.animate(sim.simulate(snapshots=5, graph=False, seed=1), save="contest.gif")
    """
    if not isinstance(result, Result):
        raise TypeError(refusal("result", "what simulate returns", result))
    if result.snapshots is None or result.snapshot_generations is None:
        raise ValueError("result must hold snapshots; got none. On a network, call simulate(..., snapshots=50).")
    fps = checks.number("fps", fps, 0.01, 50)
    path = None if save is None else checked_path(save, _FORMATS)
    if path is not None and path.suffix.lower() == ".mp4" and not writers.is_available("ffmpeg"):
        raise ValueError(refusal("save", "a .gif or .html file, since ffmpeg is not installed", save))
    picture = NodePicture(result, result.snapshots, network, shape, positions, ax)
    film = Film(picture, result.snapshot_generations, fps)
    if path is not None:
        film.write(path)
    if ax is None:
        hide_in_notebook(figure_of(picture.ax))
    return film


class Film(FuncAnimation):
    def __init__(self, picture: NodePicture, generations: Ints, fps: float) -> None:
        self._picture, self._generations, self._fps = picture, generations, fps
        self._figure, self._dpi = figure_of(picture.ax), chosen("savefig.dpi", _DPI)
        # A .gif and an .mp4 are opaque.
        self._background = paper(chosen("savefig.facecolor", self._figure.get_facecolor()))
        self._show(len(generations) - 1)
        finish(picture.ax)
        # A layout that was solved anew for each frame would wobble.
        self._figure.draw_without_rendering()
        self._figure.set_layout_engine("none")
        super().__init__(self._figure, self._show, len(generations), interval=1000 / fps)
        self._draw_was_started = True  # Or matplotlib warns of an animation that was only saved.

    def save(self, filename: FilePath, *args: Any, **options: Any) -> None:
        """As for any of matplotlib's animations, but an old file stays as it is until the new one is whole."""
        with drafted(Path(filename)) as draft:
            super().save(draft, *args, **options)

    def write(self, path: Path) -> None:
        if path.suffix.lower() == ".gif":
            with drafted(path) as draft:
                draft.write_bytes(self._as_gif())
        elif path.suffix.lower() == ".html":
            # By default, matplotlib drops the frames beyond 20 MB.
            player = HTMLWriter(self._fps, embed_frames=True, embed_limit=np.inf)  # type: ignore[arg-type]
            self.save(path, writer=player, dpi=self._dpi)
        else:
            self.save(path, writer="ffmpeg", dpi=self._dpi, savefig_kwargs={"facecolor": self._background})

    def _repr_html_(self) -> str:
        return f'<img alt="The snapshots" src="data:image/gif;base64,{base64.b64encode(self._as_gif()).decode()}">'

    def _show(self, frame: int) -> None:
        self._picture.show(frame)
        self._picture.ax.set_title(f"Generation {self._generations[frame]:,}")

    def _as_gif(self) -> bytes:
        """matplotlib's own writer would keep four bytes for each pixel of each frame, and not one."""
        pixels = np.prod(self._figure.get_size_inches() * self._dpi)
        memory.require(pixels * len(self._generations), f"{len(self._generations):,} frames", "Take fewer snapshots.")
        frames, file = self._images(), io.BytesIO()
        next(frames).save(file, "gif", save_all=True, append_images=frames, duration=1000 / self._fps, loop=0)
        return file.getvalue()

    def _images(self) -> Iterator[Image]:
        from PIL import Image

        opaque: dict[str, Any] = {"facecolor": self._background, "transparent": False}
        for frame in range(len(self._generations)):
            self._show(frame)
            file = io.BytesIO()
            self._figure.savefig(file, format="tiff", dpi=self._dpi, bbox_inches=self._figure.bbox_inches, **opaque)
            yield Image.open(file).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
