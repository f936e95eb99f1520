"""Registers the misfits. In their equations, s is a simulated trace and d the recorded one."""

import numpy as np
from pydantic import Field

from macrovel.hooks import Misfit, Options, hookimpl

# A simulated trace or envelope under this share of the recorded one has no phase to speak of.
_FAINT = 0.02
_TINY = 1e-30


class LeastSquares(Misfit):
    """``|s - d|**2 / 2``."""

    name = "least-squares"
    summary = "The energy of the difference"

    def compare(
        self, simulated: np.ndarray, recorded: np.ndarray, dt: float, options: Options
    ) -> tuple[float, np.ndarray]:
        residual = simulated - recorded
        return float(np.vdot(residual, residual)) / 2, residual


class Correlation(Misfit):
    """``|d|**2 (1 - s.d / (|s| |d|))`` (Choi and Alkhalifah, 2012)."""

    name = "correlation"
    summary = "One less the normalised correlation, which ignores each trace's strength"

    def compare(
        self, simulated: np.ndarray, recorded: np.ndarray, dt: float, options: Options
    ) -> tuple[float, np.ndarray]:
        energy = np.square(recorded).sum(axis=1, keepdims=True)
        own_energy = np.square(simulated).sum(axis=1, keepdims=True) + _FAINT**2 * energy + _TINY
        scale = np.sqrt((1 + _FAINT**2) * energy / own_energy)
        product = (simulated * recorded).sum(axis=1, keepdims=True)
        source = scale * (product / own_energy * simulated - recorded)
        return float((energy - scale * product).sum()), source


class Envelope(Misfit):
    """``|E(s) - E(d)|**2 / 2``, with E the modulus of the analytic trace (Wu and others, 2014)."""

    name = "envelope"
    summary = "The difference of the envelopes, which tolerates shifts of a wavelet's length"

    def compare(
        self, simulated: np.ndarray, recorded: np.ndarray, dt: float, options: Options
    ) -> tuple[float, np.ndarray]:
        from scipy.signal import hilbert

        floor = _FAINT**2 * np.square(recorded).max(axis=1, keepdims=True) + _TINY
        analytic = hilbert(simulated)
        envelope = np.sqrt(np.abs(analytic) ** 2 + floor)
        residual = envelope - np.sqrt(np.abs(hilbert(recorded)) ** 2 + floor)
        share = residual / envelope
        # The Hilbert transform's adjoint is its negative.
        source = share * simulated - hilbert(share * analytic.imag).imag
        return float(np.vdot(residual, residual)) / 2, source


class TransportOptions(Options):
    """Options of ``transport``."""

    periods: float = Field(
        4.0, gt=0, le=50, description="The shift that costs as much as a trace's whole swing."
    )


class Transport(Misfit):
    """Graph-space optimal transport (Metivier and others, 2019)."""

    name = "transport"
    summary = "Graph-space optimal transport, which tolerates shifts of several periods"
    options = TransportOptions

    def compare(
        self, simulated: np.ndarray, recorded: np.ndarray, dt: float, options: TransportOptions
    ) -> tuple[float, np.ndarray]:
        from macrovel_misfits.transport import transport

        return transport(simulated, recorded, options.periods)


@hookimpl
def macrovel_misfits() -> list[Misfit]:
    return [LeastSquares(), Correlation(), Envelope(), Transport()]
