"""From interval velocity in vertical time to shot records."""

from functools import cached_property

import numpy as np
from pylops import CausalIntegration, Diagonal, FirstDerivative, LinearOperator

from macrovel.interfaces import ForwardOperator
from macrovel_time_fwi.descent import steepest_step
from macrovel_time_fwi.equivalent_offset import ScatterGathers
from macrovel_time_fwi.kirchhoff import KirchhoffTime
from macrovel_time_fwi.model import UNIT, TimeModel

__all__ = ["KirchhoffTime", "ScatterGathers", "TimeFwiOperator", "TimeModel", "steepest_step"]


class TimeFwiOperator(ForwardOperator):
    """Predicts ``recording @ kirchhoff(v_rms) @ r``, with the reflectivity ``r = d ln(v) / 2``.

    Parameters
    ----------
    model : TimeModel
    kirchhoff : KirchhoffTime
        On the model's axes. Its times are replaced by the model's.
    recording : LinearOperator
        What acts on the traces: the wavelet, and any mute.
    fixed_times : bool
        Leave the change of the RMS velocity out of the Jacobian, as the paper does.

    References
    ----------
    Khaniani, H., J. C. Bancroft, and G. F. Margrave, Time domain full waveform inversion algorithm
    using common scatter point gathers.
    """

    def __init__(
        self,
        model: TimeModel,
        kirchhoff: KirchhoffTime,
        recording: LinearOperator,
        *,
        fixed_times: bool = False,
    ) -> None:
        super().__init__(model, recording.shape[0])
        self._v, self._rms = model.interval_velocity, model.rms_velocity
        self._kirchhoff, self._recording, self._fixed = (
            kirchhoff.at(self._rms),
            recording,
            fixed_times,
        )
        self._difference = FirstDerivative(self._v.shape, kind="centered")
        self._reflectivity = self._difference.matvec(np.log(self._v).ravel() / 2)

    @cached_property
    def predicted(self) -> np.ndarray:
        return self._recording.matvec(self._kirchhoff.matvec(self._reflectivity))

    @cached_property
    def _jacobian(self) -> LinearOperator:
        v = self._v
        traces = self._kirchhoff @ self._difference @ Diagonal(UNIT / (2 * v))
        if not self._fixed:
            # 1 / v_rms**2 = n / sum(v**2)
            by_sum = -self._reflectivity.reshape(v.shape) / (
                self._rms**4 * (1 + np.arange(v.shape[1]))
            )
            slowness = Diagonal(by_sum) @ CausalIntegration(v.shape) @ Diagonal(2 * UNIT * v)
            traces = traces + self._kirchhoff.by_slowness() @ slowness
        return self._recording @ traces

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._jacobian.matvec(change)

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        return self._jacobian.rmatvec(residual)

    def at(self, model: TimeModel) -> "TimeFwiOperator":
        return TimeFwiOperator(model, self._kirchhoff, self._recording, fixed_times=self._fixed)
