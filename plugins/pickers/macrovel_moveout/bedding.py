"""The dips, faults and strong reflectors of an image, from its structure tensor."""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import hilbert

from macrovel.data import Bedding, DepthImage

# In wavelengths: the Gaussians over which the phase is measured, the amplitudes are balanced, and
# the dips are averaged. The last is about what a tomography can resolve.
_LOCAL, _BALANCE, _SMOOTHING = 0.25, 1.0, 1.5
# Parts of the image with less than this share of the mean power are not raised to it.
_QUIET = 0.02
# Where the local dips scatter by this much about their mean, the beds are half continuous.
_BROKEN = 0.1
# A reflector with this many times the mean power has half the greatest contrast.
_STRONG = 4.0
# In wavelengths, how far a pick vouches for the image; and the share of the usual density of
# picks below which the dips fade.
_SUPPORT, _SPARSE = 3.0, 0.15
# No image holds steeper beds than about 60 degrees; what seems so is noise.
_STEEPEST = 1.7


def bedding_of(gathers: DepthImage, wavelength: float, picked: np.ndarray) -> Bedding:
    """Measure the stack of the gathers, whose waves are `wavelength` m long at the surface.

    Far from the points ``picked[(x, z), pick]`` an image is noise and smiles. The beds are then
    taken to be level and unbroken.
    """
    steps = np.array([gathers.x[1] - gathers.x[0], gathers.dz])

    def smooth(values: np.ndarray, width: float) -> np.ndarray:
        return gaussian_filter(values, width * wavelength / steps, mode="nearest")

    image = hilbert(gathers.values.sum(axis=1, dtype=float), axis=1)
    power = smooth(np.abs(image) ** 2, _BALANCE)
    mean = power.mean() or 1.0
    image /= np.sqrt(power + _QUIET * mean)
    right = np.pad(image[1:] * image[:-1].conj(), ((0, 1), (0, 0)), "edge")
    below = np.pad(image[:, 1:] * image[:, :-1].conj(), ((0, 0), (0, 1)), "edge")
    across, down = np.angle([smooth(right, _LOCAL), smooth(below, _LOCAL)]) / steps[:, None, None]
    weight = smooth(np.abs(image) ** 2, _LOCAL)
    xx, xz, zz = (smooth(weight * own, _SMOOTHING) for own in (across**2, across * down, down**2))
    zz = np.where(zz > 0, zz, np.inf)
    dip = -xz / zz
    scatter = np.maximum(xx / zz - dip**2, 0)
    places = np.round((picked - [[gathers.x[0]], [0]]) / steps[:, None]).astype(int)
    count = np.zeros(dip.shape)
    np.add.at(count, tuple(np.clip(places, 0, np.array(dip.shape)[:, None] - 1)), 1)
    near = smooth(count, _SUPPORT)
    support = np.minimum(near / (_SPARSE * (count * near).sum() / max(count.sum(), 1) + 1e-30), 1)
    # The roughness feels how the dip bends, which raises its noise along the line.
    dip = gaussian_filter1d(support * dip, _SMOOTHING * wavelength / steps[0], 0, mode="nearest")
    scatter *= support
    # Half a wavelength is fine enough for what has been smoothed so far.
    columns, rows = (slice(None, None, max(int(wavelength / 2 / step), 1)) for step in steps)
    return Bedding(
        gathers.x[columns],
        gathers.dz * np.arange(image.shape[1])[rows],
        np.clip(dip, -_STEEPEST, _STEEPEST)[columns, rows],
        1 / (1 + scatter / _BROKEN**2)[columns, rows],
        (power**2 / (power**2 + (_STRONG * mean) ** 2))[columns, rows],
    )
