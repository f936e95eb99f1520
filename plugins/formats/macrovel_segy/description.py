"""What ``info`` says of SEG-Y and SU files."""

from typing import Any

import numpy as np

from macrovel.hooks import InputOptions
from macrovel_reading.headers import DEAD, NOT_FINITE
from macrovel_segy.traces import TraceFile


def describe(files: list[TraceFile], options: InputOptions) -> dict[str, Any]:
    """Return the layout, the RMS amplitude and the dead traces of a line's files."""
    first, squares, count = files[0], 0.0, 0
    for file in files:
        for block in file.blocks():
            with np.errstate(invalid="ignore"):
                values = file.read(block).astype(float)
            count += values.size
            if (file.quality[block] == NOT_FINITE).any():
                count -= int((bad := ~(np.abs(values) < 1e100)).sum())
                values[bad] = 0.0
            if (starts := file.layout.starts) is not None:
                unused = file.layout.stride - np.diff(starts)[block]
                count -= (
                    int(unused.sum())
                    * values.shape[1]
                    // (file.layout.stride - file.layout.header_bytes)
                )
            squares += float(np.einsum("ij,ij->", values, values))
    t_start = min(float(file.seconds("delay").min()) for file in files)
    return {
        "format": first.layout.kind,
        "byte_order": "big" if first.layout.order == ">" else "little",
        "sample_format": first.layout.sample_format,
        "traces": sum(map(len, files)),
        "samples": max(file.layout.samples for file in files),
        "dt": first.dt,
        "t_start": t_start if options.t_start is None else options.t_start,
        "rms": (squares / max(count, 1)) ** 0.5,
        "dead_traces": sum(int((file.quality == DEAD).sum()) for file in files),
    }
