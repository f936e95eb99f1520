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
# The early arrivals' updates are so many times smoother across than down.
_FLATTER = 2.0
# Beyond a Gaussian of so many wavelengths in depth, changes act on the traveltimes. The records are
# so much more sensitive to those than to thin beds that they get only a share of the step, which
# grows between these limits with the trust in the simulation.
_LONG, _LONG_WAVES = 0.25, (0.1, 0.4)
# That trust grows from none to full between these shares of the records that are explained. Without
# it, a filter of this power keeps the trend as it is: else the trend makes up for wrong physics.
_TRUSTED, _STEEP = (0.4, 0.8), 6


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


def _low_pass(count: int, step: float, width: float, power: int = 2) -> np.ndarray:
    """Return the response of a Gaussian of `width` m, or of a steeper filter, on cosines."""
    wavenumbers = np.pi * np.arange(count) / (count * step)
    return np.exp(-((width * wavenumbers) ** power) / 2)


def for_early_arrivals(grid: VelocityGrid, width: float) -> np.ndarray:
    """Return the response ``[x, z]`` of a smoothing over `width` m along the line."""
    across = _low_pass(grid.x.size, grid.spacing[0], width)
    return np.outer(across, _low_pass(grid.z.size, grid.spacing[1], width / _FLATTER))


def for_all_arrivals(
    grid: VelocityGrid, width: float, shortest: float, longest: float, explained: float
) -> np.ndarray:
    """Return the response ``[x, z]`` that smooths over `width` m along the line, and favours beds.

    The band's wavelengths run from `shortest` to `longest`, m. The share of the records that is
    `explained` says how far they may change what the start has from traveltimes.
    """
    rows, step = grid.z.size, grid.spacing[1]
    trust = np.interp(explained, _TRUSTED, (0, 1)) ** 2
    long = 1 - (1 - np.interp(trust, (0, 1), _LONG_WAVES)) * _low_pass(rows, step, _LONG * shortest)
    trend = 1 - (1 - trust) * _low_pass(rows, step, longest / (2 * np.pi), _STEEP)
    return np.outer(_low_pass(grid.x.size, grid.spacing[0], width), long * trend)


@dataclass(frozen=True, eq=False)
class Preconditioner:
    """``D S D``, where D is a `scale`, and S has a `response` on cosines within each `region`."""

    scale: np.ndarray
    region: np.ndarray
    response: np.ndarray

    def __call__(self, gradient: np.ndarray) -> np.ndarray:
        scaled = self.scale * gradient.reshape(self.scale.shape)
        smooth = np.zeros(scaled.shape)
        for number in np.unique(self.region):
            inside = self.region == number
            smooth += inside * fft.idctn(self.response * fft.dctn(inside * scaled))
        return (self.scale * smooth).ravel()
