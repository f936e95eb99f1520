"""What first arrivals cannot tell, however small their errors are."""

import numpy as np
from macrovel.kinematics import FirstArrivalPicks

from macrovel.context import Context
from macrovel_uncertainty.budget import Budget, Variance

# A step by the ratio r at depth h has nearly the times of a ramp from h / r**k to h r**k. This k
# fitted random earths of two and three layers best, and the ramp grows no more beyond this r.
_RAMP_EXPONENT, _LARGEST_STEP = 0.36, 7.0
# The step is measured in so many columns, at so many offsets.
_COLUMNS, _OFFSETS = 25, 60
# Bends of a traveltime curve within this factor of an offset make one crossover.
_BEND_WIDTH = 1.1
# A shot records its direct wave if the line from its nearest pick to one this factor farther out
# misses the origin by less than this share of the first time, and so many standard errors.
_FARTHER, _INTERCEPT, _DEVIATIONS = 1.3, 0.4, 1.0
# It then vouches for the top layer over this share of the longest offset.
_VOUCHED = 0.6
# A layer that no pick has run through has this share of its velocity as its error.
_UNMEASURED = 0.5
# It is no thicker than this share of the depth that the rays reach.
_THICKEST = 0.5


def hidden_steps(budget: Budget, picks: FirstArrivalPicks) -> Variance:
    """Return the variance that is left by not knowing a step from a ramp.

    The smoothing chooses the ramp, so the velocity at depth d may be the model's at ``d r**k`` or
    at ``d / r**k``. Both have the same delay time, so the depths of beds below stay as they are.
    """
    reach = float(picks.distance[picks.used].max())
    step = min(largest_step(budget, reach), _LARGEST_STEP)
    grid, top, stretch = budget.grid, budget.top[:, None], step**_RAMP_EXPONENT
    depth = np.maximum(grid.z - top, 0)
    changes = [grid(grid.x[:, None], top + depth * own) - grid.v for own in (stretch, 1 / stretch)]
    return Variance(budget.below * np.mean(np.square(changes), axis=0), np.zeros(grid.v.shape))


def largest_step(budget: Budget, reach: float) -> float:
    """Return the usual ratio of velocities across the sharpest crossover, out to `reach` m.

    A gradient bends the traveltime curve everywhere, and a step breaks it at one offset. The
    curves are those of the model's columns, which are free of noise and of the relief.
    """
    grid, lit = budget.grid, budget.seen & budget.below
    columns = np.flatnonzero(lit.any(axis=1))
    offsets = np.geomspace(reach / _OFFSETS, reach / _BEND_WIDTH, _OFFSETS)
    ratios = []
    for column in columns[:: 1 + columns.size // _COLUMNS]:
        v = np.maximum.accumulate(grid.v[column, budget.below[column]])
        before = _apparent_velocity(v, grid.spacing[1], offsets / _BEND_WIDTH)
        after = _apparent_velocity(v, grid.spacing[1], offsets * _BEND_WIDTH)
        ratios.append(np.max(after / before))
    return float(np.median(ratios)) if ratios else 1.0


def _apparent_velocity(v: np.ndarray, thickness: float, offsets: np.ndarray) -> np.ndarray:
    """Return that of the first arrival over level layers, each no slower than the one above."""
    slowness = 1 / v
    vertical = np.sqrt(np.maximum(slowness**2 - slowness[:, None] ** 2, 0))
    intercepts = 2 * thickness * vertical.sum(axis=1)
    return v[np.argmin(offsets[:, None] * slowness + intercepts, axis=1)]


def under_receivers(budget: Budget, picks: FirstArrivalPicks) -> np.ndarray:
    """Return True for the columns ``[x, 1]`` under the spread.

    Beyond it all rays of a shot share one path, and give only its whole time.
    """
    x, margin = picks.xr[picks.used], picks.spacing
    return ((budget.grid.x >= x.min() - margin) & (budget.grid.x <= x.max() + margin))[:, None]


def unmeasured_top(budget: Budget, picks: FirstArrivalPicks, context: Context) -> Variance:
    """Return the variance near the ground, where no direct wave has measured the velocity.

    A slow layer there only delays the head waves, as a thicker and faster one would. It can be
    about as thick as the nearest shot's shortest offset is long.
    """
    picks = picks[picks.used & (picks.distance > 0)]
    distance, errors, grid = picks.distance, picks.error("t"), budget.grid
    records, places = picks.geometry.records, picks.geometry.record_x
    shortest = np.array([distance[rows].min() for rows in records])
    direct = [_is_direct(distance[rows], picks.t[rows], errors[rows]) for rows in records]
    gaps = np.abs(grid.x[:, None] - places)
    vouched = gaps[:, direct].min(axis=1, initial=np.inf) <= _VOUCHED * distance.max()
    thickness = np.minimum(shortest[gaps.argmin(axis=1)], _THICKEST * budget.depth)
    cells = budget.below & ~vouched[:, None] & (grid.z <= (budget.top + thickness)[:, None])
    if not any(direct):
        context.warn(
            "No shot is near enough to its receivers to record the direct wave, so the top layer "
            "may be far slower and thinner than the model's, and is not trusted. Add shots among "
            "the receivers."
        )
    return budget.of([_UNMEASURED * grid.v * cells])


def _is_direct(distance: np.ndarray, t: np.ndarray, errors: np.ndarray) -> bool:
    """Whether one shot's nearest picks lie on a line through the origin."""
    order = np.argsort(distance)
    first = order[0]
    # The two sides of a split spread give no slope between them.
    farther = order[distance[order] > _FARTHER * distance[first]]
    if not farther.size:
        return False
    second = farther[0]
    slope = (t[second] - t[first]) / (distance[second] - distance[first])
    intercept = t[first] - slope * distance[first]
    return bool(intercept < _INTERCEPT * t[first] + _DEVIATIONS * errors[first])
