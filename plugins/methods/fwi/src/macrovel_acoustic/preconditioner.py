"""A rough inverse of the Hessian, which also keeps the updates smooth along the line."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from macrovel.data import VelocityGrid
from macrovel_acoustic.domain import Domain
from macrovel_acoustic.start import Freedom

# In steps of the simulation: the Gaussians over which the light is averaged, across and down.
_LIGHT_WIDTHS = (24, 3)
# Light below a share of this percentile's is not made up for: what it shows is mostly noise.
_WELL_LIT, _DARK = 90, 0.01
# The scatter of white noise would be the Hessian's diagonal, but that of signal is its square.
_POWER = 0.25


def balance(
    grid: VelocityGrid, domain: Domain, scatter: np.ndarray, freedom: Freedom
) -> np.ndarray:
    """Return the root of the inverse of the Hessian's diagonal, up to a factor.

    It is estimated from the `scatter`, the sum of the squares of the shots' own gradients.
    """
    left, right, top, bottom = domain.inner(domain.x.size)
    inner = slice(left, right + 1), slice(top, bottom + 1)
    light = gaussian_filter(scatter[inner], _LIGHT_WIDTHS, mode="nearest")
    light = VelocityGrid(domain.x[inner[0]], domain.z[inner[1]], light)(grid.x[:, None], grid.z)
    light /= np.percentile(light[freedom.free], _WELL_LIT) or light.max() or 1.0
    return freedom.free * grid.v * (light + _DARK) ** -_POWER


def _gaussian(values: np.ndarray, width: float, axis: int) -> np.ndarray:
    """Smooth with reflection at the ends, at a cost that is the same for any `width` in steps."""
    count = values.shape[axis]
    response = np.exp(-((np.pi * width * np.arange(count) / count) ** 2) / 2)
    spectra = fft.dct(values, axis=axis) * np.expand_dims(response, 1 - axis)
    return fft.idct(spectra, axis=axis)


@dataclass(frozen=True, eq=False)
class Preconditioner:
    """``D S D``, where D is a `scale` and S smooths within each `region`.

    S is a Gaussian of `across` columns. In depth it multiplies the `long_waves`, which a Gaussian
    of `down` rows lets through, and the `short_waves` by these shares.
    """

    scale: np.ndarray
    region: np.ndarray
    across: float
    down: float
    long_waves: float
    short_waves: float

    def __call__(self, gradient: np.ndarray) -> np.ndarray:
        scaled = self.scale * gradient.reshape(self.scale.shape)
        smooth = np.zeros(scaled.shape)
        for number in np.unique(self.region):
            inside = self.region == number
            own = _gaussian(inside * scaled, self.across, 0)
            long = _gaussian(own, self.down, 1)
            smooth += inside * (self.long_waves * long + self.short_waves * (own - long))
        return (self.scale * smooth).ravel()
