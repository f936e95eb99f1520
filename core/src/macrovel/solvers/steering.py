"""The trend that the velocity follows below the picks."""

import numpy as np
from scipy import sparse

from macrovel.data import Picks, Surface
from macrovel.interfaces import Model
from macrovel.models.lattice import LEVELLING_DEPTHS
from macrovel.solvers.penalties import Penalty

# The picks reach as deep as this percentile of them, but at most 1.5 times the longest offset,
# where reflections come in at only 18 degrees.
_MOST_PICKS, _OFFSETS_DEEP = 98, 1.5
# In m/s. Between these, rock loses its last pores, and depth makes it no faster.
_COMPACTED = (5000.0, 6500.0)


def cell_points(model: Model) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the axes of four points in each cell, and the root of each one's area in km."""
    (left, right, top, bottom), (across, down) = model.extent, model.spacing
    x, z = (
        np.arange(left + across / 4, right, across / 2),
        np.arange(top + down / 4, bottom, down / 2),
    )
    return x, z, np.sqrt(across * down) / 2000


def reach_of(picks: Picks, surface: Surface, offset: float | None) -> float:
    """Return the depth in m below which the picks say little; `offset` is the line's longest."""
    if picks.start_model(None) is not None:
        return np.inf
    x, z, _ = picks.in_uniform_earth()
    usable = np.isfinite(x + z) & picks.used
    if not usable.any():
        return np.inf
    offset = np.ptp(picks.stations, axis=1).max() or offset or np.inf
    below = min(np.percentile(z[usable], _MOST_PICKS), _OFFSETS_DEEP * offset)
    return float(below + surface.depth(x[usable]).max())


def with_trend(roughness: Penalty, model: Model, reach: float) -> Penalty:
    """Add the integral of ``(d (v_z - k) / L**2)**2 / 2``, with d the depth below `reach`, in km.

    Curvature alone would carry the picks' last gradient on to the bounds. k is the median gradient
    of the model above, and fades as the rock becomes compact. L is a tenth of the depth.
    """
    x, z, size = cell_points(model)
    if np.count_nonzero(z <= reach) < 2 or z[-1] <= reach:
        return roughness
    v, gradient = (model.velocity(x[:, None], z[z <= reach], (0, n)).mean(axis=0) for n in (0, 1))
    below, length = np.tile(z[z > reach] - reach, x.size), LEVELLING_DEPTHS * model.extent[3]
    trend = max(float(np.median(gradient)), 0.0)
    trend *= np.clip((_COMPACTED[1] - v[-1] - trend * below) / np.diff(_COMPACTED), 0, 1)
    weights = 1000 * size * below / length**2
    rows = sparse.diags_array(weights) @ model.sampling(x[:, None], z[z > reach], (0, 1))
    operator = sparse.vstack([roughness.square_root, rows], format="csr")
    return Penalty(model, operator, np.pad(weights * trend, (operator.shape[0] - weights.size, 0)))
