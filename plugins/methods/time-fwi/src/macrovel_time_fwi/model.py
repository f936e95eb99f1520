"""Interval velocity against vertical time, and its conversion to depth and back."""

from functools import cached_property

import numpy as np
from pylops import CausalIntegration, Laplacian, LinearOperator, MatrixMult
from scipy import sparse

from macrovel.data import VelocityGrid
from macrovel.models import VectorModel

UNIT = 1000.0
_LIMITS = (300.0, 8000.0)


class TimeModel(VectorModel):
    """``v[x, tau]``, with a parameter in km/s for each sample of two-way vertical time.

    Its grid is in depth, ``z = integral of v dtau / 2``. Below the last sample, that continues.

    Parameters
    ----------
    velocity : array ``[x, tau]``
        In m/s.
    x : array
        The columns, m.
    dt : float
        The step of tau, which starts at zero, s.
    z : array, optional
        The depths of `grid`, m. By default they are fine enough to hold every sample.
    """

    derived = ("_conversion",)

    def __init__(
        self, velocity: np.ndarray, x: np.ndarray, dt: float, z: np.ndarray | None = None
    ) -> None:
        self.x, self.dt, self.tau = x, dt, dt * np.arange(velocity.shape[1])
        if z is None:
            step = float(f"{velocity.min() * dt / 2:.1g}")
            z = np.arange(0, np.median(velocity.sum(axis=1)) * dt / 2, step)
        self._z = z
        super().__init__(velocity.ravel() / UNIT, x.size * z.size)

    @classmethod
    def from_depth(cls, grid: VelocityGrid, x: np.ndarray, samples: int, dt: float) -> "TimeModel":
        """Convert a depth model, whose edge values continue where it is too small."""
        z = np.linspace(0, grid.v.max() * samples * dt / 2, 8 * samples)
        slowness = 1 / grid(x[:, None], (z[1:] + z[:-1]) / 2)
        times = np.pad(np.cumsum(2 * z[1] * slowness, axis=1), ((0, 0), (1, 0)))
        # Each sample gets the mean over its own interval of time, so that depths are kept.
        edges = np.maximum(dt * (np.arange(samples + 1) - 0.5), 0)
        depths = np.array([np.interp(edges, column, z) for column in times])
        return cls(2 * np.diff(depths) / np.diff(edges), x, dt)

    @property
    def interval_velocity(self) -> np.ndarray:
        """``v[x, tau]`` in m/s."""
        return UNIT * self._parameters.reshape(self.x.size, -1)

    @property
    def rms_velocity(self) -> np.ndarray:
        """The RMS of `interval_velocity` from the surface down, m/s."""
        return np.sqrt(
            np.cumsum(self.interval_velocity**2, axis=1) / (1 + np.arange(self.tau.size))
        )

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = (np.full(self.shape[1], limit / UNIT) for limit in _LIMITS)
        return lower, upper

    @property
    def roughness(self) -> LinearOperator:
        return Laplacian((self.x.size, self.tau.size))

    @cached_property
    def _conversion(self) -> tuple[sparse.csr_array, LinearOperator]:
        """The interpolation to depth, and its derivative, in which the samples' depths move too."""
        v, samples = self.interval_velocity, self.tau.size
        integral = CausalIntegration(v.shape, sampling=self.dt / 2, kind="trapezoidal")
        depths = integral @ v
        place = np.array([np.interp(self._z, column, np.arange(samples)) for column in depths])
        above = np.minimum(place.astype(np.int64), samples - 2)
        share, index = (
            (place - above).ravel(),
            (above + samples * np.arange(len(v))[:, None]).ravel(),
        )
        values, columns = np.column_stack([1 - share, share]), index[:, None] + np.arange(2)
        starts = 2 * np.arange(share.size + 1)
        matrix = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=self.shape)
        slope = (
            np.diff(v.ravel())[index]
            / np.diff(depths.ravel())[index]
            * (place < samples - 1).ravel()
        )
        moving = MatrixMult(sparse.diags_array(slope) @ matrix) @ integral
        return matrix, UNIT * (MatrixMult(matrix) - moving)

    @property
    def grid(self) -> VelocityGrid:
        v = self._conversion[0] @ self.interval_velocity.ravel()
        return VelocityGrid(self.x, self._z, v.reshape(self.x.size, -1))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._conversion[1].matvec(change)

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self._conversion[1].rmatvec(change)
