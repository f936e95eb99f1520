"""The linear steps: filters in frequency, or in frequency and wavenumber along a shot."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_marine.water import Water, below_floor, ramp

if TYPE_CHECKING:
    from pylops import LinearOperator

# Zeros that keep a filter's tail from wrapping round, in periods and in channels.
_TAIL_PERIODS, _TAIL_CHANNELS = 12, 24
# The sines of the angles in the water between which the guided waves' filter closes.
_GUIDED = (0.78, 0.92)
# The water column's mute ends this many periods before the floor's reflection.
_MARGIN = 2.0
# The ghosts are undone down to this share of their strongest response in the band.
_NOTCH = 0.3
# Behind a streamer's source, this share of the unaliased wavenumbers is of waves that come back.
_BACKWARDS = 0.25


class _Filter(Step):
    """A step whose `filtered` is linear, and has an adjoint."""

    def filtered(self, traces: Traces, line: ConditionedLine, adjoint: bool) -> np.ndarray:
        raise NotImplementedError

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        return replace(traces, values=self.filtered(traces, line, False))

    def operator(self, traces: Traces, line: ConditionedLine) -> LinearOperator:
        from pylops import FunctionOperator

        def product(vector: np.ndarray, adjoint: bool = False) -> np.ndarray:
            own = replace(traces, values=vector.reshape(traces.values.shape))
            return self.filtered(own, line, adjoint).ravel()

        return FunctionOperator(product, lambda y: product(y, True), traces.values.size)


def _length(traces: Traces, line: ConditionedLine) -> int:
    tail = round(_TAIL_PERIODS * line.period / traces.dt)
    return fft.next_fast_len(traces.values.shape[1] + tail, real=True)


@dataclass(frozen=True, eq=False)
class Signature(_Filter):
    """Multiplies each trace's spectrum by `response`, which is given at `frequency` in Hz."""

    frequency: np.ndarray
    response: np.ndarray

    def filtered(self, traces: Traces, line: ConditionedLine, adjoint: bool) -> np.ndarray:
        length = _length(traces, line)
        response = np.interp(fft.rfftfreq(length, traces.dt), self.frequency, self.response)
        spectra = fft.rfft(traces.values.real, length)
        spectra *= response.conj() if adjoint else response
        return fft.irfft(spectra, length)[:, : traces.values.shape[1]]


@dataclass(frozen=True, eq=False)
class _ShotFilter(_Filter):
    """A real filter on a shot's receivers, which are put in places `spacing` m apart."""

    domain = "shots"
    water: Water
    spacing: float

    def response(
        self, frequency: np.ndarray, sine: np.ndarray, line: ConditionedLine
    ) -> np.ndarray:
        """Return the factor at frequencies in Hz, and at the sines of angles in the water."""
        raise NotImplementedError

    def filtered(self, traces: Traces, line: ConditionedLine, adjoint: bool) -> np.ndarray:
        offset, length = line.line.offset[traces.numbers], _length(traces, line)
        outwards = offset * (1 if offset.sum() > 0 else -1)
        places = np.round((outwards - outwards.min()) / self.spacing).astype(int)
        width = fft.next_fast_len(int(places.max()) + _TAIL_CHANNELS)
        share = (np.bincount(places)[places, None] ** -0.5).astype(np.float32)
        gather = np.zeros((width, traces.values.shape[1]), traces.values.real.dtype)
        np.add.at(gather, places, share * traces.values.real)
        frequency = fft.rfftfreq(length, traces.dt).astype(np.float32)
        backwards = _BACKWARDS if outwards.min() >= 0 else 0.5
        wavenumber = ((backwards - fft.fftfreq(width)) % 1 - backwards) / self.spacing
        sine = np.abs(self.water.velocity * wavenumber[:, None]).astype(np.float32)
        response = self.response(frequency, sine / np.maximum(frequency, 1e-6), line)
        response[:, [0, -1]] = 0  # where a wave has no direction
        gather = fft.irfft2(fft.rfft2(gather, (width, length)) * response, (width, length))
        return share * gather[places, : traces.values.shape[1]]


class GuidedWaves(_ShotFilter):
    """Rejects what runs nearly level through the water: direct, guided and slow refracted waves.

    It also mutes the water column, where the direct wave's tail and the filters' ringing lie.
    """

    def filtered(self, traces: Traces, line: ConditionedLine, adjoint: bool) -> np.ndarray:
        mute = below_floor(line, traces.numbers, traces.dt, _MARGIN, traces.values.shape[1])
        if adjoint:
            return super().filtered(replace(traces, values=mute * traces.values), line, adjoint)
        return mute * super().filtered(traces, line, adjoint)

    def response(
        self, frequency: np.ndarray, sine: np.ndarray, line: ConditionedLine
    ) -> np.ndarray:
        return ramp(sine, *_GUIDED[::-1])


class Ghosts(_ShotFilter):
    """Divides by ``sin(kz source_depth) sin(kz receiver_depth)``, but not in its notches.

    That is what both ghosts do to a wave that is timed at the sea's surface. The wave is taken to
    leave the source at the angle at which it arrives.
    """

    def response(
        self, frequency: np.ndarray, sine: np.ndarray, line: ConditionedLine
    ) -> np.ndarray:
        def ghosts(vertical: np.ndarray) -> np.ndarray:
            kz = 2 * np.pi / self.water.velocity * vertical
            return np.sin(kz * self.water.tow.source) * np.sin(kz * self.water.tow.receiver)

        strongest = float(np.abs(ghosts(np.linspace(*line.band))).max())
        own = ghosts(frequency * np.sqrt(1 - np.minimum(sine, 1) ** 2)) / strongest
        return own / (own**2 + _NOTCH**2)
