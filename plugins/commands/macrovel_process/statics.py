"""A processed line's static shifts as a table."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from macrovel.data import ConditionedLine

# Times are written to a microsecond.
_DECIMALS = 6


def statics_table(line: ConditionedLine) -> dict[str, np.ndarray]:
    """Return a row for each trace. `static` was added to its times, and `mute` is after that; s.

    It is ``source_static + receiver_static - wavelet_delay``. Only the sum of the first two is
    known, so they are given the same mean; the receiver takes what is not surface-consistent.
    """
    raw, total = line.line, line.shift + line.delay
    shots = raw.geometry.shot
    stations = np.unique(raw.receiver_x.round(2), return_inverse=True)[1] + shots.max() + 1
    rows = np.tile(np.arange(len(raw)), 2)
    incidence = sparse.csr_array((np.ones(rows.size), (rows, np.append(shots, stations))))
    source = lsqr(incidence, total, atol=1e-10, btol=1e-10)[0][shots]
    source += total.mean() / 2 - source.mean()
    times = {
        "static": line.shift,
        "source_static": source,
        "receiver_static": total - source,
        "wavelet_delay": np.full(len(raw), line.delay),
        "mute": np.maximum(line.mute, 0),
    }
    places = {"shot": raw.shot, "channel": raw.channel, "xs": raw.source_x, "xr": raw.receiver_x}
    return places | {name: values.round(_DECIMALS) + 0.0 for name, values in times.items()}
