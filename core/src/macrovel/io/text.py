"""Text files, as people and spreadsheets save them."""

import re
from pathlib import Path

from macrovel.errors import InputError
from macrovel.io.files import leading_bytes

_MOST_MEGABYTES = 1000
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def _decoded(content: bytes) -> str | None:
    """Return the text in some bytes, or None if they are in none of the encodings."""
    from charset_normalizer import from_bytes

    # Tables of numbers are no language, so no encoding is refused for reading like none.
    best = from_bytes(content, cp_isolation=_ENCODINGS, threshold=1.0).best()
    return None if best is None else str(best).rstrip("\x1a")


def is_text(path: Path) -> bool:
    """Whether a file is text: it has no control characters near its start.

    Parameters
    ----------
    path : Path

    Returns
    -------
    bool
    """
    text = _decoded(leading_bytes(path, 4096))
    return text is not None and not re.search(r"[\x00-\x08\x0e-\x1f]", text)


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
    text = _decoded(path.read_bytes())
    if text is None:
        raise InputError(f"{path}: its text is not in UTF-8, UTF-16, UTF-32 or Windows-1252")
    return re.sub(r"\r+\n|\r", "\n", text)
