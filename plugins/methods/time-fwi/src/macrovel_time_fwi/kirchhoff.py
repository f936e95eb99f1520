"""Prestack Kirchhoff time modelling and migration."""

import copy
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator

from macrovel_time_fwi import kernels
from macrovel_time_fwi.filters import half_derivative

_TAPER = 0.3


def edge_taper(share: np.ndarray) -> np.ndarray:
    """One inside an aperture, falling to zero over its outer part."""
    return np.sin(np.pi / 2 * np.clip((1 - np.abs(share)) / _TAPER, 0, 1)) ** 2


class KirchhoffTime(LinearOperator):
    """From reflectivity ``[x, tau]`` to traces ``[trace, sample]``; its adjoint migrates.

    Each point is sprayed along the double-square-root time, with the weight ``tau / (v t**2)`` of
    obliquity and spreading in two dimensions, and then given half a derivative::

        t = sqrt(tau**2 / 4 + (x - xs)**2 / v**2) + sqrt(tau**2 / 4 + (x - xr)**2 / v**2)

    A flat reflector of coefficient R so gives a zero-phase spike of about ``R / sqrt(t)``. No table
    grows with the traces, and the work runs on all threads.

    Parameters
    ----------
    source_x, receiver_x : array
        For each trace, m. Any geometry will do.
    samples, dt : int, float
        The traces' time axis from zero, s.
    x, tau : array
        The image's evenly spaced columns in m, and its two-way vertical times in s.
    velocity : array
        The RMS velocity ``[x, tau]``, or what broadcasts to it, m/s.
    aperture : float, optional
        How far from a trace's midpoint it reaches, m. By default, the image's depth.
    angle : float
        The steepest dip, in radians.
    antialias : bool
        Smooth where the time changes by more than a sample from one column to the next.
    """

    def __init__(
        self,
        source_x: ArrayLike,
        receiver_x: ArrayLike,
        samples: int,
        dt: float,
        x: ArrayLike,
        tau: ArrayLike,
        velocity: ArrayLike,
        *,
        aperture: float | None = None,
        angle: float = np.pi / 2,
        antialias: bool = True,
    ) -> None:
        self._stations = np.column_stack(np.broadcast_arrays(source_x, receiver_x)).astype(float)
        self._x, times, self._dt = np.array(x, float), np.array(tau, float), dt
        super().__init__(
            dtype=np.float64, dims=(self._x.size, times.size), dimsd=(len(self._stations), samples)
        )
        step = np.ptp(self._x) / max(self._x.size - 1, 1)
        if not (step > 0 and np.allclose(np.diff(self._x), step)):
            raise ValueError("x must increase in even steps")
        self._depths, self._derivative = times / dt, False
        self._slowness = self._scaled(velocity)
        # Weights follow the mean velocity, so that only the times change with the model.
        mean = np.broadcast_to(velocity, self.dims).mean(axis=0)
        reach = aperture or max(float(mean[-1] * times[-1] / 2), step)
        distance = (
            step
            * np.arange(
                min(int(reach / step), self._x.size + int(np.ptp(self._stations) / step)) + 1
            )[:, None]
        )
        dip = np.arctan2(distance, mean * times / 2)
        tapers = edge_taper(distance / reach) * (
            edge_taper(dip / angle) if angle < np.pi / 2 else 1
        )
        self._tapers = tapers * times * step / (mean * dt**2) * np.sqrt(2 / np.pi)
        jump = 2 * np.sin(dip) * step / (mean * dt) * antialias
        self._levels = np.clip(np.round(np.log2(jump + 1e-9)), 0, kernels.LEVELS - 1).astype(
            np.uint8
        )
        self._shaping = half_derivative(self.dimsd, dt)

    def _scaled(self, velocity: ArrayLike) -> np.ndarray:
        values = np.broadcast_to(velocity, self.dims)
        if not (values > 0).all():
            raise ValueError("the velocity must be positive")
        return np.ascontiguousarray((values * self._dt) ** -2.0)

    def at(self, velocity: ArrayLike) -> "KirchhoffTime":
        """Return the operator with the times of another RMS velocity, and the same weights."""
        other = copy.copy(self)
        other._slowness = self._scaled(velocity)
        return other

    def by_slowness(self) -> LinearOperator:
        """Return the derivative, which takes reflectivity times a change of ``1 / v**2``."""
        other = copy.copy(self)
        other._derivative, other._tapers = True, self._tapers / self._dt**2
        return other

    def _matvec(self, image: np.ndarray) -> np.ndarray:
        data = np.empty(self.dimsd)
        self._run(kernels.spray, np.ascontiguousarray(image, float).reshape(self.dims), data)
        return self._shaping.matvec(data.ravel())

    def _rmatvec(self, data: np.ndarray) -> np.ndarray:
        images = np.zeros((numba.get_num_threads(), *self.dims))
        self._run(kernels.gather, images, self._shaping.rmatvec(data).reshape(self.dimsd))
        return images.sum(axis=0).ravel()

    def _run(self, function: Callable[..., None], image: np.ndarray, data: np.ndarray) -> None:
        layout = (self._stations, self._x, self._depths, self._slowness, self._tapers, self._levels)
        function(image, layout, self._derivative, data)
