"""Traveltime maps from evenly spaced stations, whose number does not depend on the picks."""

from dataclasses import dataclass

import numpy as np
from macrovel.kinematics import SlopePicks, Traveltimes
from scipy import sparse

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.models import SplineModel
from macrovel_adjoint_slope import interpolation

_STEPS_PER_CELL, _LEAST_STEPS_PER_DEPTH = 4, 50
_STATIONS_PER_CELL, _LEAST_STATIONS_PER_DEPTH = 2.5, 15
_MOST_NODES = 300_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """The maps' stations and grid in m, and the matrix from the parameters to that grid."""

    spacing: tuple[float, float]
    stations: np.ndarray
    x: np.ndarray
    z: np.ndarray
    reach: float
    sampling: sparse.csr_array

    @classmethod
    def choose(
        cls, model: SplineModel, picks: SlopePicks, step: float | None, apart: float | None
    ) -> "Layout":
        """Follow the model's cells. Stations fall on the survey's own where those are regular."""
        left, right, _, depth = model.extent
        step = step or min(min(model.spacing) / _STEPS_PER_CELL, depth / _LEAST_STEPS_PER_DEPTH)
        surveyed = np.unique(picks.stations.round(2))
        if apart is None:
            apart = min(model.spacing[0] / _STATIONS_PER_CELL, depth / _LEAST_STATIONS_PER_DEPTH)
            natural = float(np.median(np.diff(surveyed))) if surveyed.size > 1 else apart
            apart = natural * (apart // natural) or natural / np.ceil(natural / apart)
        count = int(np.ceil(np.ptp(surveyed) / apart)) + 4
        reach = float(np.abs(picks.xr - picks.xs).max()) + 0.6 * depth
        if count * min(2 * reach, right - left) * depth / step**2 > _MOST_NODES:
            raise InputError("the traveltime maps are too large; raise step or station_spacing")
        stations = surveyed[0] + apart * (np.arange(count) - 1)
        left, right = min(left, stations[0]), max(right, stations[-1])
        x = left + step * np.arange(np.ceil((right - left) / step) + 1)
        z = step * np.arange(max(depth // step, 4) + 1)
        return cls(model.spacing, stations, x, z, reach, model.sampling(x[:, None], z))

    @property
    def frame(self) -> interpolation.Frame:
        """The layout as the kernels take it."""
        return self.stations[0], self.stations[1] - self.stations[0], self.x[0], self.z[1]


class Maps:
    """The traveltimes of one velocity model."""

    def __init__(self, model: SplineModel, layout: Layout) -> None:
        self.model, self.layout = model, layout
        if model.regions:  # whose velocity is not linear in the parameters
            v, self._sampling = model.averaged(layout.x[:, None], layout.z, layout.z[1])
        else:
            v, self._sampling = layout.sampling @ model.parameters, layout.sampling
        self.grid = VelocityGrid(layout.x, layout.z, v.reshape(layout.x.size, -1))
        depths = np.maximum(model.surface.depth(layout.stations), 0)
        self._times = Traveltimes(
            self.grid, layout.stations, depths, reach=layout.reach, linearise=True
        )
        self._slowness = np.array(self._times.mean_slowness)

    def read(self, legs: np.ndarray, change: np.ndarray | None = None) -> np.ndarray:
        """Return ``[leg, (time, slope), (value, by x, by z)]`` for `interpolation`'s legs.

        With a `change` of the model's parameters, return what they change by.
        """
        maps = self._slowness
        if change is not None:
            maps = self._times.matvec(self._sampling @ change).reshape(maps.shape)
        out = np.empty((len(legs), 2, 3))
        interpolation.evaluate(maps, self._times.first_column, self.layout.frame, legs, out)
        return out

    def gradient(self, legs: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Take ``residuals[leg, (time, slope)]`` back to the parameters, by the adjoint state."""
        sources = np.zeros(self._slowness.shape)
        interpolation.spread(sources, self._times.first_column, self.layout.frame, legs, residuals)
        return self._sampling.T @ self._times.rmatvec(sources.ravel())
