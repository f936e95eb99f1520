"""Two rays from each scatter point, up to the source and to the receiver."""

from functools import cached_property

import numpy as np
from macrovel.kinematics import RayPairs, Rays, RayState, SlopePicks, add_rows
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from macrovel.kinematics.traced import TracedOperator
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import PickOperator

BLOCK = "stereo_points"
_UNITS = np.array([1000.0, 1000.0, 1.0, 1.0, 1.0, 1.0])
_DATA = 7
# The stations' depth is known, to about this many metres.
_DEPTH_ERROR = 0.5


def stereo_data(picks: SlopePicks) -> Observations:
    """Return xs, zs, ps, xr, zr, pr and t of each pick in turn, with their errors.

    Parameters
    ----------
    picks : SlopePicks

    Returns
    -------
    Observations
        The Data of `StereoOperator`.
    """
    names = ("xs", None, "ps", "xr", None, "pr", "t")
    observed = [getattr(picks, name) if name else np.zeros(len(picks)) for name in names]
    errors = [picks.error(name) if name else np.full(len(picks), _DEPTH_ERROR) for name in names]
    return Observations(np.column_stack(observed), np.column_stack(errors))


class StereoOperator(TracedOperator, PickOperator):
    """Predicts xs, zs in m and ps in s/m, then xr, zr and pr, then t in s, for each pick in turn.

    The model's block ``stereo_points`` holds each pick's x and z in km; the angles of its rays to
    source and receiver, in radians from straight up and positive towards +x; and their times
    in s. The depths count from the surface, and the slopes are taken along it.
    `StereoOperator.located` makes one from a
    velocity model alone.

    Parameters
    ----------
    model : ExtendedModel
        The splines, and the block ``stereo_points``.
    picks : SlopePicks

    References
    ----------
    Billette and Lambaré, 1998, as given by Law, B., and D. Trad, Velocity model building by slope
    tomography.
    """

    def __init__(self, model: ExtendedModel, picks: SlopePicks) -> None:
        super().__init__(model, _DATA)
        base, self._picks = model.base, picks
        points = self.unknowns * _UNITS
        x, z = np.repeat(points[:, :2], 2, axis=0).T
        angle, time = np.pi - points[:, 2:4].ravel(), points[:, 4:].ravel()
        steps = np.repeat(Rays.count_steps(base, 0.6 * picks.t), 2)
        self._rays = Rays(base, x, z, angle, np.where(time > 0, time, np.nan), steps=steps)
        self._ok = self._rays.ok[0::2] & self._rays.ok[1::2]
        x, z, angle = self._rays.end[:, :3].T
        # The slope is measured along the surface, so the velocity is that of the surface.
        stations = picks.stations.ravel()
        self._waves = waves = SurfaceWaves(base, x, angle, stations=stations)
        legs = np.column_stack([x, z - base.surface.depth(stations), *waves.measured])
        legs = legs.reshape(-1, 6)
        self._predicted = np.column_stack([legs, points[:, 4] + points[:, 5]]).ravel()
        self._seeds = np.zeros((x.size, 3, len(RayState)))
        self._seeds[:, 0, RayState.X] = self._seeds[:, 1, RayState.Z] = 1.0
        self._seeds[:, 2, RayState.X] = waves.by_x[0]
        self._seeds[:, 2, RayState.ANGLE] = waves.by("angle")[0]

    @classmethod
    def located(cls, model: SplineModel, picks: SlopePicks) -> "StereoOperator":
        """Put each pick halfway between its two rays, where they have used up its time."""
        pairs = RayPairs(model, picks)
        x, z = pairs.end[..., :2].mean(axis=0).T
        angles = -pairs.end[..., RayState.ANGLE]
        points = np.column_stack([x, z, *angles, *(pairs.ok * pairs.times)]) / _UNITS
        return cls(ExtendedModel(model, {BLOCK: points}), picks)

    @cached_property
    def by_unknowns(self) -> np.ndarray:
        by_start = self._rays.start_derivatives(self._seeds).reshape(-1, 2, 3, 4)
        result = np.zeros((len(by_start), _DATA, _UNITS.size))
        for leg in range(2):
            rows = slice(3 * leg, 3 * leg + 3)
            result[:, rows, [0, 1, 2 + leg, 4 + leg]] = by_start[:, leg] * [1, 1, -1, 1]
        result[:, 6, 4:] = 1.0
        return result * _UNITS

    def by_velocity(self, weights: np.ndarray) -> sparse.csr_array:
        count, rows = weights.shape[:2]
        own = weights[:, :, :6].reshape(count, rows, 2, 3).swapaxes(1, 2).reshape(-1, rows, 3)
        matrix = self._rays.derivatives(own @ self._seeds)[0]
        at_surface = self._waves.by_model(own[:, :, 2:] * self._rays.ok[:, None, None])
        legs = np.arange(matrix.shape[0]).reshape(count, 2, rows).swapaxes(1, 2)
        return add_rows(matrix, at_surface, legs.reshape(-1, 2))

    def at(self, model: ExtendedModel) -> "StereoOperator":
        return StereoOperator(model, self._picks)
