"""Roughness that follows the beds, and the trend below the picks."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from macrovel.data import Bedding, Picks, Surface, VelocityGrid
from macrovel.models import SplineModel
from macrovel.models.lattice import LEVELLING_DEPTHS, VELOCITY_UNIT
from macrovel.solvers.penalties import Penalty

# Velocity changes more slowly along the beds than along the horizontal, by about this factor.
_ALONG_BEDS = 4 / 3
# Across the strongest reflectors, curvature counts at this share of the usual.
_AT_REFLECTORS = 0.7
# The outermost coefficients hardly reach into the model. This much plain curvature holds them.
_PLAIN = 0.3
# The picks reach as deep as this percentile of them, but at most 1.5 times the longest offset,
# where reflections come in at only 18 degrees.
_MOST_PICKS, _OFFSETS_DEEP = 98, 1.5
# In m/s. Between these, rock loses its last pores, and depth makes it no faster.
_COMPACTED = (5000.0, 6500.0)


class BedRoughness(Penalty):
    """The curvature of a model, measured along and across the beds.

    With lengths in km, v in km/s, and ``D = d/dx + dip d/dz`` the derivative along a bed, it is
    half the integral of::

        b**2 v_zz**2 + 2 a**2 (D v_z)**2 + a**4 (D D v)**2 + (a D v / L)**2

    So a velocity that is constant along folded beds is as smooth as a layer cake. a is 4/3 of the
    model's aspect, and falls to 1 at faults. b is 1, and falls to 0.7 at strong reflectors. L is a
    tenth of the depth. Its PyLops `operator` has a row for each term at four points of each cell.

    Parameters
    ----------
    model : SplineModel
    bedding : Bedding
    """

    def __init__(self, model: SplineModel, bedding: Bedding) -> None:
        super().__init__(model, _along_beds(model.extent, model.spacing, model.aspect, bedding))


def _points(model: SplineModel) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the axes of four points in each cell, and the root of each one's area in km."""
    (left, right, top, bottom), (across, down) = model.extent, model.spacing
    x, z = (
        np.arange(left + across / 4, right, across / 2),
        np.arange(top + down / 4, bottom, down / 2),
    )
    return x, z, np.sqrt(across * down) / 2000


@lru_cache(maxsize=2)
def _along_beds(
    extent: tuple[float, ...], spacing: tuple[float, float], aspect: float, bedding: Bedding
) -> sparse.csr_array:
    cells = np.round(np.diff(extent)[::2] / spacing).astype(int)
    model = SplineModel(np.ones(cells + 4), (extent[0], extent[2]), spacing, aspect=1)
    x, z, size = _points(model)
    dip, continuity, contrast = (
        VelocityGrid(bedding.x, bedding.z, own)(x[:, None], z)
        for own in (bedding.dip, bedding.continuity, bedding.contrast)
    )
    bend = 1000 * (np.gradient(dip, x, axis=0) + dip * np.gradient(dip, z, axis=1))
    a = 1 + (_ALONG_BEDS * aspect - 1) * continuity

    def term(weights: np.ndarray, *order: int) -> sparse.csr_array:
        rows = model.sampling(x[:, None], z, (order[0], order[1]))
        return sparse.diags_array(weights.ravel() * 1000.0 ** sum(order) / VELOCITY_UNIT) @ rows

    mixed, along, slope = np.sqrt(2) * a, a**2, a / (LEVELLING_DEPTHS * extent[3] / 1000)
    terms = [
        term(1 - (1 - _AT_REFLECTORS) * contrast, 0, 2),
        term(mixed, 1, 1) + term(mixed * dip, 0, 2),
        term(along, 2, 0)
        + term(2 * along * dip, 1, 1)
        + term(along * dip**2, 0, 2)
        + term(along * bend, 0, 1),
        term(slope, 1, 0) + term(slope * dip, 0, 1),
    ]
    return sparse.vstack([size * sparse.vstack(terms), _PLAIN * model.roughness.A], format="csr")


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


def with_trend(roughness: Penalty, model: SplineModel, reach: float) -> Penalty:
    """Add the integral of ``(d (v_z - k) / L**2)**2 / 2``, with d the depth below `reach`, in km.

    Curvature alone would carry the picks' last gradient on to the bounds. k is the median gradient
    of the model above, and fades as the rock becomes compact. L is a tenth of the depth.
    """
    x, z, size = _points(model)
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
