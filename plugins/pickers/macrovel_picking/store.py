"""Arrays in temporary files, so that costly steps are computed once, in little memory."""

from __future__ import annotations

import math
import os
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from macrovel import InputError


class Store:
    """An array of zeros in a file in `folder`, or in the system's temporary one.

    It can be read for as long as this object lives, even when the folder has been cleared.
    """

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, folder: Path | None) -> None:
        self.shape, self.dtype, self.folder = shape, np.dtype(dtype), folder
        size = math.prod(shape) * self.dtype.itemsize
        try:
            if folder is not None:
                folder.mkdir(parents=True, exist_ok=True)
            handle, self.path = tempfile.mkstemp(prefix="macrovel-", dir=folder)
            self._removal = weakref.finalize(self, _remove, self.path)
            os.close(handle)
            self._open()
            self._file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # a full disk would kill the process later
                os.posix_fallocate(self._file.fileno(), 0, size)
        except OSError as error:
            place = folder or f"{tempfile.gettempdir()}, which TMPDIR sets"
            raise InputError(
                f"the processing needs {size / 1e6:.0f} MB more in {place}: {error.strerror}"
            ) from None

    def _open(self) -> None:
        self._file = Path(self.path).open("r+b")  # noqa: SIM115 - it closes with this object
        weakref.finalize(self, self._file.close)

    def outlast(self) -> None:
        """Leave the file to the command that owns the folder, for a run that goes on from it."""
        if self.folder is not None:
            self._removal.detach()

    def __getstate__(self) -> dict[str, Any]:
        if not Path(self.path).exists():  # the command has ended, and cleared its folder
            return {"values": self[...]}
        return {name: vars(self)[name] for name in ("shape", "dtype", "folder", "path")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (values := state.get("values")) is not None:
            Store.__init__(self, values.shape, values.dtype, None)
            self[...] = values
            return
        vars(self).update(state)
        try:
            self._open()
        except FileNotFoundError:
            raise InputError(
                f"the processed traces, {self.path}, are gone. On a cluster, give an --out that "
                "all workers see"
            ) from None

    # The file is mapped anew each time, or all its pages would count as this process's memory.
    def __getitem__(self, index: Any) -> np.ndarray:
        return np.array(np.memmap(self._file, self.dtype, "r", shape=self.shape)[index])

    def __setitem__(self, index: Any, values: np.ndarray) -> None:
        np.memmap(self._file, self.dtype, "r+", shape=self.shape)[index] = values


def _remove(path: str) -> None:
    with suppress(OSError):
        Path(path).unlink()
