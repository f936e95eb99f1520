"""Bundles of rays in a smooth model."""

from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics import ray_kernels
from macrovel.kinematics.packets import LANES, new_packet
from macrovel.kinematics.ray_states import RayState, RayStatus
from macrovel.kinematics.refracted import Chain
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.data.adapted import Plotted
from macrovel.kernels import each
from macrovel.models import RegionModel, SplineModel
from macrovel.models.lattice import VELOCITY_UNIT

# Steps are counted for this speed, not the model's, so that they do not jump as it changes.
_NOMINAL_VELOCITY = 3000.0
_STEPS_PER_CELL = 1.5
_STEP_LIMITS = (8, 2000)
# Fewer packets than this take less time than it does to hand them to a thread.
_FEWEST_PACKETS, _MOST_CHUNKS = 64, 64


class Rays(Plotted):
    """Kinematic and dynamic rays, each traced for a given time, on all threads.

    A ray that turns or leaves the model stops there with a status, and has no derivatives.
    The rays are traced when a result is first asked for. They refract at the interfaces of a
    `RegionModel`, but for one that they meet in the last 3 % of their time, and so reflect at.

    Parameters
    ----------
    model : SplineModel, VtiSplines or RegionModel
    x, z : array
        Where each ray starts, m.
    angle : array
        Its direction, in radians from straight down, positive towards +x. NaN marks a ray
        that cannot start.
    time : array
        How long it runs, s.
    steps : array, optional
        The number of Runge-Kutta steps. Pass `Rays.count_steps` of fixed times when `time`
        is itself an unknown.

    References
    ----------
    Cerveny, V., 2001, Seismic ray theory: Cambridge University Press.

    Examples
    --------
    >>> from macrovel.kinematics import Rays, RayState
    >>> from macrovel.models import RegionModel, SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> Rays(uniform, [2000.0], 0.0, 0.0, 0.5).end[:, RayState.Z].round()
    array([1000.])
    """

    def __init__(
        self,
        model: SplineModel | RegionModel,
        x: ArrayLike,
        z: ArrayLike,
        angle: ArrayLike,
        time: ArrayLike,
        *,
        steps: ArrayLike | None = None,
    ) -> None:
        parts = np.broadcast_arrays(*(np.atleast_1d(part) for part in (x, z, angle, time)))
        starts = np.column_stack(parts).astype(np.float64)
        evanescent = np.asarray(~np.isfinite(starts).all(axis=1))
        starts[evanescent, 2:] = 0.0
        starts = np.nan_to_num(starts)
        if steps is None:
            steps = self.count_steps(model, starts[:, 3])
        counts = np.maximum(np.broadcast_to(steps, len(starts)), 1).astype(np.int64)
        self._evanescent, self._chain = evanescent, None
        if isinstance(model, RegionModel):
            self._chain = Chain(model, starts, counts, evanescent, Rays)
            return
        frame = (model.extent[0], model.extent[2], *model.spacing)
        coefficients = model.coefficients
        medium: Any = None
        if model.anisotropy is not None:
            eta, delta, free = model.anisotropy
            own = (eta.extent[0], eta.extent[2], *eta.spacing)
            medium = eta.coefficients, delta.coefficients, *own, free
        self._bundle, self._width = (coefficients, frame, medium, starts, counts), model.shape[1]

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._chain is not None:
            return self._chain.ends
        end, rates, status, _, _ = self._trace()
        status[self._evanescent] = RayStatus.EVANESCENT
        failed = np.flatnonzero(status != RayStatus.OK)
        # A solver's trial model may be so wild that a failed ray overflows.
        for own in (end, rates):
            own[failed] = np.nan_to_num(own[failed], posinf=0.0, neginf=0.0)
        return frozen(end), frozen(rates), frozen(status, None)

    @property
    def end(self) -> np.ndarray:
        """``[ray, RayState]``: the state at the end."""
        return self._ends[0]

    @property
    def rates(self) -> np.ndarray:
        """``[ray, RayState]``: the derivative of the state by time, at the end."""
        return self._ends[1]

    @property
    def status(self) -> np.ndarray:
        """Each ray's `RayStatus`."""
        return self._ends[2]

    def __repr__(self) -> str:
        return f"<Rays: {self.ok.size} rays, {np.sum(~self.ok)} of which failed>"

    @staticmethod
    def count_steps(model: SplineModel | RegionModel, time: ArrayLike) -> np.ndarray:
        """Return enough steps for rays of these durations, in s, to feel every cell."""
        cells = np.abs(time) * _NOMINAL_VELOCITY / min(model.spacing)
        return np.clip(np.ceil(_STEPS_PER_CELL * cells), *_STEP_LIMITS).astype(np.int64)

    @property
    def ok(self) -> np.ndarray:
        """True for each ray that ran for its whole time."""
        return self.status == RayStatus.OK

    def count_statuses(self) -> dict[str, float]:
        """Return how many rays ended in each way, as figures for a result."""
        return {f"rays_{own.name.lower()}": int((self.status == own).sum()) for own in RayStatus}

    def paths(self, points: int) -> np.ndarray:
        """Return ``[ray, point, (x, z)]`` at equal times along each ray, in m."""
        if points < 2:
            raise ValueError("a path needs at least two points")
        if self._chain is not None:
            return self._chain.paths(points)
        return self._trace(points=points)[-1]

    def derivatives(self, seeds: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the Frechet derivatives of the outputs ``seeds[ray, output] . end[ray]``.

        Returns
        -------
        by_model : sparse matrix ``[ray * outputs + output, parameter]``
        by_start : array ``[ray, output, (x, z, angle, time)]``
        """
        if self._chain is not None:
            return self._chain.derivatives(seeds)
        counts = np.repeat(self._touched, seeds.shape[1])
        row_starts = np.concatenate([[0], np.cumsum(counts)])
        _, by_start, columns, values = self._differentiate(seeds, row_starts)
        if row_starts[-1] < 2**31:
            row_starts = row_starts.astype(np.int32)  # or SciPy widens the columns to match
        shape = (counts.size, self._width)
        return sparse.csr_array((values, columns, row_starts), shape=shape), by_start

    def start_derivatives(self, seeds: np.ndarray) -> np.ndarray:
        """Return the `by_start` of `derivatives` alone, which stores no matrix."""
        if self._chain is not None:
            return self._chain.swept_back(seeds, None)
        return self._differentiate(seeds, np.empty(0, np.int64))[1]

    def gradient(self, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Differentiate the sum of ``seeds[ray] . end[ray]`` by the adjoint state.

        In a smooth model no matrix is stored. Returns the derivative by the parameters, and that by
        each ray's start as ``[ray, (x, z, angle, time)]``.
        """
        if self._chain is not None:
            matrix, by_start = self._chain.derivatives(seeds[:, None])
            return matrix.sum(axis=0), by_start[:, 0]
        gradient, by_start, _, _ = self._differentiate(seeds[:, None], np.empty(0, np.int64))
        return gradient, by_start[:, 0]

    @cached_property
    def _touched(self) -> np.ndarray:
        """The number of coefficients that each ray depends on; none if it fails."""
        return self._trace(counted=True)[3] * ~self._evanescent

    def _chunks(self, rays: np.ndarray) -> list[np.ndarray]:
        """Pack rays of like length together, and deal the packets out as ``[packet, lane]``.

        The number of threads has no part in it, so sums do not depend on that.
        """
        lengths = self._bundle[4][rays].astype(np.uint16)  # which NumPy sorts by radix
        order = rays[np.argsort(lengths, kind="stable")]
        packets = np.pad(order, (0, -order.size % LANES), constant_values=-1).reshape(-1, LANES)
        count = min(max(len(packets) // _FEWEST_PACKETS, 1), _MOST_CHUNKS)
        return [packets[chunk::count].copy() for chunk in range(count)]

    def _room(self, gradients: int) -> ray_kernels.Room:
        coefficients, _, medium, _, steps = self._bundle
        fields = (0, 0) if medium is None else medium[0].shape
        return ray_kernels.Room(
            packet=new_packet(),
            history=np.empty((4 * steps.max(initial=1) + 1, len(RayState), LANES)),
            reach=np.empty((max(len(coefficients), fields[0]), 2), np.int64),
            by_velocity=np.zeros((gradients, *coefficients.shape)),
            by_fields=np.zeros((2, gradients, *fields)),
        )

    def _trace(self, *, points: int = 0, counted: bool = False) -> tuple[np.ndarray, ...]:
        count = len(self._bundle[3])
        chunks = self._chunks(np.arange(count))
        results = (
            np.empty((count, len(RayState))),
            np.empty((count, len(RayState))),
            np.empty(count, np.int64),
            np.zeros(count * counted, np.int64),
            np.empty((count, points, 2)),
        )

        def work(chunk: int) -> None:
            ray_kernels.trace(*self._bundle, chunks[chunk], self._room(0), *results)

        each(work, len(chunks))
        return results

    def _differentiate(self, seeds: np.ndarray, row_starts: np.ndarray) -> tuple[np.ndarray, ...]:
        if seeds.ndim != 3 or seeds.shape[::2] != (self._evanescent.size, len(RayState)):
            raise ValueError(f"seeds need one row for each ray and {len(RayState)} columns")
        chunks = self._chunks(np.flatnonzero(self._touched if row_starts.size else self.ok))
        free = 0 if self._bundle[2] is None else self._bundle[2][-1]
        by_start = np.zeros((*seeds.shape[:2], 4))
        entries = row_starts[-1] if row_starts.size else 0
        columns, values = np.empty(entries, np.int32), np.empty(entries)
        # So the derivatives come out by the parameters, and not by coefficients in m/s.
        seeds = VELOCITY_UNIT * np.ascontiguousarray(seeds, np.float64)
        gradients: list[Any] = [None] * len(chunks)

        def work(chunk: int) -> None:
            room = self._room(LANES if row_starts.size else 1)
            outputs = by_start, row_starts, columns, values
            ray_kernels.differentiate(*self._bundle, chunks[chunk], room, seeds, *outputs)
            gradients[chunk] = np.append(room.by_velocity[0], room.by_fields[:free, 0])

        each(work, len(chunks))
        return np.sum(gradients, axis=0), by_start / VELOCITY_UNIT, columns, values
