"""The attributes of NIP waves, modelled from their sources up to the surface."""

from functools import cached_property, partial

import numpy as np
from macrovel.kinematics import RayState, WavefrontPicks, normal_rays, rays_to_surface
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from macrovel.kinematics.traced import TracedOperator
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import Eliminated, PickOperator

BLOCK = "nip_points"
_COLUMNS = ("x", "t0", "p", "m_nip")
_UNITS = np.array([1000.0, 1000.0, 1.0])


def nip_data(picks: WavefrontPicks) -> Observations:
    """Return x, t0, p and m_nip of each pick in turn, with their errors.

    Parameters
    ----------
    picks : WavefrontPicks

    Returns
    -------
    Observations
        The Data of `NipOperator`.
    """
    observed = np.column_stack([getattr(picks, name) for name in _COLUMNS])
    return Observations(observed, np.column_stack([picks.error(name) for name in _COLUMNS]))


class NipOperator(TracedOperator, PickOperator):
    """Predicts x in m, t0 in s, p in s/m and m_nip in s/m^2, for each pick in turn.

    The model's block ``nip_points`` holds each pick's x and z in km, and the angle of its
    up-going ray in radians from straight up, positive towards +x. With S and C the sine and
    cosine of that angle at the surface, and P2 / Q2 the curvature of a point source's wave::

        p = S / v        m_nip = C**2 P2 / Q2 - (v_x S (2 - S**2) + v_z S**2 C) / v**2

    `SurfaceWaves` has their form on relief and in a VTI model.
    `NipOperator.located` makes one from a velocity model alone.

    Parameters
    ----------
    model : ExtendedModel
        The splines, and the block ``nip_points``.
    picks : WavefrontPicks

    References
    ----------
    Duveneck, E., 2004, Velocity model estimation with data-derived wavefront attributes:
    Geophysics, 69, 265-274.
    """

    def __init__(self, model: ExtendedModel, picks: WavefrontPicks) -> None:
        super().__init__(model, len(_COLUMNS))
        base, self._picks = model.base, picks
        x, z, angle = (self.unknowns * _UNITS).T
        self._rays, time, self._arrived = rays_to_surface(
            base, x, z, np.pi - angle, picks.one_way_time
        )
        # A ray that could not be sent down has left its point at the surface.
        self._ok = self._arrived & (z > base.surface.depth(x) + 1e-6)
        end = np.where(self._arrived[:, None], self._rays.end, 1.0)
        x, q, slowness = end[:, RayState.X], end[:, RayState.Q2], end[:, RayState.P2]
        self._slope = base.surface.depth(x, 1)
        self._waves = waves = SurfaceWaves(base, x, end[:, RayState.ANGLE], slowness / q)
        self._predicted = (self._arrived * np.array([x, 2 * time, *waves.measured])).T.ravel()
        seeds = np.zeros((len(picks), len(_COLUMNS), len(RayState)))
        seeds[:, 0, RayState.X] = 1.0
        seeds[:, 2:, RayState.X] = waves.by_x.T
        seeds[:, 2:, RayState.ANGLE] = waves.by("angle").T
        seeds[:, 3, RayState.P2] = waves.by("curvature")[1] / q
        seeds[:, 3, RayState.Q2] = -waves.by("curvature")[1] * slowness / q**2
        self._partial_seeds = seeds

    @classmethod
    def located(cls, model: SplineModel, picks: WavefrontPicks) -> "NipOperator":
        """Put each pick at the end of its normal ray, where it fits all but m_nip."""
        x, z, angle = normal_rays(model, picks).end[:, :3].T
        points = np.column_stack([x, z, -angle]) / _UNITS
        return cls(ExtendedModel(model, {BLOCK: points}), picks)

    @classmethod
    def eliminated(cls, model: SplineModel, picks: WavefrontPicks) -> Eliminated:
        """Return the operator of the velocity alone, with each pick where it fits best."""
        return Eliminated(model, partial(cls.located, picks=picks), nip_data(picks))

    @cached_property
    def _linearised(self) -> tuple[np.ndarray, np.ndarray]:
        """Seeds that allow for the ray's end staying on the surface, and `by_unknowns`."""
        seeds = self._partial_seeds.copy()
        seeds[:, 1, RayState.X], seeds[:, 1, RayState.Z] = -self._slope, 1.0
        by_start = self._rays.start_derivatives(seeds)
        # A change of depth at the end is undone by a change of time, -dz / (dz / dt).
        depth = by_start[:, 1].copy()
        seeds[:, 1], by_start[:, 1] = 0.0, [0, 0, 0, 2]
        share = by_start[:, :, 3] / np.where(self._arrived, depth[:, 3], np.inf)[:, None]
        seeds[:, :, RayState.X] += share * self._slope[:, None]
        seeds[:, :, RayState.Z] = -share
        by_start -= share[:, :, None] * depth[:, None]
        arrived = self._arrived[:, None, None]
        return arrived * seeds, arrived * by_start[:, :, :3] * _UNITS * [1, 1, -1]

    @property
    def by_unknowns(self) -> np.ndarray:
        return self._linearised[1]

    def by_velocity(self, weights: np.ndarray) -> sparse.csr_array:
        matrix = self._rays.derivatives(weights @ self._linearised[0])[0]
        return matrix + self._waves.by_model(self._arrived[:, None, None] * weights[:, :, 2:])

    def at(self, model: ExtendedModel) -> "NipOperator":
        return NipOperator(model, self._picks)
