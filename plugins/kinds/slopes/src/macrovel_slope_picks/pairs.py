"""The two rays of a slope pick, sent down from its source and its receiver."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.data import Inversion, Reflectors
from macrovel.models import SplineModel
from macrovel_kinematics import Rays, RayState, add_rows, ray_coverage
from macrovel_reflections.emergence import Emergence
from macrovel_slope_picks.picks import SlopePicks

_ITERATIONS = 10
_TOLERANCE = 1e-6
_LEGS = np.array([[1.0], [-1.0]])


class RayPairs:
    """Each pick's two rays, traced until they are at one depth and have used up its time.

    With `crossing`, they are traced until they cross instead, whatever time that takes.

    Attributes
    ----------
    end : array ``[leg, pick, RayState]``
    times : array ``[leg, pick]``
        In s.
    velocity : array ``[leg, pick]``
        At the ends, m/s.
    ok : array
        True for each pick whose rays get there.
    """

    def __init__(self, model: SplineModel, picks: SlopePicks, *, crossing: bool = False) -> None:
        self._model, self._picks, self._crossing = model, picks, crossing
        stations = np.concatenate([picks.xs, picks.xr])
        self._emergence = Emergence(model, stations, np.concatenate([picks.ps, picks.pr]))
        angle, depth = self._emergence.angle, self._emergence.depth
        steps = np.tile(Rays.count_steps(model, 0.6 * picks.t), 2)
        lengths = 1 / np.cos(np.nan_to_num(angle)).reshape(2, -1)
        self.times = picks.t * lengths / lengths.sum(axis=0)
        self.end = np.zeros((2, len(picks), len(RayState)))
        self.ok, self.velocity = np.zeros(len(picks), bool), np.ones((2, len(picks)))
        traced, moving = np.zeros((2, len(picks)), bool), np.ones(len(picks), bool)
        possible = np.isfinite(angle).reshape(2, -1).all(axis=0)
        for iteration in range(_ITERATIONS + 1):
            # Only the picks that have moved are traced again.
            legs = np.tile(moving, 2)
            rays = Rays(
                model,
                stations[legs],
                depth[legs],
                angle[legs],
                self.times.ravel()[legs],
                steps=steps[legs],
            )
            self.end[:, moving] = end = rays.end.reshape(2, -1, len(RayState))
            self.velocity[:, moving] = model.velocity(end[..., 0], end[..., 1])
            traced[:, moving] = rays.ok.reshape(2, -1)
            x, z = (_LEGS[..., None] * self.end[..., :2]).sum(axis=0).T
            miss = np.array([z, x if crossing else 1000 * (self.times.sum(axis=0) - picks.t)])
            self.ok = traced.all(axis=0) & (np.abs(miss).max(axis=0) < _TOLERANCE)
            step = -np.einsum("ijp,jp->ip", self._inverse(), miss)
            # A ray that has failed hands some of its time to the other, or gives it up.
            failed = -0.15 * self.times * ~traced
            step = np.where(traced.all(axis=0), step, failed - failed[::-1] * (not crossing))
            step /= np.maximum(1, 2.5 * np.abs(step / self.times).max(axis=0))
            moving = ~self.ok & possible & step.any(axis=0)
            if iteration == _ITERATIONS or not moving.any():
                break
            self.times = self.times + moving * step
        self._stations, self._steps = stations, steps

    @cached_property
    def rays(self) -> Rays:
        """The sources' rays, then the receivers'."""
        angle, times = self._emergence.angle, self.times.ravel()
        return Rays(
            self._model, self._stations, self._emergence.depth, angle, times, steps=self._steps
        )

    def _rates(self) -> np.ndarray:
        """``[leg, pick, RayState]``: the change with time of x, z and Q2 at the ends."""
        rates, angle = np.zeros_like(self.end), self.end[..., RayState.ANGLE]
        rates[..., RayState.X] = self.velocity * np.sin(angle)
        rates[..., RayState.Z] = self.velocity * np.cos(angle)
        rates[..., RayState.Q2] = self.velocity**2 * self.end[..., RayState.P2]
        return rates

    def _inverse(self) -> np.ndarray:
        """``[leg, condition, pick]``: the change of the times that undoes a unit miss."""
        rates = self._rates()
        a, b = _LEGS * rates[..., RayState.Z]
        c, d = _LEGS * rates[..., RayState.X] if self._crossing else np.full((2, a.size), 1000.0)
        determinant = a * d - b * c
        return np.array([[d, -b], [-c, a]]) / np.where(np.abs(determinant) > 1, determinant, np.inf)

    def linearise(self, seeds: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Differentiate the sum of ``seeds . end`` over each pick's two legs.

        The times change so that the rays still end as they must. `seeds` is
        ``[leg, pick, RayState]``, and may be other than zero for x, z, the angle and Q2.

        Returns
        -------
        by_model : sparse matrix ``[pick, parameter]``
        error : array
            The standard error that the picks' own errors give the sum.
        """
        picks, count = self._picks, len(self._picks)
        rates = self._rates()
        if seeds[..., RayState.ANGLE].any():
            x, z, angle = np.moveaxis(self.end[..., :3], 2, 0)
            vx, vz = (self._model.velocity(x, z, order) for order in ((1, 0), (0, 1)))
            rates[..., RayState.ANGLE] = vz * np.sin(angle) - vx * np.cos(angle)
        pull = (seeds * rates).sum(axis=2)
        depth, other = -np.einsum("ijp,ip->jp", self._inverse(), pull)
        seeds = seeds.copy()
        seeds[..., RayState.Z] += _LEGS * depth
        seeds[..., RayState.X] += _LEGS * other * self._crossing
        seeds *= self.ok[:, None]
        along_rays, by_start = self.rays.derivatives(seeds.reshape(2 * count, 1, -1))
        by_x, _, by_angle, _ = by_start[:, 0].T
        legs = np.arange(2 * count).reshape(2, -1).T
        by_model = add_rows(along_rays, self._emergence.chain(by_angle, 0.0), legs)
        by_t = 1000 * other * (not self._crossing)
        partials = [
            *by_x.reshape(2, -1),
            *(by_angle * self._emergence.angle_by_p).reshape(2, -1),
            by_t,
        ]
        errors = [picks.error(name) for name in ("xs", "xr", "ps", "pr", "t")]
        error = np.linalg.norm(np.multiply(partials, errors), axis=0)
        return by_model, np.where(self.ok, error, 1.0)


def with_ray_pairs(result: Inversion, picks: SlopePicks) -> Inversion:
    """Add the reflector elements, ray coverage and counts of failed rays to a result."""
    if not isinstance(result.model, SplineModel):
        raise TypeError("rays need a SplineModel")
    pairs = RayPairs(result.model, picks)
    x, z, angle = np.where(pairs.ok, pairs.end[..., :3].mean(axis=0).T, np.nan)
    return replace(
        result,
        reflectors=Reflectors(x, z, -angle),
        coverage=ray_coverage(result.model, pairs.rays),
        figures=result.figures | pairs.rays.count_statuses(),
    )
