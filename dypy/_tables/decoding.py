"""Which encoding a text file is in."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

import chardet

from dypy._tables.cells import Unreadable

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_WINDOWS = ("cp874", "cp932", "gb18030", "cp949", *(f"cp{number}" for number in range(1250, 1259)))
_SAMPLED_BYTES = 200_000


def encoding_of(path: str) -> str:
    """Unicode or Windows-1252. A table has too few letters to tell the other code pages apart."""
    with open(path, "rb") as file:
        start = file.read(_SAMPLED_BYTES).removesuffix(b"\x1a")  # with which DOS ends a text
    found = chardet.detect(start, include_encodings=_UNICODE + _WINDOWS, compat_names=False)["encoding"]
    if found is None:
        raise Unreadable("it is not text, nor an .xlsx workbook")
    # Code pages share many characters, such as é, € and the dashes.
    if found in _WINDOWS and start.decode(found, "replace") != start.decode("cp1252", "replace"):
        raise Unreadable(
            f"its code page cannot be told. Name it, as in encoding={found!r}, or encoding='cp1252' for Western "
            "Europe and the Americas. Or save the file as UTF-8"
        )
    return found


@contextmanager
def opened_text(path: str, encoding: str) -> Iterator[TextIO]:
    try:
        with open(path, encoding=encoding) as file:
            yield file
    except UnicodeError:
        raise Unreadable(
            f"it is not text in {encoding}. Name its code page with encoding=, or save it as UTF-8"
        ) from None
