"""Times along the rays that the picked slopes fix."""

from functools import cached_property

import numpy as np
from macrovel.kinematics import RayPairs, RayState, SlopePicks
from macrovel.kinematics.traced import TracedOperator
from numpy.typing import ArrayLike
from pylops import MatrixMult
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import SplineModel

_POINTS_PER_CELL = 4


class RaypathOperator(TracedOperator):
    """The time in s along each pick's two rays, down to the point where they cross.

    The rays are traced for the picked time, and continued straight from there. With `miss` their
    horizontal distance, m their mean angle and o half the angle between them, that adds::

        miss cos(m) / (v sin(o))

    The crossing moves with the velocity, and the Jacobian includes its move. For a flat
    reflector that makes it twice the path integral's.

    Parameters
    ----------
    model : SplineModel
    picks : SlopePicks
    normalised : bool
        Predict the added time times ``v tan(o) / (Q2s + Q2r)``, in s/m. An error of slope changes
        the time by the inverse of that factor, so a fit of the plain time is drawn towards
        models that make the factor large.

    References
    ----------
    Harlan, W. S., and R. Burridge, A tomographic velocity inversion for unstacked data.
    """

    def __init__(self, model: SplineModel, picks: SlopePicks, *, normalised: bool = False) -> None:
        super().__init__(model, len(picks))
        self._spline, self._picks, self._normalised = model, picks, normalised
        self._pairs = pairs = RayPairs(model, picks)
        source, receiver = pairs.end[..., RayState.ANGLE]
        self._mean, self._opening = (source + receiver) / 2, (source - receiver) / 2
        if normalised:
            below = np.cos(self._opening) * pairs.end[..., RayState.Q2].sum(axis=0)
        else:
            below = np.sin(self._opening) * pairs.velocity[0]
        self._ok = pairs.ok & (np.abs(below) > 1)
        self._factor = np.cos(self._mean) / np.where(self._ok, below, np.inf)
        self._excess = self._factor * (pairs.end[1, :, RayState.X] - pairs.end[0, :, RayState.X])
        self._predicted = self._excess + picks.t * (not normalised)

    @cached_property
    def _linearised(self) -> tuple[sparse.csr_array, np.ndarray]:
        pairs, excess, tangent = self._pairs, self._excess, np.tan(self._opening)
        seeds = np.zeros_like(pairs.end)
        seeds[..., RayState.X] = -self._factor, self._factor
        by_opening = tangent if self._normalised else -1 / np.where(self._ok, tangent, 1.0)
        seeds[..., RayState.ANGLE] = (
            excess / 2 * (np.outer([1, -1], by_opening) - np.tan(self._mean))
        )
        if self._normalised:
            seeds[..., RayState.Q2] = -excess / np.where(
                self._ok, pairs.end[..., RayState.Q2].sum(axis=0), 1.0
            )
            matrix, error = pairs.linearise(seeds)
        else:
            (x, z), by_speed = pairs.end[0, :, :2].T, -excess / pairs.velocity[0]
            for axis, order in enumerate([(1, 0), (0, 1)]):
                seeds[0, :, axis] += by_speed * self._spline.velocity(x, z, order)
            matrix, error = pairs.linearise(seeds)
            matrix += sparse.diags_array(by_speed) @ self._spline.sampling(x, z)
        return matrix, np.where(self._ok, error, 1.0)

    @property
    def matrix(self) -> sparse.csr_array:
        return self._linearised[0]

    def data(self) -> Observations:
        """Return what should be predicted, with the errors that the picks' errors give it."""
        return Observations(self._picks.t * (not self._normalised), self._linearised[1])

    def at(self, model: SplineModel) -> "RaypathOperator":
        return RaypathOperator(model, self._picks, normalised=self._normalised)


class PathIntegral(MatrixMult):
    """L of the paper: from the slowness of cells ``[x, z]`` in s/m to weighted times in s::

        (L s)[pick] = weight[pick] * sum over cells of (length of its rays in the cell) * s

    Parameters
    ----------
    pairs : RayPairs
        The rays, traced with `crossing`, which stay fixed. A pick whose rays fail has an empty row.
    x, z : array
        The cells' evenly spaced centres, m.
    weights : array
    """

    def __init__(
        self, pairs: RayPairs, x: np.ndarray, z: np.ndarray, weights: ArrayLike = 1.0
    ) -> None:
        paths = pairs.rays.paths(_POINTS_PER_CELL * z.size)
        middles = (paths[:, 1:] + paths[:, :-1]) / 2
        column, row = (
            np.clip(np.round((middles[..., k] - axis[0]) / (axis[1] - axis[0])), 0, axis.size - 1)
            for k, axis in enumerate((x, z))
        )
        lengths = (
            np.linalg.norm(np.diff(paths, axis=1), axis=2)
            * np.tile(pairs.ok * np.asarray(weights), 2)[:, None]
        )
        picks = np.repeat(np.tile(np.arange(pairs.ok.size), 2), lengths.shape[1])
        entries = (lengths.ravel(), (picks, (column * z.size + row).astype(np.int64).ravel()))
        super().__init__(sparse.csr_array(entries, shape=(pairs.ok.size, x.size * z.size)))
