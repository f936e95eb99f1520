"""Classes of offset, and the weights that make up for their uneven fold."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel.data import Line

# More classes than this cost memory, and add nothing to gathers of a dozen angles.
_MOST_CLASSES = 32
# A trace stands for the gap beside it, up to this many of its class's usual gaps. Wider ones are
# holes, which one loud trace would fill with its own migration swing.
_WIDEST_GAP = 3


@dataclass(frozen=True, eq=False)
class Fold:
    """The offset classes of a line.

    Attributes
    ----------
    edges : array
        The offsets between the classes, and at their two ends, m.
    classes, weights : array
        For each trace, its class and the length of line in m that it stands for there.
    x, density : array
        Even bins of midpoint, m, and ``density[bin, class]``: 1 where a class covers the line.
    """

    edges: np.ndarray
    classes: np.ndarray
    weights: np.ndarray
    x: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, line: Line, narrowest: float) -> "Fold":
        """Sort the traces into classes that are a whole multiple of `narrowest` m wide."""
        distance, half = np.abs(line.offset), line.geometry.station_spacing / 2
        nearest, farthest = distance.min() - half, distance.max() + half
        width = narrowest * np.ceil((farthest - nearest) / (_MOST_CLASSES * narrowest))
        classes = ((distance - nearest) // width).astype(np.int64)
        edges = np.clip(nearest + width * np.arange(classes.max() + 2), 0, farthest)
        x, bins = line.geometry.midpoint_bins
        spacing = x[1] - x[0] if x.size > 1 else 1.0
        weights, density = np.zeros(len(line)), np.zeros((x.size, edges.size - 1))
        for group in np.unique(classes):
            own = classes == group
            filled, which, counts = np.unique(bins[own], return_inverse=True, return_counts=True)
            gaps = np.diff(filled)
            usual = np.median(gaps) if gaps.size else 1
            gaps = np.concatenate([[usual], np.minimum(gaps, _WIDEST_GAP * usual), [usual]])
            density[filled, group] = (gaps[:-1] + gaps[1:]) / 2
            weights[own] = (spacing * density[filled, group] / counts)[which]
        return cls(edges, classes, weights, x, density)

    def coverage(self, x: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Return the density ``[x, class, width]``, smoothed by Gaussians of these sigmas in m."""
        spacing = self.x[1] - self.x[0] if self.x.size > 1 else 1.0
        bins = np.clip(np.round((x - self.x[0]) / spacing).astype(int), 0, self.x.size - 1)
        smoothed = [
            gaussian_filter1d(self.density, width / spacing, axis=0, mode="constant")[bins]
            for width in widths
        ]
        return np.stack(smoothed, axis=2).astype(np.float32)
