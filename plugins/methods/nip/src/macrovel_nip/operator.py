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
_COMPLEX_STEP = 1e-30


def nip_data(picks: WavefrontPicks) -> Observations:
    """Return x, t0, p and m_nip of each pick in turn, with their errors."""
    observed = np.column_stack([getattr(picks, name) for name in _COLUMNS])
    return Observations(observed, np.column_stack([picks.error(name) for name in _COLUMNS]))


def _attributes(
    v: np.ndarray,
    vx: np.ndarray,
    vz: np.ndarray,
    slope: np.ndarray,
    bend: np.ndarray,
    angle: np.ndarray,
    curvature: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return p and m of a ray that arrives at `angle` on a surface with these derivatives."""
    square = 1 + slope**2
    sine = (np.sin(angle) + slope * np.cos(angle)) / np.sqrt(square)
    cosine = (slope * np.sin(angle) - np.cos(angle)) / np.sqrt(square)
    along, normal = (vx + slope * vz) / np.sqrt(square), (vz - slope * vx) / np.sqrt(square)
    gradient = (along * sine * (2 - sine**2) + normal * sine**2 * cosine) / v**2
    m = square * (cosine**2 * curvature - gradient) + bend * np.cos(angle) / v
    return np.sqrt(square) * sine / v, m


class NipOperator(PickOperator):
    """Predicts x in m, t0 in s, p in s/m and m_nip in s/m^2, for each pick in turn.

    The model's block ``nip_points`` holds each pick's x and z in km, and the angle of its
    up-going ray in radians from straight up, positive towards +x. With S and C the sine and
    cosine of that angle at the surface, and P2 / Q2 the curvature of a point source's wave::

        p = S / v        m_nip = C**2 P2 / Q2 - (v_x S (2 - S**2) + v_z S**2 C) / v**2

    On relief they are derivatives along the surface, as in `Emergence`.
    `NipOperator.located` makes one from a velocity model alone.
    """

    def __init__(self, model: ExtendedModel, picks: WavefrontPicks) -> None:
        super().__init__(model, len(_COLUMNS))
        base, self._picks = model.base, picks
        assert isinstance(base, SplineModel)
        x, z, angle = (self.unknowns * _UNITS).T
        self._buried = z > base.surface.depth(x) + 1e-6
        self._rays, time, self._arrived = rays_to_surface(
            base, x, z, np.pi - angle, picks.one_way_time
        )
        end = np.where(self._arrived[:, None], self._rays.end, 1.0)
        x, q, slowness = end[:, RayState.X], end[:, RayState.Q2], end[:, RayState.P2]
        depth, self._slope, bend, twist = (base.surface.depth(x, order) for order in range(4))
        self._spline, self._surface = base, (x, depth)
        speeds = [base.velocity(x, depth, order) for order in _ORDERS]
        local = np.array([*speeds, self._slope, bend, end[:, RayState.ANGLE], slowness / q])
        self._predicted = (self._arrived * np.array([x, 2 * time, *_attributes(*local)])).T.ravel()

        # [pick, datum, local value], by complex steps, which are exact to rounding.
        by_local = np.zeros((len(picks), len(_COLUMNS), len(local)))
        for index, unit in enumerate(np.eye(len(local))):
            stepped = _attributes(*(local + 1j * _COMPLEX_STEP * unit[:, None]))
            by_local[:, 2:, index] = np.imag(stepped).T / _COMPLEX_STEP
        by_local *= self._arrived[:, None, None]
        self._by_surface = by_local[:, :, : len(_ORDERS)]
        along = [
            base.velocity(x, depth, (i + 1, j)) + self._slope * base.velocity(x, depth, (i, j + 1))
            for i, j in _ORDERS
        ]
        seeds = np.zeros((len(picks), len(_COLUMNS), len(RayState)))
        seeds[:, :, RayState.X] = np.einsum(
            "ijk,ki->ij", by_local[:, :, :-2], [*along, bend, twist]
        )
        seeds[:, 0, RayState.X] = 1.0
        seeds[:, :, RayState.ANGLE] = by_local[:, :, -2]
        seeds[:, 3, RayState.P2] = by_local[:, 3, -1] / q
        seeds[:, 3, RayState.Q2] = -by_local[:, 3, -1] * slowness / q**2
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
        return np.repeat(self._arrived & self._buried, len(_COLUMNS))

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
        x, z = np.repeat(self._surface, weights.shape[1], axis=1)
        factors = (weights @ self._by_surface).reshape(-1, len(_ORDERS)).T
        return matrix + sum(
            sparse.diags_array(factor) @ self._spline.sampling(x, z, order)
            for factor, order in zip(factors, _ORDERS, strict=True)
        )

    def at(self, model: ExtendedModel) -> "NipOperator":
        return NipOperator(model, self._picks)
