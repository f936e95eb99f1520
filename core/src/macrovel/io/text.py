"""Text files, as people and spreadsheets save them."""

import re
from pathlib import Path

from macrovel.errors import InputError
from macrovel.io.files import leading_bytes

_MOST_MEGABYTES = 1000
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")  # old editors end a file with \x1a


def _decoded(content: bytes) -> str | None:
    """Return the text in some bytes, or None if they are in none of the encodings."""
    from charset_normalizer import from_bytes

    # Tables of numbers are no language, so no encoding is refused for reading like none.
    matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=1.0)
    # Valid UTF-8 is no accident, even where Windows-1252 would look more like a language.
    utf_8 = (match for match in matches if match.encoding == "utf_8" and b"\0" not in content)
    best = next(utf_8, matches.best())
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
    start = leading_bytes(path, 4096)
    # Only UTF-16 and UTF-32 have zero bytes. The others need no decoding, which would fail on a
    # character that is cut in two.
    text = _decoded(start) if b"\0" in start else start.decode("latin-1")
    return text is not None and not _CONTROL.search(text)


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
