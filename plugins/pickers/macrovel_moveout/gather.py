"""One common-image gather, summed along the beds and put into vertical time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates, minimum_filter1d

from macrovel.data import DepthImage, VelocityGrid

SAMPLES = 12
"""Of vertical time, in a period."""

# Linear interpolation needs about twenty samples in a wavelength, and the images have five.
_OVERSAMPLING = 4
# In periods: the Gaussians over which the dip is measured, and the offsets are balanced.
_DIP_WINDOW, _BALANCE_WINDOW = 0.7, 3.0


@dataclass(frozen=True, eq=False)
class ImageGather:
    """The analytic `values[offset, time]` at `x`, with `SAMPLES` in each period from z = 0.

    `z`, `velocity` and `dip` (dz/dx) belong to the times. `live` is False wherever a mute or too
    wide an angle has touched the wavelet. `path[offset, time]` is the recorded time in periods.
    """

    x: float
    values: np.ndarray
    live: np.ndarray
    path: np.ndarray
    z: np.ndarray
    velocity: np.ndarray
    dip: np.ndarray


def image_gather(
    gathers: DepthImage, model: VelocityGrid, column: int, width: int, period: float, angle: float
) -> ImageGather:
    """Sum `width` columns on each side of `column`. `angle` is the widest to keep, in radians."""
    x, count = float(gathers.x[column]), gathers.values.shape[2]
    fine = gathers.dz / _OVERSAMPLING
    depths = fine * np.arange(_OVERSAMPLING * (count - 1))
    slowness = 1 / model(x, depths)
    vertical = 2 * fine * (np.cumsum(slowness) - slowness[0])
    z = np.interp(np.arange(0, vertical[-1], period / SAMPLES), vertical, depths)
    columns = np.arange(max(column - width, 0), min(column + width + 1, gathers.x.size))
    slab = _analytic(gathers.values[columns])
    taper = np.cos(np.pi / 2 * (columns - column) / (width + 1)) ** 2
    rows = np.round(z / fine).astype(int)
    dip = _dip(slab[:, :, rows], slab[:, :, rows + 1], taper) * fine / np.diff(gathers.x[:2])
    values = np.zeros((slab.shape[1], z.size), np.complex64)
    for traces, weight, distance in zip(slab, taper, gathers.x[columns] - x, strict=True):
        place = np.clip((z + dip * distance) / fine, 0, depths.size - 1)
        above, share = place.astype(int), (place % 1).astype(np.float32)
        values += weight * ((1 - share) * traces[:, above] + share * traces[:, above + 1])
    path, live = _illumination(gathers, x, z, period, angle)
    power, weight = (
        gaussian_filter1d(own, _BALANCE_WINDOW * SAMPLES)
        for own in (live * np.abs(values).astype(float) ** 2, 1.0 * live)
    )
    values *= live * np.sqrt(weight / np.where(power > 0, power, np.inf))
    return ImageGather(x, values, live, path / period, z, model(x, z), dip)


def _analytic(traces: np.ndarray) -> np.ndarray:
    """Return the analytic signal down each trace, oversampled."""
    length = fft.next_fast_len(traces.shape[-1] + 16, real=True)
    return fft.ifft(fft.rfft(traces, length), _OVERSAMPLING * length)


def _dip(here: np.ndarray, below: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Return the dip in rows a column, from how the phase turns across and down.

    Each offset is compared with itself, so residual moveout does not blur it.
    """
    between = (taper[1:] + taper[:-1]) / 2
    across = np.einsum("x,xht->t", between, here[1:] * here[:-1].conj())
    down = np.einsum("x,xht->t", taper, below * here.conj())
    across, down = (
        np.angle(gaussian_filter1d(own, _DIP_WINDOW * SAMPLES)) for own in (across, down)
    )
    return -across / np.where(down > 0, down, np.inf)


def _illumination(
    gathers: DepthImage, x: float, z: np.ndarray, period: float, angle: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the recorded time in s of a flat bed at each ``[offset, time]``, and if it is live."""
    assert gathers.offsets is not None
    assert gathers.traveltime is not None
    half, coarse = gathers.offsets[:, None] / 2, z[:: SAMPLES // 2]
    path = gathers.traveltime(x + np.array([-half, half]), np.array(x), coarse).sum(axis=0)
    # A wavelet is stretched by the inverse of this, which is the cosine of the angle.
    cosine = np.gradient(path, period / 2, axis=1)
    place = np.meshgrid(np.arange(half.size), 2 * np.arange(z.size) / SAMPLES, indexing="ij")
    path, cosine = (map_coordinates(own, place, order=1, mode="nearest") for own in (path, cosine))
    live = cosine > math.cos(angle)
    if gathers.mute is not None:
        live &= path > gathers.mute[:, None]
    return path, minimum_filter1d(live, SAMPLES // 2)
