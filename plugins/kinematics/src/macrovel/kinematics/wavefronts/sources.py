"""Passive events: all the picks of one must focus at its source."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import Rays, RayState
from macrovel.kinematics.reflections.emergence import Emergence
from macrovel.kinematics.traced import TracedOperator
from macrovel.kinematics.wavefronts.picks import WavefrontPicks
from scipy import sparse

from macrovel.data import Sources
from macrovel.errors import InputError
from macrovel.interfaces import Data, ForwardOperator, Observations
from macrovel.models import ExtendedModel, SplineModel

BLOCK = "sources"
_UNITS = np.array([1000.0, 1000.0, 1.0])
_ROWS = 3
_FEWEST_PICKS = 3


def _events(picks: WavefrontPicks) -> tuple[np.ndarray, np.ndarray]:
    """Return the events' numbers, and for each pick the index of its event."""
    if picks.event is None or np.isnan(picks.event).any():
        raise InputError("every passive pick needs the number of its event, in the column 'event'")
    numbers, index, counts = np.unique(picks.event, return_inverse=True, return_counts=True)
    if counts.min() < _FEWEST_PICKS:
        raise InputError(
            f"the event {numbers[counts.argmin()]:g} has {counts.min()} picks; its position and "
            f"origin time need {_FEWEST_PICKS}"
        )
    return numbers, index


def _first_guess(model: SplineModel, picks: WavefrontPicks) -> np.ndarray:
    """For each event, the change of origin time that brings its rays' ends closest together."""
    numbers, index = _events(picks)
    members = [np.flatnonzero(index == event) for event in range(numbers.size)]
    earliest = np.array([picks.t0[own].min() for own in members])
    start = Emergence(model, picks.x, picks.p)
    best, guess = np.full(numbers.size, np.inf), np.zeros((numbers.size, 3))
    for share in np.linspace(-0.6, 0.6, 61):
        rays = Rays(model, picks.x, start.depth, start.angle, picks.t0 + share * earliest[index])
        for event, own in enumerate(members):
            ends = rays.end[own, :2]
            centre = np.median(ends, axis=0)
            scatter = np.mean(np.hypot(*(ends - centre).T) + 0.2 * model.extent[3] * ~rays.ok[own])
            if scatter < best[event]:
                best[event], guess[event] = scatter, (*centre, share * earliest[event])
    return guess / _UNITS


class SourceOperator(TracedOperator):
    """How passive picks, sent back down their rays, miss their events' sources.

    The model's block ``sources`` holds each event's x and z in km, and the time in s to add to
    its picks' `t0`. Each pick gives three data, zero in the true model: the error of its
    curvature, ``Q1 / Q2 - M`` in s/m^2; its miss across the ray over Q2, in s/m; and its miss
    along the ray over the velocity, in s.
    """

    def __init__(self, model: ExtendedModel, picks: WavefrontPicks) -> None:
        super().__init__(model, _ROWS * len(picks))
        base, self._picks, self._index = model.base, picks, _events(picks)[1]
        self._base = base
        x, z, shift = (model.block(BLOCK) * _UNITS)[self._index].T
        self._emergence = Emergence(base, picks.x, picks.p, picks.m_nip)
        time = np.where(picks.t0 + shift > 0, picks.t0 + shift, np.nan)
        steps = Rays.count_steps(base, picks.t0)
        self._rays = Rays(
            base, picks.x, self._emergence.depth, self._emergence.angle, time, steps=steps
        )
        end, ok = self._rays.end, self._rays.ok
        self._ok = ok
        sine, cosine = np.sin(end[:, RayState.ANGLE]), np.cos(end[:, RayState.ANGLE])
        across = (end[:, 0] - x) * cosine - (end[:, 1] - z) * sine
        along = (end[:, 0] - x) * sine + (end[:, 1] - z) * cosine
        q1, q2 = end[:, RayState.Q1], np.where(ok, end[:, RayState.Q2], 1.0)
        v = base.velocity(x, z)
        rows = [q1 / q2 - self._emergence.curvature, across / q2, along / v]
        self._predicted = (ok * np.array(rows)).T.ravel()
        seeds = np.zeros((len(RayState), _ROWS, len(picks)))
        seeds[[RayState.Q1, RayState.Q2], 0] = 1 / q2, -q1 / q2**2
        seeds[:3, 1], seeds[RayState.Q2, 1] = (cosine, -sine, -along) / q2, -across / q2**2
        seeds[:3, 2] = (sine, cosine, across) / v
        self._seeds = (ok * seeds).T
        self._source, self._by_speed = (x, z), -1.0 * ok * along / v**2

    @cached_property
    def _derivatives(self) -> tuple[sparse.csr_array, np.ndarray]:
        return self._rays.derivatives(self._seeds)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        (along_rays, by_start), count = self._derivatives, len(self._picks)
        parts = [
            self._emergence.chain(
                by_start[:, row, RayState.ANGLE], -1.0 * (row == 0) * self._rays.ok
            )
            for row in range(_ROWS)
        ]
        parts[2] += sparse.diags_array(self._by_speed) @ self._base.sampling(*self._source)
        by_pick = np.arange(_ROWS * count).reshape(_ROWS, count).T.ravel()
        own = np.concatenate([-self._seeds[:, :, :2], by_start[:, :, 3:]], axis=2)
        for axis, order in enumerate([(1, 0), (0, 1)]):
            own[:, 2, axis] += self._by_speed * self._base.velocity(*self._source, order)
        by_source = sparse.bsr_array((own * _UNITS, self._index, np.arange(count + 1)))
        by_velocity = along_rays + sparse.vstack(parts, format="csr")[by_pick]
        return sparse.hstack([by_velocity, by_source], format="csr")

    def data(self) -> Observations:
        """Return zeros, with the errors that the picks' errors give them."""
        by_curvature = np.array([[-1.0], [0], [0]])
        errors = self._emergence.error(self._picks, self._derivatives[1].T, by_curvature)
        errors = np.where(self.valid, errors.T.ravel(), 1.0)
        return Observations(np.zeros(self.shape[0]), errors)

    def at(self, model: ExtendedModel) -> "SourceOperator":
        return SourceOperator(model, self._picks)


def found_sources(model: ExtendedModel, picks: WavefrontPicks) -> tuple[Sources, np.ndarray]:
    """Return the sources of passive picks, and the time to add to each pick's `t0`, s."""
    numbers, index = _events(picks)
    x, z, shift = (model.block(BLOCK) * _UNITS).T
    excitation = np.zeros(numbers.size)
    excitation[index] = 0.0 if picks.excitation is None else np.nan_to_num(picks.excitation)
    return Sources(numbers, x, z, excitation - shift), shift[index]


class _Mixed(ForwardOperator):
    """A method's own datum for other picks, beside a `SourceOperator`'s three for passive ones."""

    def __init__(
        self, own: ForwardOperator | None, sources: SourceOperator, passive: np.ndarray
    ) -> None:
        super().__init__(sources.model, _ROWS * passive.size)
        self.own, self.sources, self._passive = own, sources, passive
        rows = np.arange(self.shape[0]).reshape(-1, _ROWS)
        self._parts = [(sources, rows[passive].ravel())]
        self._parts += [] if own is None else [(own, rows[~passive, 0])]

    def gather(self, values: list[np.ndarray], filling: Any) -> np.ndarray:
        """Put the values of the passive picks, then those of the others, in their rows."""
        result = np.full(self.shape[0], filling)
        for (_, rows), part in zip(self._parts, values, strict=True):
            result[rows] = part
        return result

    @property
    def predicted(self) -> np.ndarray:
        return self.gather([part.predicted for part, _ in self._parts], 0.0)

    @property
    def valid(self) -> np.ndarray:
        return self.gather([part.valid for part, _ in self._parts], False)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        placing = sparse.eye_array(self.shape[0], format="csc")
        return sum(
            placing[:, rows] @ part.matrix @ sparse.eye_array(part.shape[1], self.shape[1])
            for part, rows in self._parts
        ).tocsr()  # type: ignore[union-attr]

    def at(self, model: ExtendedModel) -> "_Mixed":
        own = None if self.own is None else self.own.at(model.base)
        return _Mixed(own, self.sources.at(model), self._passive)


def with_sources(
    forward_at: Callable[[SplineModel, WavefrontPicks], ForwardOperator],
    data_for: Callable[[Any], Data],
    picks: WavefrontPicks,
) -> tuple[Callable[[SplineModel], ForwardOperator], Callable[[Any], Data]]:
    """Extend a wavefront method, of one datum a pick, to the passive events among `picks`.

    Parameters
    ----------
    forward_at, data_for : callable
        The method's own, as for a `Term`.
    picks : WavefrontPicks

    Returns
    -------
    forward_at, data_for : callable
        The first two arguments of a `Term`.
    """
    passive = picks.of_kind("passive")
    if not passive.any():
        return lambda model: forward_at(model, picks), data_for

    def mixed_at(model: SplineModel) -> ForwardOperator:
        extended = ExtendedModel(model, {BLOCK: _first_guess(model, picks[passive])})
        own = None if passive.all() else forward_at(model, picks[~passive])
        return _Mixed(own, SourceOperator(extended, picks[passive]), passive)

    def mixed_data(forward: _Mixed) -> Data:
        parts = [forward.sources.data(), *([] if forward.own is None else [data_for(forward.own)])]
        observed = forward.gather([part.observed for part in parts], 0.0)
        return Observations(observed, forward.gather([part.errors for part in parts], 1.0))

    return mixed_at, mixed_data
