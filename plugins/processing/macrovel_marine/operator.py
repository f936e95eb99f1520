"""The parabolic Radon transform as a PyLops operator."""

import numpy as np
from pylops import LinearOperator
from scipy import fft

from macrovel_marine.lattice import rotation

__all__ = ["ParabolicRadon"]


class ParabolicRadon(LinearOperator):
    """From ``[moveout, time]`` to a gather ``[offset, time]``, below the frequency `top` in Hz::

        d(x, t) = sum over q of m(q, t - q (x / x_max)**2)

    The phase shifts are kept as ``matrices[frequency, offset, moveout]``, since many gathers
    share them.

    Parameters
    ----------
    offsets : array
        In m.
    moveouts : array
        The values of q, which is the moveout at the largest offset, s.
    samples, dt : int, float
        The length of a trace, and its sample interval in s.
    top : float
        The highest frequency, Hz.
    """

    def __init__(
        self, offsets: np.ndarray, moveouts: np.ndarray, samples: int, dt: float, top: float
    ) -> None:
        super().__init__(
            dtype=np.float32, dims=(len(moveouts), samples), dimsd=(len(offsets), samples)
        )
        self._samples = samples
        self._length = fft.next_fast_len(samples + int(np.abs(moveouts).max() / dt) + 1, real=True)
        frequency = fft.rfftfreq(self._length, dt)[:-1].astype(np.float32)
        delays = np.outer((offsets / np.abs(offsets).max()) ** 2, moveouts).astype(np.float32)
        self.matrices = rotation(-2 * np.pi * frequency[frequency <= top, None, None] * delays)

    def product(self, matrices: np.ndarray, panels: np.ndarray) -> np.ndarray:
        """Apply one matrix for each frequency to ``panels[panel, trace, time]``."""
        spectra = fft.rfft(panels.astype(np.float32), self._length)[..., : len(matrices)]
        result = matrices @ np.ascontiguousarray(spectra.T)
        return fft.irfft(result.T, self._length)[..., : self._samples]

    def _matvec(self, model: np.ndarray) -> np.ndarray:
        return self.product(self.matrices, model.reshape(1, *self.dims)).ravel()

    def _rmatvec(self, data: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(data.reshape(self.dimsd).astype(np.float32), self._length)
        rows = np.ascontiguousarray(spectra.T[: len(self.matrices), None].conj())
        result = (rows @ self.matrices)[:, 0].conj()
        return fft.irfft(result.T, self._length)[:, : self._samples].ravel()
