"""RMS velocity along vertical rays."""

from functools import cached_property

import numpy as np
from macrovel.kinematics import WavefrontPicks
from scipy import sparse

from macrovel.interfaces import ForwardOperator
from macrovel.models import SplineModel

_POINTS_PER_CELL = 4


class DixOperator(ForwardOperator):
    """The RMS velocity in m/s under each pick, down to its one-way time T::

        V**2 = (1 / T) integral of v dz,    where    T = integral of dz / v

    Dix's formula is the inverse of this map. Below the model its last velocity continues.

    Parameters
    ----------
    model : SplineModel
    picks : WavefrontPicks

    References
    ----------
    Dix, C. H., 1955, Seismic velocities from surface measurements: Geophysics, 20, 68-86.
    """

    def __init__(self, model: SplineModel, picks: WavefrontPicks) -> None:
        super().__init__(model, len(picks))
        self._picks = picks
        left, right, top, bottom = model.extent
        cells = np.array(model.coefficients.shape) - 4
        x = np.linspace(left, right, _POINTS_PER_CELL * cells[0] + 1)
        z, step = np.linspace(top, bottom, _POINTS_PER_CELL * cells[1], False, retstep=True)
        place = np.interp(picks.x, x, np.arange(x.size))
        self._column = np.minimum(place.astype(np.int64), x.size - 2)
        self._share = (place - self._column)[:, None]
        self._sampling = model.sampling(x[:, None], z + step / 2)
        grid = (self._sampling @ model.parameters).reshape(x.size, z.size)
        v = (1 - self._share) * grid[self._column] + self._share * grid[self._column + 1]

        time = picks.one_way_time[:, None]
        spent = np.maximum(time - (np.cumsum(step / v, axis=1) - step / v), 0)
        spent[:, :-1] = np.minimum(spent, step / v)[:, :-1]
        self._predicted = np.sqrt((spent * v**2 / time).sum(axis=1))
        # A faster layer also saves time, which is then spent at the last velocity.
        last = np.take_along_axis(v, (spent > 0).sum(axis=1, keepdims=True) - 1, axis=1)
        self._by_velocity = spent * (v + last**2 / v) / (2 * time * self._predicted[:, None])

    @property
    def predicted(self) -> np.ndarray:
        return self._predicted

    @cached_property
    def matrix(self) -> sparse.csr_array:
        picks, rows = self._by_velocity.shape
        values = np.hstack([(1 - self._share) * self._by_velocity, self._share * self._by_velocity])
        columns = rows * self._column[:, None] + np.arange(2 * rows)
        parts = (values.ravel(), columns.ravel(), 2 * rows * np.arange(picks + 1))
        return sparse.csr_array(parts, shape=(picks, self._sampling.shape[0])) @ self._sampling

    def at(self, model: SplineModel) -> "DixOperator":
        return DixOperator(model, self._picks)
