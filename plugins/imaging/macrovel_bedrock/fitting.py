"""Fitting soil on bedrock to first arrivals, and the error of the depth that this gives.

A tomogram spreads a step into a ramp, and none of its contours is the step's depth. This fit has
the step in it, as the plus-minus and reciprocal methods have, but it traces the fastest paths and
needs no picks to be assigned to a layer. Its unknowns are the logarithms of the soil's thickness,
of both velocities and of their gradients, and a delay that all picks share. The head wave's lag is
held, as the times hardly tell it from thicker soil, but its error is added to that of the depth.
"""

from dataclasses import dataclass

import numpy as np
from macrovel.kinematics import FirstArrivalPicks
from scipy import linalg

from macrovel.data import VelocityGrid
from macrovel.solvers import robust_spread
from macrovel_bedrock.paths import Earth, diving, through_soil

# In receiver spacings: the steps of the paths, and between the nodes of each unknown.
_PATH_STEP, _THICKNESS_STEP, _VELOCITY_STEP = 0.25, 1.0, 12.0
_MOST_POINTS, _MOST_NODES = 700, 250
# The most that are fitted, in whole shots. More would add time, and nothing to the errors.
_MOST_PICKS = 4000
# Standard deviations of the logarithms beforehand: of the thickness's second difference from node
# to node, of a velocity's first difference, and of any of them from its start.
_BEND, _CHANGE, _ANY = 0.1, 0.1, 1.0
# Soil is compacted, so that its base is typically this share faster than its top. Across the
# longest offset, the rock's gradient times half the way is typically this share of its velocity.
_SOIL_GROWTH, _ROCK_TURN = 0.2, 0.5
# Onsets are picked early or late by about this share of the median time.
_DELAY = 0.05
# A head wave is the integral of the direct wave's pulse. It rises more slowly, and is picked later
# by about half the pulse's rise time: this share of a period, give or take half of that.
_LAG = 1 / 8
# A table has no period, and may be of exact times. Its lag is zero, give or take this share of the
# median time.
_UNKNOWN_LAG = 0.03
# Of Cauchy's loss, in standard errors. A pick of the wrong cycle then hardly counts.
_OUTLIER = 2.5
# Near the crossover the head wave is too weak to be seen, and picks slide to the direct wave behind
# it. So a late pick is doubted sooner.
_LATE = 1.5
_ITERATIONS, _LONGEST_STEP, _SETTLED = 30, 0.3, 0.003
# Neighbouring picks share their errors, so that about this many count as one.
_SHARED = 4
# No picks are better than this share of the median time, though simulated ones may seem to be.
_LEAST_ERROR = 0.01
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Fit:
    """The `earth` that fits best, and the standard `error` of its thickness in m.

    `spread` is the robust RMS of the residuals and `delay` that of all picks, in s. `refracted` is
    the share of the picks that have run through the rock.
    """

    earth: Earth
    error: np.ndarray
    spread: float
    delay: float
    refracted: float


class _Problem:
    """The picks, and how the unknowns give their times."""

    def __init__(self, picks: FirstArrivalPicks, model: VelocityGrid) -> None:
        left, right = picks.stations.min(), picks.stations.max()
        steps = (right - left) / picks.spacing
        margin = 2 * picks.spacing  # a path to the last station may leave the rock beyond it
        count = int(min((steps + 4) / _PATH_STEP, _MOST_POINTS)) + 1
        self.x = np.linspace(left - margin, right + margin, count)
        surface = model.arrays.get("surface", 0 * model.x)
        self.ground = np.interp(self.x, model.x, surface)
        sunk = np.interp(picks.xs, model.x, surface) + picks.burial()
        self.sources = np.column_stack([picks.xs, sunk])
        self.receivers = np.column_stack([picks.xr, np.interp(picks.xr, model.x, surface)])
        self.distance = np.hypot(*(self.sources - self.receivers).T)
        self.thick = self._basis(left, right, min(steps / _THICKNESS_STEP, _MOST_NODES))
        self.smooth = self._basis(left, right, min(steps / _VELOCITY_STEP, _MOST_NODES / 8))
        self.sizes = [self.thick.shape[1], self.smooth.shape[1], self.smooth.shape[1], 1, 1, 2]

    def _basis(self, left: float, right: float, steps: float) -> np.ndarray:
        """Return ``[x, node]``, which interpolates linearly."""
        nodes = np.linspace(left, right, max(round(steps), 1) + 1)
        return np.column_stack([np.interp(self.x, nodes, own) for own in np.eye(nodes.size)])

    def earth(self, unknowns: np.ndarray) -> Earth:
        thickness, soil, rock, gradient, rate, _ = np.split(unknowns, np.cumsum(self.sizes)[:-1])
        fields = self.thick @ thickness, self.smooth @ soil, self.smooth @ rock
        thickness, soil, rock = np.exp(fields)
        gradients = float(np.exp(gradient[0])), float(np.exp(rate[0]))
        return Earth(self.x, self.ground, thickness, soil, rock, *gradients)

    def linearised(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the times, their derivatives ``[pick, unknown]``, and which are refractions.

        By Fermat's principle, the paths stay as they are while the unknowns are nudged.
        """
        earth = self.earth(unknowns)
        enters, leaves, detour = earth.refractions(self.sources, self.receivers)
        at_source, at_receiver = (
            np.interp(own[:, 0], self.x, np.arange(self.x.size)).round().astype(int)
            for own in (self.sources, self.receivers)
        )
        summed = np.cumsum(np.vstack([0 * self.smooth[:1], self.smooth]), axis=0)

        def mean(one: np.ndarray, other: np.ndarray) -> np.ndarray:
            first, last = np.minimum(one, other), np.maximum(one, other) + 1
            return (summed[last] - summed[first]) / (last - first)[:, None]

        # What a pick's time depends on: each is these weights times one block of the unknowns.
        ones = np.ones((enters.size, 1))
        weights = [
            (0, self.thick[enters]),
            (0, self.thick[leaves]),
            (1, self.smooth[at_source]),
            (1, self.smooth[at_receiver]),
            (1, mean(at_source, at_receiver)),
            (2, mean(enters, leaves)),
            (3, ones),
            (4, ones),
        ]
        blocks = np.split(unknowns, np.cumsum(self.sizes)[:-1])
        logarithms = np.array([own @ blocks[block] for block, own in weights])

        def times(logarithms: np.ndarray) -> np.ndarray:
            first, last, source, receiver, between, rock, gradient, rate = np.exp(logarithms)
            entry = np.column_stack([self.x[enters], self.ground[enters] + first])
            exit = np.column_stack([self.x[leaves], self.ground[leaves] + last])
            refracted = (
                through_soil(np.hypot(*(entry - self.sources).T), first, source, gradient)
                + diving((np.hypot(*(exit - entry).T) + detour) / rock, rate)
                + through_soil(np.hypot(*(exit - self.receivers).T), last, receiver, gradient)
            )
            return np.array([diving(self.distance / between, gradient * between), refracted])

        both = times(logarithms)
        wave, rows = both.argmin(axis=0), np.arange(enters.size)
        parts = [np.zeros((rows.size, size)) for size in self.sizes[:-1]]
        for nudge, (block, own) in zip(_NUDGE * np.eye(len(weights)), weights, strict=True):
            slope = (times(logarithms + nudge[:, None]) - both)[wave, rows] / _NUDGE
            parts[block] += slope[:, None] * own
        delays = np.column_stack([ones, wave])
        return both[wave, rows] + delays @ blocks[-1], np.hstack([*parts, delays]), wave == 1

    def prior(self, delay: float, lag: float) -> np.ndarray:
        """Return the inverse of the unknowns' covariance beforehand. The two sigmas are in s."""

        def block(size: int, order: int, sigma: float) -> np.ndarray:
            differences = np.diff(np.eye(size), order, axis=0) / sigma
            return differences.T @ differences + np.eye(size) / (size * _ANY**2)

        velocity = block(self.sizes[1], 1, _CHANGE)
        single = np.diag([_ANY**-2, _ANY**-2, delay**-2, lag**-2])
        return linalg.block_diag(block(self.sizes[0], 2, _BEND), velocity, velocity, single)


def _start(problem: _Problem, picks: FirstArrivalPicks, model: VelocityGrid) -> np.ndarray:
    """Return level layers with the tomogram's velocities at the top and the bottom of its rays."""
    top = model.arrays.get("surface", 0 * model.x)
    lit = model.seen & (model.z >= top[:, None])
    soil = float(np.median(model(picks.xr, np.interp(picks.xr, model.x, top) + picks.spacing / 4)))
    rock = max(float(np.percentile(model.v[lit], 80)), 1.5 * soil)
    far = problem.distance >= np.median(problem.distance)
    intercept = max(np.median((picks.t - problem.distance / rock)[far]), 0.05 * np.median(picks.t))
    thickness = intercept / 2 / np.sqrt(soil**-2 - rock**-2)
    rate = 2 * _ROCK_TURN * rock / problem.distance.max()
    values = np.log([thickness, soil, rock, _SOIL_GROWTH / thickness, rate])
    return np.repeat(np.append(values, 0.0), problem.sizes)


def fit(picks: FirstArrivalPicks, model: VelocityGrid, period: float = 0.0) -> Fit:
    """Fit the picks that are used by Gauss-Newton steps, from the layers of their tomogram.

    `period` is the dominant one of the traces that were picked, in s, or 0 if there are none.
    """
    picks = picks[picks.used & (picks.distance > 0)]
    if len(picks) > _MOST_PICKS:
        shots = len(picks.geometry.records) * _MOST_PICKS // len(picks)
        picks = picks[np.concatenate(picks.geometry.some_records(max(shots, 2)))]
    problem, typical = _Problem(picks, model), float(np.median(picks.t))
    unknowns = start = _start(problem, picks, model)
    start[-1] = _LAG * period
    prior = problem.prior(_DELAY * typical, start[-1] / 2 or _UNKNOWN_LAG * typical)
    relative = picks.error("t") / np.median(picks.error("t"))
    for _ in range(_ITERATIONS):
        times, jacobian, refracted = problem.linearised(unknowns)
        residuals = picks.t - times
        errors = relative * max(robust_spread(residuals / relative), _LEAST_ERROR * typical)
        limit = np.where(residuals > 0, _LATE, _OUTLIER)
        weights = 1 / (errors**2 + (residuals / limit) ** 2) / _SHARED
        normal = jacobian.T @ (weights[:, None] * jacobian) + prior
        descent = jacobian.T @ (weights * residuals) - prior @ (unknowns - start)
        factor = linalg.cho_factor(normal[:-1, :-1])
        step = np.append(linalg.cho_solve(factor, descent[:-1]), 0.0)
        longest = np.abs(step).max()
        unknowns = unknowns + step * min(1, _LONGEST_STEP / longest) if longest else unknowns
        if longest < _SETTLED:
            break
    nodes = problem.sizes[0]
    by_lag = linalg.cho_solve(factor, normal[:-1, -1])[:nodes]
    covariance = linalg.cho_solve(factor, np.eye(len(normal) - 1))[:nodes, :nodes]
    covariance += np.outer(by_lag, by_lag) / prior[-1, -1]
    variance = np.einsum("xn,xn->x", problem.thick @ covariance, problem.thick)
    earth = problem.earth(unknowns)
    error = earth.thickness * np.sqrt(variance)
    return Fit(earth, error, float(robust_spread(residuals)), unknowns[-2], float(refracted.mean()))
