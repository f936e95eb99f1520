"""The surface that stations stand on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data.adapted import Brief


@dataclass(frozen=True, eq=False)
class Surface(Brief):
    """A cubic spline through the ground, which continues level beyond its ends.

    Attributes
    ----------
    x, elevation, datum
        Increasing positions, the height of the ground at each, and that of z = 0, all in m.

    Examples
    --------
    >>> macrovel.data.Surface.through([0, 100], [50, 40]).depth(100).round(6).item()
    10.0
    """

    x: np.ndarray
    elevation: np.ndarray
    datum: float

    @classmethod
    def through(
        cls, x: ArrayLike, elevation: ArrayLike, datum: float | None = None, smoothing: float = 0.0
    ) -> Surface:
        """Join stations in any order, and smooth them by a Gaussian of sigma `smoothing` m.

        The datum is by default the highest point.
        """
        from scipy.ndimage import gaussian_filter1d

        places, index = np.unique(np.round(np.ravel(x), 2), return_inverse=True)
        heights = np.bincount(index, np.ravel(elevation)) / np.bincount(index)
        if places.size == 1:
            places, heights = places + np.array([-1.0, 1.0]), heights.repeat(2)
        if smoothing:
            even = np.linspace(places[0], places[-1], int(8 * np.ptp(places) / smoothing) + 2)
            # Mirrored through its end points, a slope runs on to the end of the line.
            padded = np.pad(
                np.interp(even, places, heights), even.size - 1, "reflect", reflect_type="odd"
            )
            smooth = gaussian_filter1d(padded, smoothing / (even[1] - even[0]))
            places, heights = even, smooth[even.size - 1 : 2 * even.size - 1]
        return cls(places, heights, float(heights.max()) if datum is None else datum)

    def depth(self, x: ArrayLike, order: int = 0) -> np.ndarray:
        """Return the depth below the datum in m, or its derivative of this `order` by x."""
        inside = np.clip(x, self.x[0], self.x[-1])
        return self._spline(inside, order) * ((inside == x) | (order == 0))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.x, self.datum - self.elevation)


FLAT = Surface(np.array([0.0, 1.0]), np.zeros(2), 0.0)
