"""Equivalent-offset migration, by way of common-scatter-point gathers (Bancroft and others 1998).

For a point X from the midpoint of a trace of half offset h, the double square root is the single
one ``t**2 = tau**2 + 4 he**2 / v**2``, with ``he**2 = X**2 + h**2 - (2 X h / (v t))**2``.
"""

import math

import numpy as np
from macrovel.kinematics import taper
from numba import prange
from numpy.typing import ArrayLike
from pylops import LinearOperator

from macrovel.kernels import kernel
from macrovel_time_fwi.filters import half_derivative


@kernel(inline=True)
def _exchange(
    gather: np.ndarray,
    trace: np.ndarray,
    distance: float,
    half: float,
    speed: np.ndarray,
    step: float,
    weight: float,
    forward: bool,
) -> None:
    """Move samples between one trace and one gather. `speed` is the velocity times dt."""
    base, cross = distance * distance + half * half, 2.0 * distance * half
    for k in range(1, trace.size):
        # The velocity belongs to the point's own time, which is earlier than the trace's.
        square = base - (cross / (speed[k] * k)) ** 2
        own = k * k - 4.0 * square / speed[k] ** 2
        v = speed[int(math.sqrt(min(max(own, 0.0), k * k)))]
        if v * k <= 2.0 * max(abs(distance), half):
            continue
        place = math.sqrt(max(base - (cross / (v * k)) ** 2, 0.0)) / step
        row = int(place)
        if row + 1 < len(gather):
            outer = weight * (place - row)
            if forward:
                gather[row, k] += (weight - outer) * trace[k]
                gather[row + 1, k] += outer * trace[k]
            else:
                trace[k] += (weight - outer) * gather[row, k] + outer * gather[row + 1, k]


@kernel(parallel=True)
def _sort(gathers: np.ndarray, data: np.ndarray, settings: tuple, forward: bool) -> None:
    layout, x, speed, step, aperture = settings
    # Each thread owns what it writes to: a gather one way, a trace the other.
    owned, others = (len(gathers), len(data)) if forward else (len(data), len(gathers))
    for outer in prange(owned):
        for inner in range(others):
            column, trace = (np.int64(outer), inner) if forward else (inner, np.int64(outer))
            distance = x[column] - layout[trace, 0]
            if abs(distance) < aperture:
                weight = taper(distance / aperture, 0.7)
                gather, half = gathers[column], layout[trace, 1]
                _exchange(gather, data[trace], distance, half, speed[column], step, weight, forward)


@kernel(parallel=True)
def _moveout(
    gathers: np.ndarray, image: np.ndarray, speed: np.ndarray, step: float, forward: bool
) -> None:
    for column in prange(len(image)):
        for row in range(gathers.shape[1]):
            for k in range(1, image.shape[1]):
                time = math.sqrt(k * k + (2.0 * row * step / speed[column, k]) ** 2)
                at = int(time)
                if at + 1 < image.shape[1]:
                    weight = k / (speed[column, k] * time * time)
                    late = weight * (time - at)
                    if forward:
                        gathers[column, row, at] += (weight - late) * image[column, k]
                        gathers[column, row, at + 1] += late * image[column, k]
                    else:
                        image[column, k] += (weight - late) * gathers[column, row, at]
                        image[column, k] += late * gathers[column, row, at + 1]


class ScatterGathers(LinearOperator):
    """From traces ``[trace, sample]`` to gathers ``[x, equivalent half offset, sample]``.

    No sample moves in time, so the gathers hardly depend on the velocity.

    Parameters
    ----------
    source_x, receiver_x : array
        For each trace, m.
    dt : float
        The sample interval, s. Time starts at zero.
    x : array
        The gathers' positions, m.
    velocity : array ``[x, sample]``
        A rough RMS velocity, m/s.
    step : float
        Between equivalent half offsets, which start at zero, m.
    aperture : float
        How far from a trace's midpoint it reaches, m.

    References
    ----------
    Bancroft, J. C., H. D. Geiger, and G. F. Margrave, 1998, The equivalent offset method of
    prestack time migration: Geophysics, 63, 2042-2053.
    """

    def __init__(
        self,
        source_x: ArrayLike,
        receiver_x: ArrayLike,
        dt: float,
        x: ArrayLike,
        velocity: np.ndarray,
        *,
        step: float,
        aperture: float,
    ) -> None:
        source, receiver = np.broadcast_arrays(source_x, receiver_x)
        layout = np.column_stack([source + receiver, np.abs(receiver - source)]) / 2
        self._dt, self._step, self._speed = dt, float(step), np.ascontiguousarray(dt * velocity)
        self._layout = (layout, np.array(x, float), self._speed, self._step, float(aperture))
        rows = int(math.hypot(aperture, layout[:, 1].max()) / step) + 2
        columns, samples = velocity.shape
        super().__init__(
            dtype=np.float64, dims=(len(layout), samples), dimsd=(columns, rows, samples)
        )

    def modelling(self) -> LinearOperator:
        """Return the operator from reflectivity ``[x, sample]`` to traces, through the gathers.

        It agrees with `KirchhoffTime` without anti-aliasing, for evenly spaced x.
        """
        x = self._layout[1]
        scale = (x[1] - x[0]) * math.sqrt(2 / math.pi)
        return (
            scale
            * half_derivative(self.dims, self._dt)
            @ self.H
            @ _Moveout(self.dimsd, self._speed, self._step)
        )

    def _matvec(self, data: np.ndarray) -> np.ndarray:
        gathers = np.zeros(self.dimsd)
        _sort(gathers, np.array(data, float).reshape(self.dims), self._layout, True)
        return gathers.ravel()

    def _rmatvec(self, gathers: np.ndarray) -> np.ndarray:
        data = np.zeros(self.dims)
        _sort(np.array(gathers, float).reshape(self.dimsd), data, self._layout, False)
        return data.ravel()


class _Moveout(LinearOperator):
    """From reflectivity to its hyperbolas in the gathers; the adjoint corrects and stacks them."""

    def __init__(self, shape: tuple[int, ...], speed: np.ndarray, step: float) -> None:
        super().__init__(dtype=np.float64, dims=speed.shape, dimsd=shape)
        self._speed, self._step = speed, step

    def _matvec(self, image: np.ndarray) -> np.ndarray:
        gathers = np.zeros(self.dimsd)
        _moveout(gathers, np.array(image, float).reshape(self.dims), self._speed, self._step, True)
        return gathers.ravel()

    def _rmatvec(self, gathers: np.ndarray) -> np.ndarray:
        image = np.zeros(self.dims)
        _moveout(
            np.array(gathers, float).reshape(self.dimsd), image, self._speed, self._step, False
        )
        return image.ravel()
