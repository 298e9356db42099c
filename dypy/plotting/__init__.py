"""Figures. Results draw themselves with `plot()`; the functions here draw the rest."""

__all__: list[str] = []
