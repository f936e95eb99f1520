"""Single traces of a file, for a viewer."""

from pathlib import Path

import numpy as np

from macrovel import InputError
from macrovel.hooks import Context, InputOptions
from macrovel_reading.headers import apply_scalar
from macrovel_segy.traces import TraceFile
from macrovel_segy.words import read_words


class StoredFile(TraceFile):
    """A file whose headers are not scanned, so that its size costs no time.

    `step` is the sample interval in s, or in km for traces in depth.
    """

    def __init__(self, path: Path, context: Context, options: InputOptions) -> None:
        self._open(path, context, options)
        self.step = self.layout.interval / 1e6

    def places(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return x along the line and the offset, m, of traces of a section or an image."""
        words, ends = self._words(traces), self._words(np.array([0, len(self) - 1]))
        offset = words["offset"].astype(float)
        if ends["x"].any():
            return words["x"], offset
        if ends["cmp_y"].any():
            raise InputError(f"{self.path}: it has map coordinates, and no x along the line")
        return apply_scalar(words["cmp_x"], words["coordinate_scalar"]), offset

    def _words(self, traces: np.ndarray) -> np.ndarray:
        return read_words(self._records(traces), self.layout, {"x": (233, "f8")})
