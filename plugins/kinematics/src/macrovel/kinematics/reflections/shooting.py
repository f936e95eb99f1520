"""Exact picks of a gridded earth, by rays from points along its beds."""

import numpy as np
from macrovel.kinematics.rays import RayState
from macrovel.kinematics.slopes.picks import SlopePicks
from macrovel.kinematics.wavefronts.picks import WavefrontPicks
from macrovel.kinematics.wavefronts.rays import rays_to_surface, shoot_wavefronts
from scipy.ndimage import gaussian_filter

from macrovel.data import VelocityGrid
from macrovel.errors import InputError
from macrovel.models import SplineModel

# The rays' splines have so many cells to the earth's depth, and cells twice as wide as high. A step
# becomes a ramp of about three cells, across which the rays obey Snell's law.
_CELLS = 150
# The earth is sampled so many times finer, with a border of so many cells, and blurred by a
# Gaussian of this share of a cell.
_FINER, _BORDER, _BLUR = 4, 3, 0.6
# An earth that names no interfaces gets so many level beds, down to this share of its depth.
_BEDS, _DEEPEST = 8, 0.9
# The points of a bed lie this share of the earth's depth apart.
_POINT_SPACING = 1 / 24
# Each point gives slope picks at these shares of the longest offset, or of twice its own depth.
_OFFSETS = (0.35, 0.65, 0.95)


def splines_of(earth: VelocityGrid) -> SplineModel:
    """Return fine splines of an earth. Local means serve as coefficients, so no step rings."""
    if np.any(earth.arrays.get("surface", 0)) or not earth.medium.isotropic:
        raise InputError("exact picks need an isotropic earth under a flat surface")
    down = earth.z[-1] / _CELLS
    columns = int(np.ceil(np.ptp(earth.x) / (2 * down)))
    x = (
        earth.x[0]
        + 2 * down * np.arange(-_BORDER - 1.5, columns + _BORDER + 2, 1 / _FINER)[:, None]
    )
    z = down * np.arange(-_BORDER - 1.5, _CELLS + _BORDER + 2, 1 / _FINER)
    # Above the surface the gradient goes on, so that the surface keeps its velocity.
    values = np.where(z < 0, 2 * earth(x, 0.0) - earth(x, -z), earth(x, z))
    # Plain samples would make a staircase of a dipping step, and scatter the curvatures.
    # A mean of the slowness keeps the time through it.
    values = 1 / gaussian_filter(1 / values, _BLUR * _FINER)[::_FINER, ::_FINER]
    values = values[_BORDER:-_BORDER, _BORDER:-_BORDER]
    return SplineModel(values, (earth.x[0], 0.0), (2 * down, down))


def _points(earth: VelocityGrid, spacing: float | None) -> list[tuple[np.ndarray, ...]]:
    """Return x and z in m, and the dip in radians, of points along each bed."""
    beds = earth.interfaces
    if beds is None:
        depths = _DEEPEST * earth.z[-1] * np.arange(1, _BEDS + 1) / _BEDS
        beds = np.repeat(depths[:, None], earth.x.size, axis=1)
    spacing = spacing or _POINT_SPACING * earth.z[-1]
    x = np.arange(earth.x[0] + spacing / 2, earth.x[-1], spacing)
    return [
        (x, np.interp(x, earth.x, bed), np.arctan(np.interp(x, earth.x, np.gradient(bed, earth.x))))
        for bed in beds
    ]


def _velocity_above(earth: VelocityGrid, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return earth(x[:, None], z[:, None] * np.linspace(0, 1, 20)).mean(axis=1)


def exact_wavefronts(earth: VelocityGrid, spacing: float | None = None) -> WavefrontPicks:
    """Return the wavefront picks of an earth's `interfaces`, or else of eight level beds.

    Parameters
    ----------
    earth : VelocityGrid
        Isotropic, under a flat surface. It may have steps.
    spacing : float, optional
        Between the reflecting points, m; by default 1/24 of the earth's depth.

    Returns
    -------
    WavefrontPicks
        With the number of each one's `horizon`.

    Examples
    --------
    >>> from macrovel.kinematics import exact_wavefronts
    >>> v, bed = np.full((2, 2), 2000), [[800, 800]]
    >>> earth = macrovel.data.VelocityGrid([0, 3000], [0, 1000], v, interfaces=bed)
    >>> exact_wavefronts(earth, spacing=1000).t0.round(4)
    array([0.8, 0.8, 0.8])
    """
    model = splines_of(earth)
    beds = [shoot_wavefronts(model, *points) for points in _points(earth, spacing)]
    columns = {name: [getattr(own, name) for own in beds] for name in WavefrontPicks.required()}
    horizon = np.repeat(np.arange(len(beds)), [len(own) for own in beds])
    return WavefrontPicks(
        **{name: np.concatenate(parts) for name, parts in columns.items()}, horizon=horizon
    )


def exact_slopes(
    earth: VelocityGrid, far_offset: float, spacing: float | None = None
) -> SlopePicks:
    """Return the slope picks of an earth's `interfaces`, or else of eight level beds.

    Parameters
    ----------
    earth, spacing
        As for `exact_wavefronts`.
    far_offset : float
        Each point gives up to three picks, whose offsets are no longer than this, m.

    Returns
    -------
    SlopePicks

    Examples
    --------
    >>> from macrovel.kinematics import exact_slopes
    >>> earth = macrovel.data.VelocityGrid([0, 3000], [0, 1000], np.full((2, 2), 2000))
    >>> round(exact_slopes(earth, 1000, spacing=1000).rms_velocity.mean().item())
    2000
    """
    model = splines_of(earth)
    x, z, dip = np.tile(np.concatenate(_points(earth, spacing), axis=1), len(_OFFSETS))
    offset = np.repeat(_OFFSETS, x.size // len(_OFFSETS)) * np.minimum(far_offset, 2 * z)
    opening, speed = np.arctan(offset / (2 * z)), _velocity_above(earth, x, z)
    legs = []
    for angle in (dip - opening, dip + opening):
        guess = z / speed / np.maximum(np.cos(angle), 0.3)
        rays, time, arrived = rays_to_surface(model, x, z, np.pi - angle, guess)
        station = rays.end[:, RayState.X]
        slope = np.sin(rays.end[:, RayState.ANGLE]) / model.velocity(station, 0.0)
        legs.append((station, time, slope, arrived))
    (xs, down, ps, first), (xr, up, pr, second) = legs
    picks = SlopePicks(xs=xs, xr=xr, t=down + up, ps=ps, pr=pr)
    return picks[first & second & (xr > xs) & (xr - xs <= far_offset)]
