"""Prestack Kirchhoff depth modelling and migration."""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator
from scipy import fft

from macrovel.data import Surface, VelocityGrid
from macrovel.kernels import each
from macrovel_kirchhoff import kernels
from macrovel_kirchhoff.maps import StationMaps

__all__ = ["KirchhoffDepth"]

# Below a quarter of the band, little of the wavelet is left.
_MOST_BANDS = 4


class KirchhoffDepth(LinearOperator):
    """From reflectivity ``[x, z]`` to traces ``[trace, sample]``, in float32; its adjoint migrates.

    Each point is sprayed to the time ``T(source) + T(receiver)`` of the first arrivals, with the
    weight ``1 / sqrt(t)``, and then given half a derivative. No table grows with the traces.

    Parameters
    ----------
    velocity : VelocityGrid
        Beyond its edges, they continue.
    source_x, receiver_x : array
        For each trace, m. Any geometry will do.
    samples, dt : int, float
        The traces' time axis from zero, s.
    x, z : array
        The image's increasing axes, m.
    classes : array of int, optional
        Each trace's offset class, from 0. The model is then gathers ``[x, class, z]``.
    aperture : float, optional
        How far from a trace's midpoint it reaches, m. By default, the image's depth.
    angle : float
        The steepest dip, in radians.
    steepest : float
        The steepest slope of time along the midpoints, s/m. Steeper ones are tapered off.
    antialias : (float, float), optional
        The distance d between the midpoints of a class in m, and the traces' highest frequency in
        Hz. Where time slopes by p along the midpoints, only frequencies under ``1 / (2 p d)`` are
        summed, from copies of the traces with a half, a third and a quarter of the band.
    surface : Surface, optional
        What the stations stand on; by default z = 0.
    """

    def __init__(
        self,
        velocity: VelocityGrid,
        source_x: ArrayLike,
        receiver_x: ArrayLike,
        samples: int,
        dt: float,
        x: ArrayLike,
        z: ArrayLike,
        *,
        classes: ArrayLike | None = None,
        aperture: float | None = None,
        angle: float = np.pi / 3,
        steepest: float = np.inf,
        antialias: tuple[float, float] | None = None,
        surface: Surface | None = None,
    ) -> None:
        stations = np.array(np.broadcast_arrays(source_x, receiver_x), float)
        x, z = np.array(x, float), np.array(z, float)
        if not (z[0] >= 0 and z[-1] > 0 and (np.diff(z) > 0).all()):
            raise ValueError("z must increase, from zero or below it")
        groups = np.full(stations.shape[1], 0 if classes is None else classes, np.int64)
        if groups.min() < 0:
            raise ValueError("classes must count from 0")
        self._gathers = (x.size, int(groups.max()) + 1, z.size)
        dims = (x.size, z.size) if classes is None else self._gathers
        super().__init__(dtype=np.float32, dims=dims, dimsd=(groups.size, samples))
        self.order = np.argsort(stations.sum(axis=0), kind="stable")
        source, receiver = stations.take(self.order, axis=1)
        aperture = float(aperture or z[-1])
        reach = aperture + np.abs(receiver - source).max() / 2
        maps = StationMaps(
            velocity, stations.min(), stations.max(), z[-1], aperture, reach, surface
        )
        nodes, (slowness, left) = maps.stations, maps.solved
        fine = np.linspace(nodes[0], nodes[-1], kernels.FINE * (nodes.size - 1) + 1)
        speed = maps.grid(x[:, None], z)
        spacing, highest = antialias or (0.0, 0.0)
        aliasing = 2 * spacing * highest
        steepest = min(steepest, _MOST_BANDS / aliasing) if aliasing else steepest
        sloping = min(2 * math.sin(angle) / speed.min(), steepest)
        bands = min(int(aliasing * sloping) + 1, _MOST_BANDS)
        self._dt, self._sine, self._steepest = dt, math.sin(angle), steepest
        self._layout = kernels.Layout(
            (slowness / dt).astype(np.float32),
            left,
            maps.step,
            nodes[0],
            maps.apart,
            x,
            z.astype(np.float32),
            self._steepness(speed),
            source,
            receiver,
            (source + receiver) / 2,
            groups[self.order],
            aperture,
            reach,
            # Rays bend towards the vertical as they rise, so this leaves out little of the dip.
            1 / math.tan(min(angle + 0.15, np.pi / 2)),
            maps.station_depth(fine).astype(np.float32),
            bands,
            aliasing * dt,
        )
        self._length = fft.next_fast_len(samples + samples // 4, real=True)
        self._frequency = frequency = fft.rfftfreq(self._length, dt)
        passed = np.ones((bands, frequency.size))
        for band in range(1, bands):
            passed[band] = 1 / (1 + (frequency * (band + 1) / highest) ** 8)
        self._filter = (passed * np.sqrt(2j * np.pi * frequency)).astype(np.complex64)
        self._gain = ((dt * (np.arange(samples) + 10)) ** -0.5).astype(np.float32)

    def _steepness(self, speed: np.ndarray) -> np.ndarray:
        inverse_slope = np.maximum(speed / (2 * self._sine), 1 / self._steepest)
        return (self._dt * inverse_slope).astype(np.float32)

    def layout_at(self, z: np.ndarray, speed: np.ndarray) -> kernels.Layout:
        """Return what the kernels take, for rows at depths `z` with velocities ``[x, row]``."""
        return self._layout._replace(z=z.astype(np.float32), steepness=self._steepness(speed))

    def copies(
        self, traces: np.ndarray, response: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> np.ndarray:
        """Return ``[trace, band, sample]`` to sum: the half derivative, with any `response`."""
        shaping = 1 if response is None else response(self._frequency)
        return self._filtered(traces[:, None], self._filter.conj() * shaping)

    def _filtered(self, traces: np.ndarray, response: np.ndarray) -> np.ndarray:
        threads = numba.get_num_threads()
        spectra = fft.rfft(traces, self._length, workers=threads) * response
        return fft.irfft(spectra, self._length, workers=threads)[..., : self.dimsd[1]]

    def _matvec(self, image: np.ndarray) -> np.ndarray:
        count, samples = self.dimsd
        copies = np.zeros((count, len(self._filter), samples), np.float32)
        gathers = np.array(image, np.float32).reshape(self._gathers)
        lanes = numba.get_num_threads()
        each(kernels.demigrate, lanes, self._layout, copies.reshape(count, -1), gathers, lanes)
        traces = np.empty(self.dimsd, np.float32)
        traces[self.order] = self._filtered(copies * self._gain, self._filter).sum(axis=1)
        return traces.ravel()

    def _rmatvec(self, data: np.ndarray) -> np.ndarray:
        traces = np.asarray(data, np.float32).reshape(self.dimsd)[self.order]
        gathers = np.zeros(self._gathers, np.float32)
        copies = self._gain * self.copies(traces)
        lanes = numba.get_num_threads()
        each(kernels.migrate, lanes, self._layout, copies.reshape(len(traces), -1), gathers, lanes)
        return gathers.ravel()
