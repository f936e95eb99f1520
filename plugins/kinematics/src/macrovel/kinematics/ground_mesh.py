"""An orthogonal mesh that follows the ground: the conformal image of a half-plane.

With ``c = u + i w``, the map is ``x + i z = c + i G(c)``, where G is analytic, dies away with w,
and has the ground's depth for its real part at w = 0. Angles are kept, so the eikonal equation
keeps its form in u and w, with the slowness times the map's scale. The air is not on the mesh.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from macrovel.data import Surface
from macrovel.errors import InputError

# Theodorsen's iteration ends when the ground's nodes move by less than this share of a step.
_SETTLED, _MOST_ITERATIONS = 1e-4, 5000
# Of Newton's method for a buried station. It starts within a fraction of the station's depth.
_NEWTON_STEPS = 6


class GroundMesh:
    """Columns `step` m apart in u from `left` to about `right`, and rows at the depths `w`, m.

    Attributes
    ----------
    x, z : array ``[column, row]``
        The nodes in m, with z down from the surface's datum. Row 0 lies on the ground.
    scale : array ``[column, row]``
        The true length of a unit of u or w.
    tilt : array ``[column, row]``
        The dip of the rows, in radians.
    """

    def __init__(
        self, surface: Surface, left: float, right: float, step: float, w: np.ndarray
    ) -> None:
        self.step, self.w = step, w
        self.u = left + step * np.arange(fft.next_fast_len(int((right - left) / step) + 1) + 1)
        self._wavenumbers = np.pi * np.arange(self.u.size) / (self.u[-1] - left)
        self._spectrum = self._fitted(surface)
        decayed = self._spectrum * np.exp(-np.outer(w, self._wavenumbers))
        nodes = self.u + 1j * w[:, None] + 1j * self._series(decayed)
        self.x, self.z = nodes.real.T.copy(), nodes.imag.T.copy()
        along = np.gradient(nodes, step, axis=1).T
        self.scale, self.tilt = np.abs(along).copy(), np.angle(along)
        self._surface = surface

    def _series(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.ifft(spectrum, 2 * self.u.size - 2, norm="forward")[..., : self.u.size]

    def _fitted(self, surface: Surface) -> np.ndarray:
        """Return G's Fourier coefficients. The ground is mirrored at both ends of the mesh."""
        x = self.u.copy()
        # The plain iteration turns an error by the slope; so damped, it shrinks for any slope.
        damping = 1 / (1 + np.abs(surface.depth(x, 1)).max() ** 2) / 2
        for _ in range(_MOST_ITERATIONS):
            spectrum = fft.dct(surface.depth(x), 1) / (x.size - 1)
            spectrum[[0, -1]] /= 2
            change = self.u - self._series(spectrum).imag - x
            if np.abs(change).max() < _SETTLED * self.step:
                return spectrum
            x += damping * change
        steepest = self.u[np.abs(surface.depth(self.u, 1)).argmax()]
        raise InputError(f"the ground near x = {steepest:.0f} m is too steep; check the elevations")

    def locate(self, x: ArrayLike, depth: ArrayLike = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Return u and w of the points at `x`, `depth` m straight below the ground."""
        x, depth = np.broadcast_arrays(np.atleast_1d(x), depth)
        places = np.interp(x, np.maximum.accumulate(self.x[:, 0]), self.u).astype(complex)
        buried = depth > 0
        targets = x[buried] + 1j * (self._surface.depth(x[buried]) + depth[buried])
        targets, first, index = np.unique(targets, return_index=True, return_inverse=True)
        found = (places + 1j * depth)[buried][first]
        for number, target in enumerate(targets):
            for _ in range(_NEWTON_STEPS):
                place = found[number]
                terms = self._spectrum * np.exp(1j * self._wavenumbers * (place - self.u[0]))
                place -= (place + 1j * terms.sum() - target) / (1 - terms @ self._wavenumbers)
                found[number] = complex(place.real, max(place.imag, 0.0))
        places[buried] = found[index]
        return places.real, places.imag
