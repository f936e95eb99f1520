"""Rays in a model of regions: a chain of smooth legs, joined by Snell's law.

Each leg is traced by `Rays` in its own region's splines, from a plane wave and a point source of
its own. The paraxial solutions of the whole ray are the product of the legs' and the interfaces'.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import snell
from macrovel.kinematics.ray_states import RayState, RayStatus
from scipy import sparse

from macrovel.models import RegionModel, SplineModel

# A ray that would cross in this last share of its time has been reflected at that interface, and
# only seems to pass it since the model is not exact. It stays in its own region.
_REFLECTED = 0.03
_MOST_LEGS = 12
# A leg is searched for an interface at so many points, and the stretch that has one is halved so
# often. Then Newton's method finds the time, until the last correction is shorter than this, in m.
_POINTS, _HALVINGS, _NEWTON_STEPS, _TOLERANCE = 40, 8, 4, 0.05
# A law of one cell is linear, and its rays are arcs.
_STEPS_IN_ONE_CELL = 6
_PLACE = [RayState.X, RayState.Z]


@dataclass(frozen=True, eq=False)
class _Legs:
    """The legs of the rays `numbers` in the law `region`, which begin at the time `begins`.

    `starts` is ``[ray, (x, z, angle, time)]``. `before` is the matrix ``[[Q1, Q2], [P1, P2]]`` of
    the ray so far. `end` and `rates` are the leg's own. Legs that end on an interface have a
    `crossing`.
    """

    numbers: np.ndarray
    region: int
    starts: np.ndarray
    steps: np.ndarray
    begins: np.ndarray
    before: np.ndarray
    end: np.ndarray
    rates: np.ndarray
    crossing: snell.Crossing | None = None


def _paraxial(states: np.ndarray) -> np.ndarray:
    """Return ``[[Q1, Q2], [P1, P2]]`` of states, or of derivatives by them."""
    return states[..., RayState.Q1 :].reshape(*states.shape[:-1], 2, 2).mT


def _states(kinematic: np.ndarray, paraxial: np.ndarray) -> np.ndarray:
    flat = paraxial.mT.reshape(*paraxial.shape[:-2], 4)
    return np.concatenate([kinematic[..., : RayState.Q1], flat], axis=-1)


class Chain:
    """The legs of the rays that `Rays` launches in a model of regions.

    `smooth_rays` is that class, which traces each leg. A ray that is totally reflected has turned.
    """

    def __init__(
        self,
        model: RegionModel,
        starts: np.ndarray,
        steps: np.ndarray,
        evanescent: np.ndarray,
        smooth_rays: Callable[..., Any],
    ) -> None:
        self._model, self._starts, self._steps = model, starts, steps
        self._evanescent, self._smooth_rays = evanescent, smooth_rays

    def _rays(self, region: int, starts: np.ndarray, steps: np.ndarray) -> Any:
        splines: SplineModel = self._model.laws[region].splines
        if self._model.laws[region].block == "laws":
            steps = np.minimum(steps, _STEPS_IN_ONE_CELL)
        return self._smooth_rays(splines, *starts.T, steps=steps)

    @cached_property
    def _traced(self) -> tuple[list[_Legs], np.ndarray, np.ndarray, np.ndarray]:
        """All legs in order of time; and the end, the rates and the status of each ray."""
        count, total = len(self._starts), self._starts[:, 3]
        end, rates = np.zeros((2, count, len(RayState)))
        end[:, : RayState.Q1] = self._starts[:, :3]
        status = np.where(self._evanescent, RayStatus.EVANESCENT, RayStatus.TURNED)
        starts = self._starts.copy()
        before = np.tile(np.eye(2), (count, 1, 1))
        regions = np.where(self._evanescent, -1, self._model.region_at(*starts[:, :2].T))
        legs = []
        for _ in range(_MOST_LEGS):
            onward = np.full(count, -1)
            for region in np.unique(regions[regions >= 0]).tolist():
                numbers = np.flatnonzero(regions == region)
                rays = self._rays(region, starts[numbers], self._steps[numbers])
                paths = rays.paths(_POINTS)
                times, beyond, place = self._exits(region, paths, rays.ok, starts[numbers, 3])
                stays = (beyond < 0) | (starts[numbers, 3] - times < _REFLECTED * total[numbers])
                state = region, starts, total, before

                own = numbers[stays]
                legs.append(self._legs(own, *state, rays.end[stays], rays.rates[stays]))
                end[own] = _states(rays.end[stays], _paraxial(rays.end[stays]) @ before[own])
                rates[own] = _states(rays.rates[stays], _paraxial(rays.rates[stays]) @ before[own])
                status[own] = rays.status[stays]

                for other in np.unique(beyond[~stays]).tolist():
                    chosen = ~stays & (beyond == other)
                    crossed = self._crossed(numbers[chosen], *state, other, times[chosen])
                    end[numbers[chosen], :2] = place[chosen]
                    assert crossed.crossing is not None
                    own = crossed.numbers
                    legs.append(crossed)
                    starts[own, :2] = crossed.end[:, :2]
                    starts[own, 2] = crossed.crossing.angle
                    starts[own, 3] -= crossed.starts[:, 3]
                    before[own] = crossed.crossing.matrix @ _paraxial(crossed.end) @ before[own]
                    onward[own] = other
            regions = onward
        return [own for own in legs if own.numbers.size], end, rates, status

    def _legs(
        self,
        numbers: np.ndarray,
        region: int,
        starts: np.ndarray,
        total: np.ndarray,
        before: np.ndarray,
        end: np.ndarray,
        rates: np.ndarray,
    ) -> _Legs:
        begins = total[numbers] - starts[numbers, 3]
        steps = self._steps[numbers]
        return _Legs(numbers, region, starts[numbers], steps, begins, before[numbers], end, rates)

    def _exits(
        self, region: int, paths: np.ndarray, whole: np.ndarray, times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return about when each path leaves its region, for which other or else -1, and where."""
        model = self._model
        outside = model.region_at(paths[:, 1:, 0], paths[:, 1:, 1]) != region
        leaving = np.flatnonzero(outside.any(axis=1))
        point = outside[leaving].argmax(axis=1)
        first = paths[leaving, point]
        chord = paths[leaving, point + 1] - first
        inner, outer = np.zeros(leaving.size), np.ones(leaving.size)
        for _ in range(_HALVINGS):
            middle = (inner + outer) / 2
            left = model.region_at(*(first + middle[:, None] * chord).T) != region
            inner, outer = np.where(left, inner, middle), np.where(left, middle, outer)
        # The points of a ray that has stopped early are nearer in time.
        speed = model.laws[region].splines.velocity(*(first + chord / 2).T)
        step = np.where(whole[leaving], times[leaving] / (_POINTS - 1), np.hypot(*chord.T) / speed)
        exits, beyond, places = times.copy(), np.full(times.size, -1), paths[:, -1].copy()
        exits[leaving] = step * (point + outer)
        places[leaving] = first + outer[:, None] * chord
        beyond[leaving] = model.region_at(*places[leaving].T)
        return exits, beyond, places

    def _crossed(
        self,
        numbers: np.ndarray,
        region: int,
        starts: np.ndarray,
        total: np.ndarray,
        before: np.ndarray,
        other: int,
        times: np.ndarray,
    ) -> _Legs:
        """Return the legs of those rays that pass into the region `other` at about these times."""
        # A region hides those before it, so the interface is that of the later one.
        model, interface = self._model, max(region, other) - 1
        level = model.levels[interface].splines
        own = np.column_stack([starts[numbers, :3], times])
        end, rates = np.zeros((2, numbers.size, len(RayState)))
        arrived, moving = np.zeros(numbers.size, bool), np.arange(numbers.size)
        for _ in range(_NEWTON_STEPS):
            rays = self._rays(region, own[moving], self._steps[numbers[moving]])
            x, z = rays.end[:, _PLACE].T
            speed = rays.rates[:, _PLACE].T
            approach = sum(level.velocity(x, z, snell.SLOPES[k]) * speed[k] for k in range(2))
            step = -level.velocity(x, z) / np.where(approach, approach, np.inf)
            near = rays.ok & (np.abs(step) * np.hypot(*speed) < _TOLERANCE) & (approach != 0)
            end[moving], rates[moving] = rays.end + step[:, None] * rays.rates, rays.rates
            own[moving, 3] += step
            arrived[moving] = near
            possible = (own[moving, 3] > 0) & (own[moving, 3] < starts[numbers[moving], 3])
            moving = moving[~near & rays.ok & possible]
            if not moving.size:
                break
        sides = model.laws[region].splines, model.laws[other].splines
        passed = np.flatnonzero(arrived)
        passed = passed[snell.Crossing(*sides, level, end[passed], interface, other).passes]
        crossing = snell.Crossing(*sides, level, end[passed], interface, other)
        numbers = numbers[passed]
        begins, steps = total[numbers] - starts[numbers, 3], self._steps[numbers]
        parts = before[numbers], end[passed], rates[passed]
        return _Legs(numbers, region, own[passed], steps, begins, *parts, crossing)

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state and its rates at the end of each ray, and its status."""
        return self._traced[1:]

    def paths(self, points: int) -> np.ndarray:
        """Return ``[ray, point, (x, z)]`` at equal times along each ray."""
        paths = np.repeat(self._starts[:, None, :2], points, axis=1)
        times = self._starts[:, 3, None] * np.linspace(0, 1, points)
        for legs in self._traced[0]:
            own = self._rays(legs.region, legs.starts, legs.steps).paths(points)
            share = (times[legs.numbers] - legs.begins[:, None]) / (legs.starts[:, 3:] + 1e-300)
            place = np.clip(share, 0, 1) * (points - 1)
            point = np.minimum(place.astype(int), points - 2)
            ray = np.arange(len(own))[:, None]
            chord = own[ray, point + 1] - own[ray, point]
            between = own[ray, point] + (place - point)[..., None] * chord
            paths[legs.numbers] = np.where(share[..., None] >= 0, between, paths[legs.numbers])
        return paths

    def derivatives(self, seeds: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the derivatives by the model and by the start, as `Rays.derivatives` does."""
        parts: list[tuple[np.ndarray, sparse.csr_array]] = []
        by_start = self.swept_back(seeds, parts)
        shape = (seeds.shape[0] * seeds.shape[1], self._model.shape[1])
        if not parts:
            return sparse.csr_array(shape), by_start
        rows = np.concatenate([own for own, _ in parts])
        adding = sparse.csr_array(
            (np.ones(rows.size), (rows, np.arange(rows.size))), (shape[0], rows.size)
        )
        return adding @ sparse.vstack([own for _, own in parts], format="csr"), by_start

    def swept_back(self, seeds: np.ndarray, parts: list[Any] | None) -> np.ndarray:
        """Return the derivatives by the start. `parts` gains rows of those by the model."""
        model, outputs = self._model, seeds.shape[1]
        # By the state where the later legs begin, and by the time that they share.
        by_state = seeds * (self.ends[2] == RayStatus.OK)[:, None, None]
        by_time = np.zeros(seeds.shape[:2])
        for legs in reversed(self._traced[0]):
            numbers, crossing = legs.numbers, legs.crossing
            rows = (outputs * numbers[:, None] + np.arange(outputs)).ravel()
            pulled, own = by_state[numbers], _paraxial(legs.end)[:, None]
            by_end, by_whole = pulled[..., : RayState.Q1], _paraxial(pulled)
            if crossing is not None:
                by_matrix = by_whole @ (own @ legs.before[:, None]).mT
                by_end, by_local = crossing.pulled_back(by_end, by_matrix)
                by_whole = crossing.matrix[:, None].mT @ by_whole
            by_end = _states(by_end, by_whole @ legs.before[:, None].mT)
            if crossing is not None:
                # The leg ends on the interface, and takes any time for that from the later ones.
                by_duration = (by_end * legs.rates[:, None]).sum(axis=2) - by_time[numbers]
                approach = (crossing.normal * legs.rates[:, _PLACE]).sum(axis=1)
                by_level = -by_duration / approach[:, None]
                by_end[..., :2] += by_level[..., None] * crossing.normal[:, None]
                if parts is not None:
                    parts.append((rows, crossing.by_model(model, legs.region, by_local, by_level)))
            rays = self._rays(legs.region, legs.starts, legs.steps)
            if parts is None or not model.laws[legs.region].values.size:
                by_start = rays.start_derivatives(by_end)
            else:
                matrix, by_start = rays.derivatives(by_end)
                parts.append((rows, matrix @ model.by_law(legs.region)))
            by_state[numbers] = _states(by_start, own.mT @ by_whole)
            if crossing is None:
                by_time[numbers] = by_start[..., 3]
        return np.concatenate([by_state[..., : RayState.Q1], by_time[..., None]], axis=2)
