"""The model of the errors: each source's share of the variance of velocity and of depth."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt

from macrovel._arrays import robust_spread
from macrovel.data import REGION, Reflectors, VelocityGrid
from macrovel.interfaces import Model
from macrovel.models import without_bodies
from macrovel.solvers.hessian import Hessian, moved, on_grid
from macrovel_uncertainty.rows import FIRST_ARRIVALS, REFLECTIONS, Rows
from macrovel_uncertainty.smoothing import smoothed

# A variance that rests on a few changes is averaged over these shares of the picks' depth, across
# and down: about a node spacing and a half, which spans the zeros of a change that rings.
_WINDOW = np.array([1 / 8, 1 / 16])
# With no data, rock at a given depth is known to about this share of its velocity.
_PRIOR_WIDTH = 0.2
# It is no longer like the nearest fixed cell at these shares of the picks' depth, across and down.
_PRIOR_REACH = np.array([1.0, 1 / 3])
# In periods. The wavelet's phase is unknown, so its peak is found to a tenth of one at best.
_DELAY = 0.05
# In node spacings: the longest wavelength that `detail` accounts for.
_THICK_LAYER = 4
# The order of the filter that takes a model's finest octave.
_SHARPNESS = 8
# Between two wells, as blocks, a disc, a fault and smooth bodies showed: the shift of a column over
# its median anomaly, and the error of an anomaly as a share of it.
_SHIFT_OVER_MEDIAN, _WEAKENED = 2.0, 0.3
_ROUNDING = 1e-12
_TIME_COLUMNS = {"slopes": "t", "wavefronts": "t0", FIRST_ARRIVALS: "t"}


@dataclass(frozen=True, eq=False)
class Variance:
    """Of the velocity, (m/s)^2, and of the depth of a bed with a given time, m^2; ``[x, z]``."""

    velocity: np.ndarray
    depth: np.ndarray

    def __add__(self, other: "Variance") -> "Variance":
        return Variance(self.velocity + other.velocity, self.depth + other.depth)

    def beyond(self, other: "Variance") -> "Variance":
        """Return by how much this exceeds another, or zero."""
        excess = self.velocity - other.velocity, self.depth - other.depth
        return Variance(*(np.maximum(own, 0) for own in excess))


@dataclass(frozen=True, eq=False)
class Budget:
    """The sources of error of a `grid`, whose rays start at depths `top`, m, and pass `seen`."""

    grid: VelocityGrid
    top: np.ndarray
    seen: np.ndarray

    @cached_property
    def below(self) -> np.ndarray:
        """True at and under the surface that the rays start from."""
        return self.grid.z >= self.top[:, None]

    @cached_property
    def depth(self) -> float:
        """How far the rays reach below that surface, m."""
        deepest = np.where(self.seen, self.grid.z - self.top[:, None], 0).max(axis=1)
        return max(float(np.percentile(deepest, 75)), 4 * self.grid.spacing[1])

    @cached_property
    def at_top(self) -> np.ndarray:
        """True in the cells beside that surface."""
        return np.abs(self.grid.z - self.top[:, None]) <= 2 * self.grid.spacing[1]

    @cached_property
    def _without_steps(self) -> np.ndarray:
        """The velocity, less the steps that the model holds at its horizons and bodies."""
        grid = without_bodies(self.grid)
        changes = np.diff(grid.v, axis=1, prepend=grid.v[:, :1])
        for depth in () if grid.interfaces is None else grid.interfaces:
            changes[np.abs(grid.z - depth[:, None]) < 2 * grid.spacing[1]] = 0.0
        return grid.v[:, :1] + np.cumsum(changes, axis=1)

    @cached_property
    def _time_by_velocity(self) -> np.ndarray:
        return self.below * np.gradient(self.grid.z) / self.grid.v**2

    def depth_change(self, change: np.ndarray) -> np.ndarray:
        """Return ``v * integral of (change / v**2) dz``: how far a bed of fixed time sinks, m."""
        return self.grid.v * np.cumsum(change * self._time_by_velocity, axis=-1)

    def of(self, changes: Iterable[np.ndarray], weight: float = 1.0) -> Variance:
        """Return the weighted sum of the squares of changes of velocity, and of their depths."""
        velocity, time = np.zeros((2, *self.grid.v.shape), np.float32)
        by_velocity = self._time_by_velocity.astype(np.float32)
        for change in (own.astype(np.float32) for own in changes):
            velocity += change**2
            time += np.cumsum(change * by_velocity, axis=1) ** 2
        return Variance(weight * velocity.astype(float), weight * time * self.grid.v**2)

    def averaged(self, variance: Variance) -> Variance:
        """Return the local mean, under the surface, of a variance that rests on few changes."""
        window, v = _WINDOW * self.depth / self.grid.spacing, self.grid.v
        velocity = smoothed(self.below * variance.velocity / v**2, window) / self._share * v**2
        depth = smoothed(variance.depth, window) * self.below
        return Variance(np.maximum(velocity, 0), np.maximum(depth, 0))

    @cached_property
    def _share(self) -> np.ndarray:
        return smoothed(1.0 * self.below, _WINDOW * self.depth / self.grid.spacing) + 1e-9

    def jackknife(self, pulls: np.ndarray, changes: np.ndarray, absorbed: bool) -> Variance:
        """Return the variance that the `changes` without each of n parts of the data show.

        An error that the model may have `absorbed` whole shows only when its part is left out, and
        the variance is ``(n - 1) / n * sum of change**2``. Where the other parts cross the same
        rock, that is too much, and it is the sum of ``pull * change`` (Bell and McCaffrey, 2002).
        """
        pulls = changes * (1 - 1 / max(len(changes), 2)) if absorbed else pulls
        depths = self.depth_change(pulls) * self.depth_change(changes)
        return self.averaged(Variance((pulls * changes).sum(axis=0), depths.sum(axis=0)))

    def delay(self, model: Model, hessian: Hessian, terms: list[Rows], period: float) -> Variance:
        """Return what a wrong time zero does, for a wavelet of this `period` in s, or 0 if unknown.

        It is as wrong as one pick's time, or by a twentieth of the period if that is more.
        A reflection at time t then seems slower by ``delay / 2 t``, and a first arrival by twice
        that. Beds also move down by the delay itself.
        """
        pull, delay = np.zeros(hessian.objective.shape[1]), 0.0
        for rows in (own for own in terms if own.picks.family in _TIME_COLUMNS):
            spread = robust_spread(rows.misfit.residual[rows.misfit.weights > 0])
            own = spread * float(np.median(rows.picks.error(_TIME_COLUMNS[rows.picks.family])))
            reflected = rows.picks.family in REFLECTIONS
            own = max(own, _DELAY * period * reflected)
            delay = delay or own * reflected
            share = own / (1 + reflected) / np.where(rows.time > 0, rows.time, np.inf)
            if reflected or len(terms) == 1:  # beside reflections, first arrivals set time zero
                pull += rows.pull(rows.by_scale * share, hessian.objective)
        change = -on_grid(model, hessian.objective, [hessian.solve(pull)])[0]
        sunk = self.depth_change(change) + self.below * self.grid.v * delay / 2
        return Variance(self.averaged(self.of([change])).velocity, sunk**2)

    def near_surface(
        self, model: Model, hessian: Hessian, v0: float, freed: np.ndarray
    ) -> Variance:
        """Return how far the model would move if its top were set free, or else brought to `v0`.

        Reflections fix only the mean velocity above the first of them, and statics pass for
        velocity there. Where they contradict what is assumed of the top, either may be right.
        `freed` is the change without that assumption.
        """
        lit = self.seen & self.below
        first = self.below & (np.cumsum(self.below, axis=1) == 1) & (lit.sum(axis=1) > 0)[:, None]
        if not first.any():
            return self.of([])
        mean, objective = first / first.sum(), hessian.objective
        pull = moved(model.rmatvec(mean.ravel()), model, objective)
        raised = on_grid(model, objective, [hessian.solve(pull)])[0]
        miss = v0 - float(np.median(self.grid.v[first]))
        return self.averaged(self.of([raised * miss / ((raised * mean).sum() or np.inf), freed]))

    def detail(self, spacing: float) -> Variance:
        """Return the variance of what is too thin for nodes that are `spacing` m apart in depth.

        A blocky earth has as much variance beyond any wavelength as in the octave before it. So it
        is that of the model's own finest octave, from two to four spacings. It moves no depths.
        """
        v, count = self._without_steps, self.grid.z.size
        ramp = np.linspace(v[:, 0], v[:, -1], count, axis=1)
        waves = np.arange(1, count + 1) / (2 * np.ptp(self.grid.z)) * _THICK_LAYER * spacing
        kept = waves**_SHARPNESS / (1 + waves**_SHARPNESS)
        finest = fft.idst(kept * fft.dst(v - ramp, 1), 1)
        return self.averaged(Variance(finest**2, 0 * v))

    def layers(self, reflectors: Reflectors, spacing: float, known_top: bool) -> Variance:
        """Return the variance of steps that may hide between reflectors far apart.

        Reflections give only such an interval's mean velocity. Where the model changes by dv over
        it, a uniform layer would differ from it by ``dv**2 / 12`` in the mean square. With a
        `known_top`, the first interval's gradient is measured. `spacing` is that of the nodes, m.
        """
        grid, live = self.grid, np.isfinite(reflectors.x + reflectors.z)
        edges = [np.append(axis, 2 * axis[-1] - axis[-2]) for axis in (grid.x, grid.z)]
        count = np.histogram2d(reflectors.x[live], reflectors.z[live], edges)[0]
        density = smoothed(count, np.array([spacing, spacing / 4]) / grid.spacing)
        density[density < _ROUNDING] = 0.0
        usual = density.sum(axis=1) / np.maximum((self.seen & self.below).sum(axis=1), 1)
        variance = np.zeros(grid.v.shape)
        bodies = grid.arrays.get(REGION, variance) > 0
        for column, own in enumerate(density):
            peak = (own >= np.roll(own, 1)) & (own > np.roll(own, -1)) & (own > usual[column] / 2)
            top = [] if known_top else [self.below[column].argmax()]
            for first, last in pairwise([*top, *np.flatnonzero(peak & self.seen[column])]):
                thick = grid.z[last] - grid.z[first] > _THICK_LAYER * spacing
                # No pick is taken on a body, but the model holds its steps.
                thick = thick and not bodies[column, first:last].any()
                if thick and np.median(own[first:last]) < usual[column] / 2:
                    variance[column, first:last] = (
                        np.ptp(self._without_steps[column, first:last]) ** 2 / 12
                    )
        return self.averaged(Variance(variance, 0 * variance))

    def sides(self) -> Variance:
        """Return what rays from well to well cannot tell of the sides of a body.

        They hardly feel a change that depends on x alone, so the smoothing gives each column the
        same mean. It weakens a body, and shifts the background above and below it the other way.
        A column's median shows that shift.
        """
        v = np.ma.masked_array(self.grid.v, ~(self.seen & self.below))
        if not v.count():
            return self.of([])
        anomaly = v - v.mean(axis=0)
        shift = _SHIFT_OVER_MEDIAN * np.sqrt(np.mean(np.ma.median(anomaly, axis=1) ** 2))
        return self.of([np.full(v.shape, shift), _WEAKENED * anomaly.filled(0.0)])

    def unscaled(self) -> Variance:
        """Return the variance that a delta which no well has fixed leaves in a VTI model.

        The vertical velocity is the NMO velocity over ``sqrt(1 + 2 delta)``. In most shales delta
        lies between zero and eta, so eta is taken as two standard errors of it.
        """
        return self.of([self.grid.v * np.abs(self.grid.medium.eta) / 2])

    def unseen(self, fixed: np.ndarray) -> Variance:
        """Return a variance that grows from nothing at the `fixed` cells to the prior's far off."""
        steps = np.array(self.grid.spacing) / (_PRIOR_REACH * self.depth)
        distance = self.below * (distance_transform_edt(~fixed, steps) if fixed.any() else 1.0)
        return self.of([_PRIOR_WIDTH * self.grid.v * np.sqrt(-np.expm1(-(distance**2)))])
