"""Opening inputs and writing outputs, with errors that name the file."""

import glob
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from macrovel.errors import InputError, MacrovelError, ReadError

PathLike = str | os.PathLike[str]
Units = Literal["metres", "feet"]
FOOT = 0.3048


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    """Return one path or several as a list that is not empty."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("no input file was given")
    return [Path(path) for path in listed]


def leading_bytes(path: Path, count: int) -> bytes:
    """Return the start of an input file, or raise an `InputError` that says why not.

    Parameters
    ----------
    path : Path
    count : int
        The most bytes to read.

    Returns
    -------
    bytes

    Examples
    --------
    >>> from pathlib import Path
    >>> macrovel.io.leading_bytes(Path("model.npz"), 2)
    b'PK'
    """
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        with path.open("rb") as file:
            start = file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not start:
        raise InputError(f"{path}: the file is empty")
    return start


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put a file's name before the message of any `InputError` that lacks it.

    Parameters
    ----------
    path : path or str
    """
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        kind = ReadError if isinstance(error, ReadError) else InputError
        raise kind(f"{path}: {error}") from None


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Write a file whole or not at all.

    Parameters
    ----------
    path : path

    Yields
    ------
    Path
        A scratch file, which takes the name `path` once the block has ended without an error.
        It has the permissions of any file that it replaces.

    Examples
    --------
    >>> with macrovel.io.atomic("note.txt") as scratch:
    ...     scratch.write_text("whole")
    5
    """
    target = Path(path)
    stem = f".{target.name[:100]}"
    scratch = target.with_name(f"{stem}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # A writer that was killed has left its own behind.
        for stale in target.parent.glob(f"{glob.escape(stem)}.[0-9]*.partial"):
            stale.unlink(missing_ok=True)
        try:
            if replacing := target.exists():
                scratch.touch(0o600)  # no one may read the draft who could not read the file
            yield scratch
            with scratch.open("rb+") as file:  # Windows syncs only what is open for writing
                os.fsync(file.fileno())
            if replacing:
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise MacrovelError(f"{target}: cannot be written: {error.strerror or error}") from None


def length_unit(units: str | None) -> float:
    """Return the metres in one unit of length; None means metres."""
    lengths = {None: 1.0, "metres": 1.0, "meters": 1.0, "m": 1.0, "feet": FOOT, "ft": FOOT}
    if units not in lengths:
        raise InputError(f"units must be 'metres' or 'feet', not '{units}'")
    return lengths[units]
