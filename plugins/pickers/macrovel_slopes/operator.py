"""The local slant stack as a PyLops operator."""

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator
from scipy import fft

from macrovel_slopes import stacking


class SlantStack(LinearOperator):
    """From ``traces[trace, sample]`` to ``[midpoint slope, offset slope, sample]``, in float32::

        d'(py, ph, tau) = rho * sum over traces of weight d(y, h, tau + py y + ph h)

    It sums over midpoint within each offset, and then over the offsets. Offsets that differ by
    less than a quarter of a sample at the steepest slope count as one.

    Parameters
    ----------
    midpoint, half_offset : array
        y and h of each trace, from the window's centre, m. Any layout will do.
    samples, dt : int, float
        The time axis, s.
    midpoint_slopes, offset_slopes : array
        py and ph, s/m.
    weights : array, optional
        A taper.
    rho : bool
        Filter by the squared angular frequency, in 1/s^2. The adjoint without it then undoes the
        stack, but for a factor, where the slopes are dense and wide enough.

    References
    ----------
    Harlan, W. S., and R. Burridge, A tomographic velocity inversion for unstacked data.
    """

    def __init__(
        self,
        midpoint: ArrayLike,
        half_offset: ArrayLike,
        samples: int,
        dt: float,
        midpoint_slopes: ArrayLike,
        offset_slopes: ArrayLike,
        *,
        weights: ArrayLike = 1.0,
        rho: bool = True,
    ) -> None:
        y, h, taper = (
            np.array(part, float) for part in np.broadcast_arrays(midpoint, half_offset, weights)
        )
        py, ph = (np.atleast_1d(slopes) / dt for slopes in (midpoint_slopes, offset_slopes))
        classes, means = stacking.classify(h, 0.25 / (np.abs(ph).max() + 1e-30))
        self._layout = (taper, np.outer(py, y), classes, np.outer(ph, means))
        self._length = fft.next_fast_len(samples + 32, real=True)
        angular = 2 * np.pi * fft.rfftfreq(self._length, dt)
        self._filter = (angular**2).astype(np.float32) if rho else None
        super().__init__(
            dtype=np.float32, dims=(y.size, samples), dimsd=(py.size, ph.size, samples)
        )

    def _filtered(self, traces: np.ndarray) -> np.ndarray:
        if self._filter is not None:
            spectra = self._filter * fft.rfft(traces, self._length)
            traces = fft.irfft(spectra, self._length)[:, : self.dims[1]]
        return np.ascontiguousarray(traces)

    def _matvec(self, traces: np.ndarray) -> np.ndarray:
        panels = np.zeros(self.dimsd, np.float32)
        stacking.stack(
            self._filtered(np.asarray(traces, np.float32).reshape(self.dims)), *self._layout, panels
        )
        return panels.ravel()

    def _rmatvec(self, panels: np.ndarray) -> np.ndarray:
        traces = np.zeros(self.dims, np.float32)
        stacking.unstack(
            traces, *self._layout, np.ascontiguousarray(panels, np.float32).reshape(self.dimsd)
        )
        return self._filtered(traces).ravel()
