"""Work in progress on disk, so that a run that was cut short can go on."""

from __future__ import annotations

import shutil
import uuid
import zipfile
from pathlib import Path
from typing import Any

from macrovel.errors import MacrovelError


class Checkpoints:
    """Named sets of arrays that outlive a crash. With no `folder`, nothing is kept.

    A command hands out those of an unfinished run only if its input, options and software are
    the same, and deletes them when it has finished.

    Parameters
    ----------
    folder : Path, optional
    prefix : str
        What the names of its files begin with.
    """

    def __init__(self, folder: Path | None = None, prefix: str = "") -> None:
        self.folder, self._prefix = folder, prefix

    def within(self, name: str) -> Checkpoints:
        """Return checkpoints whose names cannot clash with these."""
        return Checkpoints(self.folder, f"{self._prefix}{name}.")

    def load(self, name: str) -> dict[str, Any] | None:
        """Return what `save` stored under this name, or None if it is absent or damaged."""
        import numpy as np

        if self.folder is None:
            return None
        try:
            with (self.folder / f"{self._prefix}{name}.npz").open("rb") as file:
                return dict(np.load(file, allow_pickle=False))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, name: str, **arrays: Any) -> None:
        """Store numbers, text and arrays of them."""
        import numpy as np

        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            # No wait for the disk: the archive's checksums give a torn one away.
            draft = self.folder / f"saving-{uuid.uuid4().hex}.npz"
            try:
                np.savez(draft, **arrays)
                draft.replace(self.folder / f"{self._prefix}{name}.npz")
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            raise MacrovelError(f"{self.folder}: cannot be written: {error.strerror}") from None

    def clear(self) -> None:
        """Delete them all."""
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
