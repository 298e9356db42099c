"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from contextlib import suppress

PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
# Hyphens, dashes and minus signs; the fraction slash; the spaces of typesetting; marks of no width; full-width signs.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u2044\u2215", "/")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", "\u00a0")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict(zip("．，／＋％", ".,/+%", strict=True))
)
_SIGNED = re.compile(r"'?(?:[$€£¥]\s?)?([+-]?)\s?[$€£¥]?(.+?)\s?([%$€£¥]?)")
_FRACTION = re.compile(r"(?:(\d+)\s)?([\d.,]+)\s?/\s?([\d.,]+)")
_FRACTION_SIGN = re.compile(r"(\d*)\s?([¼-¾⅐-⅞])")
_IN_THOUSANDS = {
    mark: re.compile(rf"[1-9]\d{{0,2}}([{other}'’\u00a0])\d{{3}}(?:\1\d{{3}})*(?:\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_LONGEST = 400


def number_in(text: str, mark: str = ".") -> float | None:
    """The finite number that `text` spells, where `mark` is the decimal point or the decimal comma."""
    if mark == "." and PLAIN.fullmatch(text):
        value = float(text)
    elif len(text) < _LONGEST and (parts := _SIGNED.fullmatch(text.translate(_TYPOGRAPHY).strip())):
        sign, digits, unit = parts.groups()
        value = _magnitude(digits, mark, -2 * (unit == "%")) * (-1 if sign == "-" else 1)
    else:
        return None
    return value if math.isfinite(value) else None


def _magnitude(text: str, mark: str, exponent: int = 0) -> float:
    """NaN for what is no number. The power of ten is applied to the digits, so that 7% is the float 0.07."""
    if parts := _FRACTION_SIGN.fullmatch(text):
        return (float(parts[1] or 0) + unicodedata.numeric(parts[2])) / 10.0**-exponent
    if parts := _FRACTION.fullmatch(text):
        above, below = _magnitude(parts[2], mark), _magnitude(parts[3], mark)
        with suppress(ZeroDivisionError):
            return (float(parts[1] or 0) * below + above) / (below * 10.0**-exponent)
    if parts := _IN_THOUSANDS[mark].fullmatch(text):
        text = text.replace(parts[1], "")
    if (mark == "," and "." in text) or text[0] in "+-" or not PLAIN.fullmatch(text := text.replace(mark, ".")):
        return math.nan
    digits, _, power = text.lower().partition("e")
    return float(f"{digits}e{int(power or 0) + exponent}")


def unambiguous_number(text: str) -> float | None:
    """For a lone number, where nothing else shows the decimal mark. 1.000 is 1, but 1,000 could be either."""
    with_point, with_comma = number_in(text, "."), number_in(text, ",")
    if with_point is None:
        return with_comma
    return with_point if "," not in text or with_comma is None else None
