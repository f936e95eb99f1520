"""The recorded shots in one band, with the weight of each sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from macrovel import InputError
from macrovel_acoustic.acquisition import Acquisition
from macrovel_acoustic.bands import LEAD, SAMPLES_PER_PERIOD, TOP, TimeAxis, passed
from macrovel_acoustic.spectrum import Spectrum

# The whitening raises no frequency that is weaker than this share of the band's strongest.
_WATER_LEVEL = 0.2
# In periods of the corner: the Gaussian over which a trace's power is measured.
_POWER_WINDOW = 1.5
# No sample is raised by more than the inverse of this share of its trace's loudest.
_FAINTEST = 0.005
# The quietest of so many parts of a trace shows its noise, and is raised no further.
_QUIET_PART = 5
# In periods of the corner after the first arrival: the early arrivals, and the end of their taper.
_EARLY, _EARLY_END = 1.5, 3.5
# A model that is off by this share still has its first arrivals in the window. Only noise comes so
# many periods before that.
_LEEWAY, _RISE = 0.2, 3.0
# In wavelengths at the corner. Nearer to a source, the grid is too coarse for its field.
_NEAREST = 1.0


def _ramp(share: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


@dataclass(frozen=True, eq=False)
class Records:
    """The shots up to `corner` Hz, whitened.

    With `early`, only the first arrivals and the diving waves just after them have a weight. With
    `point_source`, the records are multiplied by the root of the time, as a line source's would be.
    `wavelength` is that of the corner at the stations, m.
    """

    acquisition: Acquisition
    spectrum: Spectrum
    corner: float
    wavelength: float
    early: bool
    point_source: bool

    @cached_property
    def _end(self) -> float:
        line = self.acquisition.line
        return line.dt * line.samples

    @cached_property
    def axis(self) -> TimeAxis:
        """That of the records and of their simulations."""
        acquisition = self.acquisition
        if TOP * self.corner > 0.5 / acquisition.line.dt:
            raise InputError(
                f"a band up to {self.corner:g} Hz is aliased at an interval of "
                f"{acquisition.line.dt:g} s"
            )
        end = self._end
        if self.early:
            latest = acquisition.first_arrivals[np.concatenate(acquisition.traces)].max()
            end = min(end, (1 + _LEEWAY) * latest + _EARLY_END / self.corner)
        return TimeAxis.until(self.corner, end)

    @cached_property
    def whitening(self) -> np.ndarray:
        """At the axis's frequencies. It also takes out those below the noise."""
        frequencies = self.axis.frequencies
        amplitude = np.interp(frequencies, self.spectrum.frequencies, self.spectrum.amplitude)
        amplitude /= (amplitude * passed(frequencies, self.corner)).max()
        lowest = min(self.spectrum.lowest, self.corner / 2)
        return (1 - passed(frequencies, lowest)) / np.hypot(amplitude, _WATER_LEVEL)

    @cached_property
    def _transform(self) -> np.ndarray:
        """From the line's samples to the spectra of the band."""
        line, frequencies = self.acquisition.line, self.axis.frequencies
        time = line.dt * np.arange(line.samples)
        gain = _ramp((self._end - time) * self.corner)
        gain *= time < self.axis.time[-1]
        if self.point_source:
            gain *= np.sqrt(time)
        phase = np.outer(time + LEAD * self.axis.interval, -2j * np.pi * frequencies)
        response = self.whitening * passed(frequencies, self.corner)
        return (gain[:, None] * np.exp(phase) * response).astype(np.complex64)

    def read(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a shot's weighted record ``[trace, sample]``, and the weights.

        A sample's weight is the inverse of the amplitude around it, where that is above its
        trace's quiet part. So ground roll, guided waves and bursts of noise count no more than the
        reflections do. A live trace has unit energy on average.
        """
        acquisition, axis = self.acquisition, self.axis
        traces = acquisition.traces[number]
        values = acquisition.line.read(traces).real
        values = values / max(np.abs(values).max(), np.finfo("f4").tiny)
        spectra = (values @ self._transform.view(np.float32)).view(np.complex64)
        shift = acquisition.shift[traces, None]
        spectra = spectra * np.exp(-2j * np.pi * shift * axis.frequencies)
        record = fft.irfft(spectra)[:, : axis.samples]

        window = self._window(traces) * values.any(axis=1, keepdims=True)
        power = gaussian_filter1d(record**2, _POWER_WINDOW * SAMPLES_PER_PERIOD)
        first = acquisition.first_arrivals[traces, None]
        heard = (window > 0) & (axis.time > first)
        if self.early:
            # A simulated arrival must weigh the same if it comes too soon or too late.
            onset = np.where(axis.time < first + 1 / self.corner, power, 0).max(axis=1)
            power = np.maximum.accumulate(np.maximum(power, onset[:, None]), axis=1)
        ordered = np.sort(np.where(heard, power, np.inf))
        usual = np.take_along_axis(ordered, heard.sum(axis=1, keepdims=True) // _QUIET_PART, axis=1)
        floor = usual + _FAINTEST**2 * power.max(axis=1, keepdims=True) + np.finfo(float).tiny
        weights = window / np.sqrt(power + floor)
        energy = np.square(weights * record).sum()
        if energy:
            weights *= np.sqrt(weights.any(axis=1).sum() / energy)
        return weights * record, weights

    def _window(self, traces: np.ndarray) -> np.ndarray:
        """Return from 0 to 1 how far each sample is to be fitted."""
        acquisition = self.acquisition
        periods = self.corner * self.axis.time
        end = self._end + acquisition.shift[traces, None]
        window = _ramp(self.corner * end - periods - 1)
        window *= _ramp(periods - self.corner * acquisition.mute[traces, None])
        first = self.corner * acquisition.first_arrivals[traces, None]
        window *= _ramp(periods - (1 - _LEEWAY) * first + _RISE)
        if self.early:
            late = periods - (1 + _LEEWAY) * first
            window *= _ramp((_EARLY_END - late) / (_EARLY_END - _EARLY))
        distance = np.abs(acquisition.line.line.offset[traces, None])
        return window * (distance >= min(_NEAREST * self.wavelength, np.median(distance)))
