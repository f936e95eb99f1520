"""The known top of the earth, which a model of reflections leaves out."""

from dataclasses import dataclass

import numpy as np

from macrovel.data.grid import VelocityGrid
from macrovel.data.surface import Surface

# A cell's slowness is the mean of so many depths in it.
_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Cover:
    """The water or the weathering, which times that were never shifted still hold.

    Attributes
    ----------
    top, base : Surface
        The sea's surface or the ground, and the depth from which the model is the real earth.
    velocity : VelocityGrid
        Between the two, m/s. All three have the model's datum.
    """

    top: Surface
    base: Surface
    velocity: VelocityGrid

    @classmethod
    def uniform(cls, top: Surface, base: Surface, velocity: float) -> "Cover":
        """Return a layer of one velocity, m/s."""
        axis = np.array([0.0, 1.0])
        return cls(top, base, VelocityGrid(axis, axis, np.full((2, 2), velocity)))

    def in_cells(self, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ``[x, z]`` the share of each cell under the base, and the slowness above it, s/m.

        A cell's mean slowness is ``share / v + slowness``, which keeps the vertical time through
        the base wherever that lies between the evenly spaced `z`.
        """
        step = z[1] - z[0]
        top, base = self.top.depth(x)[:, None], self.base.depth(x)[:, None]
        share = np.clip((z - base) / step + 0.5, 0, 1)
        covered = (share < 1).any(axis=0)
        slowness = np.zeros(share.shape)
        above = 1 - share[:, covered]
        for place in (np.arange(_SAMPLES) + 0.5) / _SAMPLES:
            depth = np.maximum(z[covered] + step * (place * above - 0.5), top)
            slowness[:, covered] += above / self.velocity(x[:, None], depth) / _SAMPLES
        return share, slowness
