"""What every misfit between traces must do."""

import pickle

import numpy as np

from macrovel.hooks import Misfit, Options

_DT, _SAMPLES, _FREQUENCY = 0.008, 125, 10.0
# A misfit that is smooth only in pieces, as transport is, needs steps that stay within one.
_STEPS = 1e-5 / 2.0 ** np.arange(4)
_ORDER_TOLERANCE = 0.2
# In periods. Every misfit must grow with a shift up to here.
_SHIFTS = (0.0, 0.1, 0.2, 0.3)
# Of equal traces, as a share of the misfit at the largest shift.
_LEFT_AT_ZERO = 0.01


def _traces(shift: float) -> np.ndarray:
    """Return Ricker wavelets of unit energy that are `shift` periods late, and one dead trace."""
    arrival = np.linspace(0.3, 0.6, 4)[:, None] + shift / _FREQUENCY
    square = (np.pi * _FREQUENCY * (_DT * np.arange(_SAMPLES) - arrival)) ** 2
    traces = (1 - 2 * square) * np.exp(-square)
    traces /= np.linalg.norm(traces, axis=1, keepdims=True)
    traces[-1] = 0
    return traces


class MisfitSubject:
    """The kit's tests of a misfit. Each returns whether it has passed, and what it has measured."""

    def __init__(self, misfit: Misfit, options: Options) -> None:
        self._misfit = misfit
        self._options = options

    def _compare(self, simulated: np.ndarray) -> tuple[float, np.ndarray]:
        return self._misfit.compare(simulated, _traces(0.0), _DT, self._options)

    def taylor(self) -> tuple[bool, str]:
        """The adjoint source must be the misfit's derivative."""
        simulated = 0.8 * _traces(0.7)
        direction = _traces(0.45)
        value, source = self._compare(simulated)
        values = np.array([self._compare(simulated + step * direction)[0] for step in _STEPS])
        remainders = np.abs(values - value - _STEPS * np.vdot(source, direction))
        order = np.polyfit(np.log(_STEPS), np.log(remainders), 1)[0]
        passed = bool(abs(order - 2) < _ORDER_TOLERANCE and np.isfinite(source).all())
        return passed, f"the adjoint source has order {order:.2f}; 2 is right"

    def recovery(self) -> tuple[bool, str]:
        """The misfit must lead to traces that agree."""
        values = np.array([self._compare(_traces(shift))[0] for shift in _SHIFTS])
        passed = (np.diff(values) > 0).all() and abs(values[0]) < _LEFT_AT_ZERO * values[-1]
        listed = ", ".join(f"{value:.2g}" for value in values)
        return bool(passed), f"with a shift it goes {listed}; it must grow from zero"

    def repeatability(self) -> tuple[bool, str]:
        """A second call must give the same."""
        first = self._compare(_traces(0.7))
        second = self._compare(_traces(0.7))
        same = first[0] == second[0] and np.array_equal(first[1], second[1])
        return same, f"a second call gives {'the same' if same else 'another'} result"

    def pickling(self) -> tuple[bool, str]:
        """Shots are compared where they are simulated."""
        pickle.loads(pickle.dumps((self._misfit, self._options)))
        return True, "it and its options can be sent to another process"
