"""Text files, as people and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from macrovel.errors import InputError
from macrovel.io.files import leading_bytes

_MOST_MEGABYTES = 1000


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = (part.count(0) / max(len(part), 1) for part in (start[::2], start[1::2]))
    if max(even, odd) > 0.9 and min(even, odd) < 0.01:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def is_text(path: Path) -> bool:
    """Whether a file is text: it has no control characters near its start.

    Parameters
    ----------
    path : Path

    Returns
    -------
    bool
    """
    start = leading_bytes(path, 4096)
    text = start.decode(_encoding(start), errors="replace").rstrip("\x1a")
    return not re.search(r"[\x00-\x08\x0e-\x1f]", text)


def read_text(path: Path) -> str:
    """Return a text file's content, with ``\\n`` for every line end.

    Parameters
    ----------
    path : Path
        In UTF-8, UTF-16, UTF-32 or Windows-1252.

    Returns
    -------
    str
    """
    if not is_text(path):
        raise InputError(f"{path}: not a text file")
    if (size := path.stat().st_size) > 1e6 * _MOST_MEGABYTES:
        raise InputError(f"{path}: {size / 1e6:.0f} MB of text; the limit is {_MOST_MEGABYTES}")
    content = path.read_bytes()
    try:
        text = content.decode(_encoding(content[:4096]))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a")
