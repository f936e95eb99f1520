"""A line on a regular lattice of stations, with a source and a receiver at every one.

By reciprocity a trace is known by its midpoint and the size of its offset. The lattice's section
j holds the offset ``j * spacing``, and its cell i has station i at its left end.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine
from macrovel_marine.water import Water
from macrovel_picking.nmo import sampled

# Multiples that come later than this many record lengths are too faint to matter as they wrap.
_PADDING = 1.4
# The band-pass leaves little above this multiple of its high corner.
_TOP = 1.35
# A rough velocity under the floor, as a multiple of the water's, and its growth with two-way time.
_SEDIMENT, _GROWTH = 1.25, 0.3
# An offset that is wrong by this share of a wavelength needs no correction.
_NEAR_ENOUGH = 0.02


@dataclass(frozen=True, eq=False)
class Lattice:
    """Moves sections of one offset, as ``[trace, frequency]``, between a line and its lattice."""

    line: ConditionedLine
    water: Water

    @property
    def spacing(self) -> float:
        """Between stations, m."""
        return self.line.line.geometry.station_spacing

    @cached_property
    def stations(self) -> np.ndarray:
        """Their positions, m."""
        raw = self.line.line
        left = min(raw.source_x.min(), raw.receiver_x.min())
        length = max(raw.source_x.max(), raw.receiver_x.max()) - left
        return left + self.spacing * np.arange(round(length / self.spacing) + 1)

    @property
    def sections(self) -> list[np.ndarray]:
        """The line's traces in classes of offset, each in order of midpoint."""
        return self.line.line.geometry.offset_sections

    @cached_property
    def offsets(self) -> np.ndarray:
        """The usual offset of each of `sections`, m."""
        return np.array([np.median(np.abs(self.line.line.offset[own])) for own in self.sections])

    @property
    def width(self) -> int:
        """The number of the lattice's sections."""
        return round(self.offsets[-1] / self.spacing) + 1

    @cached_property
    def length(self) -> int:
        """The number of samples in a padded trace."""
        return fft.next_fast_len(round(_PADDING * self.line.samples), real=True)

    @cached_property
    def frequency(self) -> np.ndarray:
        """Those that are kept, Hz. Their inverse transform is an analytic trace at `time`."""
        every = fft.rfftfreq(self.length, self.line.dt)
        return every[: fft.next_fast_len(int(np.searchsorted(every, _TOP * self.line.band[1])))]

    @cached_property
    def time(self) -> np.ndarray:
        """The coarsest time axis that holds `frequency`, s."""
        return np.linspace(0, self.length * self.line.dt, self.frequency.size, endpoint=False)

    def spectra(self, traces: np.ndarray) -> np.ndarray:
        """Return ``[trace, frequency]`` of real traces."""
        return fft.rfft(traces, self.length)[:, : self.frequency.size]

    def traces(self, spectra: np.ndarray) -> np.ndarray:
        """Return real traces on the line's time axis."""
        return fft.irfft(spectra, self.length)[:, : self.line.samples]

    def midpoints(self, section: int) -> np.ndarray:
        """Return those of the cells of one of the lattice's sections, m."""
        return self.stations + section * self.spacing / 2

    def gridded(self, spectra: np.ndarray, numbers: np.ndarray, section: int) -> np.ndarray:
        """Return a section of the lattice from the line's traces `numbers`."""
        raw = self.line.line
        x, offset = raw.midpoint[numbers], np.abs(raw.offset[numbers])
        moved = self._moved_out(spectra, x, offset, np.full(x.size, section * self.spacing))
        return self._interpolated(moved, x, self.midpoints(section))

    def ungridded(self, spectra: np.ndarray, numbers: np.ndarray, section: int) -> np.ndarray:
        """Return the line's traces `numbers` from a section of the lattice."""
        raw = self.line.line
        x, offset = raw.midpoint[numbers], np.abs(raw.offset[numbers])
        placed = self._interpolated(spectra, self.midpoints(section), x)
        return self._moved_out(placed, x, np.full(x.size, section * self.spacing), offset)

    def _moved_out(
        self, spectra: np.ndarray, x: np.ndarray, offset: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        """Differential moveout: ``t**2`` changes by the change of ``offset**2 / velocity**2``."""
        line, water = self.line, self.water
        if np.abs(wanted - offset).max() < _NEAR_ENOUGH * water.velocity * line.period:
            return spectra
        time = line.dt * np.arange(line.samples) - water.delay
        floor = water.floor_time(x, wanted)[:, None] - water.delay
        below = np.maximum(time - floor, 0)
        gain = (_SEDIMENT * (1 + _GROWTH * below / 2)) ** 2 - 1
        squared = water.velocity**2 * (1 + gain * below / (floor + below))
        before = np.sqrt(np.maximum(time**2 + (offset**2 - wanted**2)[:, None] / squared, 0))
        return self.spectra(sampled(self.traces(spectra), before + water.delay, line.dt))

    def _interpolated(self, spectra: np.ndarray, x: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Interpolate along the local dip, which the phase between neighbours shows.

        Beyond its ends a section goes on as it is there.
        """
        place = np.interp(wanted, x, np.arange(x.size))
        nearest = np.round(place).astype(int)
        result = spectra[nearest]
        between = np.flatnonzero(np.abs(place - nearest) > 0.05)
        if not between.size:
            return result
        left = place[between].astype(int)
        share = (place[between] - left).astype(np.float32)[:, None]
        values = fft.ifft(spectra)
        width = round(3 * self.line.period / self.time[1]) | 1
        turn = uniform_filter1d(values[1:] * values[:-1].conj(), width)
        phase = np.angle(uniform_filter1d(turn, 3, axis=0))[left]
        blend = (1 - share) * values[left] + share * values[left + 1] * rotation(-phase)
        result[between] = fft.fft(blend * rotation(share * phase))
        return result


def rotation(phase: np.ndarray) -> np.ndarray:
    """Return ``exp(1j * phase)`` in single precision, several times faster than ``np.exp``."""
    phase = phase.astype(np.float32, copy=False)
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result
