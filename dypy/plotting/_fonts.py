"""Fonts for labels in any script."""

from functools import lru_cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text whose font lacks some of its characters the installed fonts that have them."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            missing = {letter for letter in text.get_text() if letter > "~" and not own.get_char_index(ord(letter))}
            if families := [family for family in map(_family_with, sorted(missing)) if family]:
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


@lru_cache(maxsize=4096)
def _family_with(letter: str) -> str | None:
    regular = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(regular, key=lambda font: ("Sans" not in font.name, font.name)):
        try:
            # The last-resort font has a box for every character.
            if "Last Resort" not in font.name and font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
            continue
    return None
