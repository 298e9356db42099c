"""How a rest point's stability is marked, in the simplex and on the gradient."""

from typing import Any

from dypy.plotting._settings import chosen, paper

_MARKERS = {"saddle": "D", "undetermined": "X"}


def mark(stability: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    marker, edge = _MARKERS.get(stability, "o"), chosen("text.color", "black")
    hollow = paper()
    face = {"stable": edge, "unstable": hollow, "saddle": hollow}.get(stability, "#aaaaaa")
    size = 6.5 if marker == "D" else 8
    return {"marker": marker, "mfc": face, "mec": edge, "ms": size, "ls": "none", "clip_on": False, "zorder": 6}
