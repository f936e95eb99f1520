"""The two rays of a slope pick, sent down from its source and its receiver."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from macrovel.kinematics import Rays, RayState, add_rows, ray_coverage
from macrovel.kinematics.reflections.emergence import Emergence
from macrovel.kinematics.slopes.picks import SlopePicks
from scipy import sparse

from macrovel.data import Inversion, Reflectors
from macrovel.models import SplineModel

_ITERATIONS = 11
# The first iterations only find about how the legs share the time, so they take longer steps.
_ROUGH_ITERATIONS, _ROUGH_STRIDE, _FEWEST_STEPS = 2, 4, 4
# In node spacings. From so near, the ends move on along their tangents, which is good to 1e-7.
_TOLERANCE = 0.002
_LEGS = np.array([[1.0], [-1.0]])


class RayPairs:
    """Each pick's two rays, traced until they are at one depth and have used up its time.

    Parameters
    ----------
    model : SplineModel
    picks : SlopePicks
    crossing : bool
        Trace the rays until they cross instead, whatever time that takes.

    Attributes
    ----------
    end, rates : array ``[leg, pick, RayState]``
        The states at the ends, and their derivatives by time.
    times : array ``[leg, pick]``
        In s.
    ok : array
        True for each pick whose rays get there.

    References
    ----------
    Law, B., and D. Trad, Velocity model building by slope tomography.

    Examples
    --------
    >>> from macrovel.kinematics import RayPairs, SlopePicks
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> picks = SlopePicks(xs=[1400], xr=2600, t=1, ps=-3e-4, pr=3e-4)
    >>> RayPairs(uniform, picks).end[0, 0, :2].round()
    array([2000.,  800.])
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
        self.ok, self.rates = np.zeros(len(picks), bool), np.zeros_like(self.end)
        traced, moving = np.zeros((2, len(picks)), bool), np.ones(len(picks), bool)
        possible = np.isfinite(angle).reshape(2, -1).all(axis=0)
        tolerance = _TOLERANCE * min(model.spacing)
        for iteration in range(_ITERATIONS + 1):
            # Only the picks that have moved are traced again.
            legs, rough = np.tile(moving, 2), iteration < _ROUGH_ITERATIONS
            counts = np.maximum(steps // _ROUGH_STRIDE, _FEWEST_STEPS) if rough else steps
            rays = Rays(
                model,
                stations[legs],
                depth[legs],
                angle[legs],
                self.times.ravel()[legs],
                steps=counts[legs],
            )
            places = slice(None) if moving.all() else moving  # a slice is copied much faster
            self.end[:, places] = rays.end.reshape(2, -1, len(RayState))
            self.rates[:, places] = rays.rates.reshape(2, -1, len(RayState))
            traced[:, places] = rays.ok.reshape(2, -1)
            x, z = (self.end[0, :, :2] - self.end[1, :, :2]).T
            miss = np.array([z, x if crossing else 1000 * (self.times.sum(axis=0) - picks.t)])
            step = -np.einsum("ijp,jp->ip", self._inverse(), miss)
            if not rough:
                left = np.abs([*miss, *(step * self.velocity)]).max(axis=0)
                arrived = moving & traced.all(axis=0) & (left < tolerance)
                self.end += (arrived * step)[..., None] * self.rates
                self.times, self.ok = self.times + arrived * step, self.ok | arrived
            # A ray that has failed hands some of its time to the other, or gives it up.
            failed = -0.15 * self.times * ~traced
            step = np.where(traced.all(axis=0), step, failed - failed[::-1] * (not crossing))
            step /= np.maximum(1, 2.5 * np.abs(step / self.times).max(axis=0))
            moving = ~self.ok & possible & (step.any(axis=0) | rough)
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

    @property
    def velocity(self) -> np.ndarray:
        """``[leg, pick]``: the phase velocity at the ends, m/s."""
        angle, rates = self.end[..., RayState.ANGLE], self.rates
        return rates[..., RayState.X] * np.sin(angle) + rates[..., RayState.Z] * np.cos(angle)

    def reflectors(self) -> Reflectors:
        """Return each pick's element: between the ends, and normal to the sum of the slownesses."""
        x, z = np.where(self.ok, self.end[..., :2].mean(axis=0).T, np.nan)
        slowness = np.exp(1j * self.end[..., RayState.ANGLE]) / np.where(self.ok, self.velocity, 1)
        return Reflectors(x, z, np.where(self.ok, -np.angle(slowness.sum(axis=0)), np.nan))

    def _inverse(self) -> np.ndarray:
        """``[leg, condition, pick]``: the change of the times that undoes a unit miss."""
        rates = self.rates
        a, b = _LEGS * rates[..., RayState.Z]
        c, d = _LEGS * rates[..., RayState.X] if self._crossing else np.full((2, a.size), 1000.0)
        determinant = a * d - b * c
        return np.array([[d, -b], [-c, a]]) / np.where(np.abs(determinant) > 1, determinant, np.inf)

    def linearise(self, seeds: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Differentiate the sum of ``seeds . end`` over each pick's two legs.

        The times change so that the rays still end as they must. `seeds` is
        ``[leg, pick, RayState]``.

        Returns
        -------
        by_model : sparse matrix ``[pick, parameter]``
        error : array
            The standard error that the picks' own errors give the sum.
        """
        picks, count = self._picks, len(self._picks)
        pull = (seeds * self.rates).sum(axis=2)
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
    """Add the reflector elements, ray coverage and counts of failed rays to a result.

    Parameters
    ----------
    result : Inversion
        That of a slope method.
    picks : SlopePicks
        The picks that it inverted.

    Returns
    -------
    Inversion

    Examples
    --------
    >>> from macrovel.kinematics import SlopePicks, with_ray_pairs
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> picks = SlopePicks(xs=[1400], xr=2600, t=1, ps=-3e-4, pr=3e-4)
    >>> with_ray_pairs(macrovel.data.Inversion(model=uniform), picks).reflectors.z.round()
    array([800.])
    """
    pairs = RayPairs(result.model, picks)
    return replace(
        result,
        reflectors=pairs.reflectors(),
        coverage=ray_coverage(result.model, pairs.rays),
        figures=result.figures | pairs.rays.count_statuses(),
    )
