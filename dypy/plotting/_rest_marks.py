"""How a rest point's stability is marked, in the simplex and on the gradient."""

from typing import Any

_LOOKS = {
    "stable": ("o", "black"),
    "unstable": ("o", "white"),
    "saddle": ("D", "white"),
    "neutral": ("o", "#aaaaaa"),
    "undetermined": ("X", "#aaaaaa"),
}


def mark(stability: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    marker, face = _LOOKS[stability]
    size = 6.5 if marker == "D" else 8
    return {"marker": marker, "mfc": face, "mec": "black", "ms": size, "ls": "none", "clip_on": False, "zorder": 6}
