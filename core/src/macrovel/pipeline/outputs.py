"""Result folders: nothing is overwritten unasked, and none looks whole until it is."""

import hashlib
import json
import math
import os
import platform
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

import macrovel
from macrovel.errors import InputError, MacrovelError
from macrovel.io.files import PathLike, atomic, leading_bytes
from macrovel.sections import Sections

FORMAT_VERSION = 1
UNFINISHED = ".unfinished"


def unfinished_beside(file: Path) -> Path:
    """Return the folder for the work in progress of a command that writes one file."""
    return file.with_name(f".{file.name[:100]}{UNFINISHED}")


@contextmanager
def together(file: Path) -> Iterator[Path]:
    """Yield a folder for a file and its companions, which move beside it once all are whole.

    A command that was cut short thus leaves no part of its output that would block the next.
    """
    staging = unfinished_beside(file) / "whole"
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(0o700, parents=True)
        try:
            yield staging
            written = sorted(staging.iterdir())
            for own in written:
                with suppress(FileNotFoundError):
                    shutil.copymode(file.with_name(own.name), own)
            for own in written:
                own.replace(file.with_name(own.name))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            with suppress(OSError):  # it stays if it holds finished stages
                staging.parent.rmdir()
    except OSError as error:
        raise MacrovelError(f"{file}: cannot be written: {error.strerror}") from None


def _is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether `path` is one of these files, under any name."""
    for file in files:
        with suppress(OSError):
            if path.samefile(file):
                return True
    return False


def guard(path: Path, inputs: Iterable[Path], force: bool) -> None:
    """Refuse to write over an input, a folder or, without `force`, any file."""
    if _is_among(path, inputs):
        raise InputError(f"{path}: is an input, and is never overwritten; choose another --out")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or a device, where a file is to be written")
        if path.exists() and not force:
            raise InputError(f"{path}: exists already; --force replaces it")
        parent = next(folder for folder in path.absolute().parents if folder.exists())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
        raise InputError(f"{path}: cannot be written: {parent} is not a writable folder")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other commands. The system frees it if the process is killed."""
    path = folder / UNFINISHED / "lock"
    made = [path.parent, *(parent for parent in path.parents[1:] if not parent.exists())]
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: is in use by another macrovel command") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be locked: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes no open file, and the library does it there
            path.unlink()
        lock.release()
        for empty in made:
            with suppress(OSError):
                empty.rmdir()


class ResultFolder:
    """A folder whose `record`, a JSON file, is written last and marks the result as finished.

    `expected` names files that will be written, so that a clash is found before the work.
    """

    def __init__(
        self, path: PathLike, record: str, expected: Sequence[str], inputs: list[Path], force: bool
    ) -> None:
        self.path, self._record, self._inputs = Path(path), record, inputs
        self.scratch = self.path / UNFINISHED / "scratch"
        self._staging = self.path / f".{record}.partial"
        guard(self.path / record, inputs, force)
        self._ours = set(expected) if force else set()
        # A result that was cut short while it moved into place has left its record behind.
        for listing in (self.path / record, self._staging / record):
            with suppress(OSError, ValueError, LookupError, TypeError):
                self._ours |= set(json.loads(listing.read_bytes())["files"])
        for name in expected:
            guard(self.path / name, inputs, name in self._ours)

    def free_name(self, name: str) -> str:
        """Return `name`, or a numbered one if an input or a file of the user's has it."""
        path, number = self.path / name, 1
        while _is_among(path, self._inputs) or (path.exists() and path.name not in self._ours):
            number += 1
            path = self.path / f"{Path(name).stem}-{number}{Path(name).suffix}"
        return path.name

    @contextmanager
    def writing(self, record: dict[str, Any]) -> Iterator[Path]:
        """Yield a folder to write in. Its files then move into place, and `record` after them."""
        try:
            shutil.rmtree(self._staging, ignore_errors=True)
            self._staging.mkdir(0o700, parents=True)
            try:
                yield self._staging
                record["files"] = sorted(file.name for file in self._staging.iterdir())
                for name in record["files"]:
                    guard(self.path / name, self._inputs, name in self._ours)
                write_json(self._staging / self._record, record)
                for file in self._staging.iterdir():
                    with suppress(FileNotFoundError):
                        shutil.copymode(self.path / file.name, file)
            except BaseException:
                shutil.rmtree(self._staging, ignore_errors=True)
                raise
            # None of the result that is replaced may pass for part of the new one.
            (self.path / self._record).unlink(missing_ok=True)
            for file in self.path.iterdir():
                if file.name in self._ours and file.is_file() and not _is_among(file, self._inputs):
                    file.unlink()
            for name in [*record["files"], self._record]:
                (self._staging / name).replace(self.path / name)
            self._staging.rmdir()
        except OSError as error:
            raise MacrovelError(f"{self.path}: cannot be written: {error.strerror}") from None


def plain(value: Any) -> Any:
    """Return a value as JSON can hold it: no NumPy types, and null for what is not finite."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    """Write a JSON file, whole or not at all."""
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(plain(value), indent=2, default=str) + "\n", encoding="utf-8")


@cache
def _library_versions() -> dict[str, str]:
    """Return those of the plugins' distributions, and of what they and the solvers require."""
    plugins = {point.dist.name for point in metadata.entry_points(group="macrovel") if point.dist}
    needs = [need for name in plugins for need in metadata.requires(name) or () if ";" not in need]
    names = plugins | {re.split(r"[^\w.-]", need)[0] for need in needs}
    versions = {}
    for name in sorted((names | {"numba", "numpy", "pylops", "scipy"}) - {"macrovel"}):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def provenance(files: Iterable[Path]) -> dict[str, Any]:
    """Return the format version, the versions of the software, and each input's hash."""
    versions = {"macrovel": macrovel.__version__, "python": platform.python_version()}
    versions |= _library_versions()
    inputs = []
    for path in files:
        leading_bytes(path, 1)  # names the cause, if it cannot be read
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        inputs.append(
            {"path": str(path.absolute()), "bytes": path.stat().st_size, "sha256": digest}
        )
    return {"format_version": FORMAT_VERSION, "versions": versions, "inputs": inputs}


def identity_of(origin: dict[str, Any]) -> list[Any]:
    """Return what work depends on in a `provenance`: the software, and the inputs' content."""
    return [origin["versions"], *(file["sha256"] for file in origin["inputs"])]


def names_a_file(path: Path) -> bool:
    """Whether an option's text is the name of a file. One with no suffix may be any word."""
    return bool(path.suffix) and os.path.isfile(path)  # noqa: PTH113, which never raises


def named_files(options: Sections) -> list[Path]:
    """Return the files that any plugin's options seem to name."""
    values = [value for own in options.values() for value in own.values()]
    values += [item for value in values if isinstance(value, list | tuple) for item in value]
    paths = [Path(value) for value in values if isinstance(value, str | os.PathLike)]
    return [path for path in paths if names_a_file(path)]
