"""The attributes of NIP waves, modelled from their sources up to the surface."""

from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import ExtendedModel, SplineModel
from macrovel_kinematics import RayState
from macrovel_reflections.elimination import PickOperator
from macrovel_wavefront_picks.picks import WavefrontPicks
from macrovel_wavefront_picks.rays import normal_rays, rays_to_surface

BLOCK = "nip_points"
_COLUMNS = ("x", "t0", "p", "m_nip")
_UNITS = np.array([1000.0, 1000.0, 1.0])
_ORDERS = ((0, 0), (1, 0), (0, 1))


def nip_data(picks: WavefrontPicks) -> Observations:
    """Return x, t0, p and m_nip of each pick in turn, with their errors."""
    observed = np.column_stack([getattr(picks, name) for name in _COLUMNS])
    return Observations(observed, np.column_stack([picks.error(name) for name in _COLUMNS]))


class NipOperator(PickOperator):
    """Predicts x in m, t0 in s, p in s/m and m_nip in s/m^2, for each pick in turn.

    The model's block ``nip_points`` holds each pick's x and z in km, and the angle of its
    up-going ray in radians from straight up, positive towards +x. With S and C the sine and
    cosine of that angle at the surface, and P2 / Q2 the curvature of a point source's wave::

        p = S / v        m_nip = C**2 P2 / Q2 - (v_x S (2 - S**2) + v_z S**2 C) / v**2

    `NipOperator.located` makes one from a velocity model alone.
    """

    def __init__(self, model: ExtendedModel, picks: WavefrontPicks) -> None:
        super().__init__(model, len(_COLUMNS))
        base, self._picks = model.base, picks
        assert isinstance(base, SplineModel)
        x, z, angle = (self.unknowns * _UNITS).T
        self._rays, time, self._arrived = rays_to_surface(
            base, x, z, np.pi - angle, picks.one_way_time
        )
        end = np.where(self._arrived[:, None], self._rays.end, 1.0)
        surface, q, slowness = end[:, RayState.X], end[:, RayState.Q2], end[:, RayState.P2]
        sine, cosine = np.sin(end[:, RayState.ANGLE]), -np.cos(end[:, RayState.ANGLE])
        self._spline, self._surface = base, surface
        v, vx, vz = (base.velocity(surface, 0.0, order) for order in _ORDERS)
        by_vx, by_vz = -sine * (2 - sine**2) / v**2, -(sine**2) * cosine / v**2
        bend = vx * by_vx + vz * by_vz
        predicted = [surface, 2 * time, sine / v, cosine**2 * slowness / q + bend]
        self._predicted = (self._arrived * np.array(predicted)).T.ravel()

        # [pick, datum, (v, v_x, v_z)] at the surface, and [pick, datum, state] at the ray's end.
        self._by_surface = np.zeros((len(picks), len(_COLUMNS), len(_ORDERS)))
        self._by_surface[:, 2, 0] = -sine / v**2
        self._by_surface[:, 3] = np.column_stack([-2 * bend / v, by_vx, by_vz])
        self._by_surface *= self._arrived[:, None, None]
        across = np.column_stack([base.velocity(surface, 0.0, (i + 1, j)) for i, j in _ORDERS])
        seeds = np.zeros((len(picks), len(_COLUMNS), len(RayState)))
        seeds[:, :, RayState.X] = np.einsum("ijk,ik->ij", self._by_surface, across)
        seeds[:, 0, RayState.X] = 1.0
        seeds[:, 2, RayState.ANGLE] = -cosine / v
        turning = vx * cosine * (2 - 3 * sine**2) + vz * sine * (2 * cosine**2 - sine**2)
        seeds[:, 3, RayState.ANGLE] = 2 * sine * cosine * slowness / q + turning / v**2
        seeds[:, 3, RayState.P2] = cosine**2 / q
        seeds[:, 3, RayState.Q2] = -(cosine**2) * slowness / q**2
        self._partial_seeds = seeds

    @classmethod
    def located(cls, model: SplineModel, picks: WavefrontPicks) -> "NipOperator":
        """Put each pick at the end of its normal ray, where it fits all but m_nip."""
        x, z, angle = normal_rays(model, picks).end[:, :3].T
        points = np.column_stack([x, z, -angle]) / _UNITS
        return cls(ExtendedModel(model, {BLOCK: points}), picks)

    @property
    def predicted(self) -> np.ndarray:
        return self._predicted

    @property
    def valid(self) -> np.ndarray:
        # A ray that could not be sent down has left its point at the surface.
        return np.repeat(self._arrived & (self.unknowns[:, 1] > 0), len(_COLUMNS))

    @cached_property
    def _linearised(self) -> tuple[np.ndarray, np.ndarray]:
        """Seeds that allow for the ray's end staying on the surface, and `by_unknowns`."""
        seeds = self._partial_seeds.copy()
        seeds[:, 1, RayState.Z] = 1.0
        by_start = self._rays.start_derivatives(seeds)
        # A change of depth at the end is undone by a change of time, -dz / (dz / dt).
        depth = by_start[:, 1].copy()
        seeds[:, 1], by_start[:, 1] = 0.0, [0, 0, 0, 2]
        share = by_start[:, :, 3] / np.where(self._arrived, depth[:, 3], np.inf)[:, None]
        seeds[:, :, RayState.Z] = -share
        by_start -= share[:, :, None] * depth[:, None]
        arrived = self._arrived[:, None, None]
        return arrived * seeds, arrived * by_start[:, :, :3] * _UNITS * [1, 1, -1]

    @property
    def by_unknowns(self) -> np.ndarray:
        return self._linearised[1]

    def by_velocity(self, weights: np.ndarray) -> sparse.csr_array:
        matrix = self._rays.derivatives(weights @ self._linearised[0])[0]
        x = np.repeat(self._surface, weights.shape[1])
        factors = (weights @ self._by_surface).reshape(-1, len(_ORDERS)).T
        return matrix + sum(
            sparse.diags_array(factor) @ self._spline.sampling(x, 0.0, order)
            for factor, order in zip(factors, _ORDERS, strict=True)
        )

    def at(self, model: ExtendedModel) -> "NipOperator":
        return NipOperator(model, self._picks)
