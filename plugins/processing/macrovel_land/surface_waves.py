"""Surface waves, predicted from each shot's dispersion and subtracted (Ishiyama and others, 2016).

Mode by mode, the strongest dispersion curve is found and refined in each window of the spread. The
wave ``(a + b x) exp(-2 pi i f p x)`` is fitted there, where b takes up its decay; so is the same
mode running back to the source, as scattered waves do. The sum is matched to each trace in time.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from macrovel.data import ConditionedLine, Step, Traces
from macrovel_land.records import running_level
from macrovel_picking.dispersion import Spread, spreads_of, strongest_mode

_MODES = 3
# A mode's range of slowness holds these quantiles of its energy. Its slowest group takes at most
# this many times as long as its slowest phase. The ends of that time fade over so many periods.
_MOST, _LATEST, _MARGIN = (0.05, 0.95), 1.8, 1.5
# A window's slowness may differ from the shot's by so many trials, which is a fifth.
_LOCAL = 6
# In frequencies: the sigma over which a window's beams are smoothed before its peak is taken.
_SMOOTHING = 2.0
# A fitted wave is taken in part where its beam lies between these. Noise has about a tenth.
_PRESENT = (0.15, 0.35)
# In the cone, reflections have less than this share of the fastest surface wave's slowness.
_REFLECTED = 0.4
# As a share of the band: the sigma over which other frequencies vouch for a mode.
_BESIDE = 0.1
# In periods: the sigma of the window in which the prediction's gain and phase are matched.
_MATCHING = 2.0
# The match is drawn towards nothing by this share of the trace's power, so that what is only a
# reflection with an alias's slope stays.
_CAUTION = 0.1
# A prediction that is weaker still than this is not the wave that the trace holds.
_LARGEST_GAIN = 1.5
# This share of the band is tapered, at its two ends together.
_TAPERED = 0.25


@dataclass(frozen=True, eq=False)
class SubtractSurfaceWaves(Step):
    """Subtracts the waves slower than `fastest` m/s, in a `band` in Hz of this `period` in s."""

    domain = "shots"

    fastest: float
    band: tuple[float, float]
    period: float

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        values, offset = traces.values.real.copy(), line.line.offset[traces.numbers]
        for spread in spreads_of(traces, offset, self.fastest, self.band, self.period):
            matched = _matched(spread, _predicted(spread), _MATCHING * self.period / traces.dt)
            matched = matched[:, : values.shape[1]]
            # The band's edges ring on after a loud wave, where the trace holds nothing to subtract.
            window = self.period / traces.dt
            excess = running_level(matched, window) / running_level(values[spread.rows], window)
            values[spread.rows] -= matched / np.maximum(excess, 1) ** 2
        return replace(traces, values=values)


def _predicted(spread: Spread) -> np.ndarray:
    """Return the spectra ``[frequency, trace]`` of the strongest modes, out and back."""
    left, rows = spread.spectra.copy(), np.arange(spread.frequency.size)[:, None]
    trials = np.arange(spread.slowness.size)[:, None]
    for mode in range(_MODES):
        beams = spread.beams(left)
        curve = strongest_mode(spread.image(left, beams))
        near = np.abs(trials - curve[:, None, None]) <= _LOCAL
        smooth = gaussian_filter1d(beams, _SMOOTHING, axis=0)
        local = (smooth * near).argmax(axis=1)
        # On the flank of a faster wave's beam, the best trial may be a reflection's.
        faster, own = (
            np.take_along_axis(smooth, at[:, None], 1)[:, 0] for at in (local - 1, local)
        )
        summit = (local > 0) & (own >= faster)
        wave = spread.steering[rows, local].conj() * summit[:, :, None]
        distinct = _distinct(spread, spread.slowness[local])
        slowness = spread.slowness[curve]
        left -= _in_its_time(spread, _fitted(spread, left, wave, distinct), slowness, _LATEST)
        if mode == 0:
            back = _fitted(spread, left, wave.conj(), distinct)
            left -= _in_its_time(spread, back, slowness, np.inf)
    return spread.spectra - left


def _in_its_time(
    spread: Spread, spectra: np.ndarray, slowness: np.ndarray, latest: float
) -> np.ndarray:
    """Keep of a fitted mode what comes with its phases, or up to `latest` times as late.

    Groups are no faster than phases, so anything earlier is a reflection that the fit has caught.
    """
    energy = (np.abs(spectra) ** 2).sum(axis=1).astype(float) + np.finfo("f4").tiny
    fast, slow = np.quantile(slowness, _MOST, weights=energy, method="inverted_cdf")
    count = fft.next_fast_len(spread.frequency.size)
    time = np.arange(count)[:, None] / (count * (spread.frequency[1] - spread.frequency[0]))
    margin = _MARGIN / np.average(spread.frequency, weights=energy)
    after = np.clip((time - fast * spread.distance) / margin + 1.5, 0, 1)
    before = np.clip((latest * slow * spread.distance - time) / margin + 3, 0, 1)
    gated = fft.ifft(spectra, count, axis=0) * (after * before).astype(np.float32)
    return fft.fft(gated, axis=0)[: len(spectra)]


def _distinct(spread: Spread, slowness: np.ndarray) -> np.ndarray:
    """Return ``[frequency, window]``: False where a wave's alias has the slope of a reflection."""
    cycles = spread.frequency[:, None] * np.median(np.diff(spread.distance))
    turn = cycles * slowness
    return (turn < 0.5) | (np.abs(turn - np.round(turn)) > _REFLECTED * cycles * spread.slowness[0])


def _fitted(
    spread: Spread, spectra: np.ndarray, wave: np.ndarray, distinct: np.ndarray
) -> np.ndarray:
    """Fit ``wave[frequency, window, trace]`` in each window, and blend the windows."""
    weights = spread.windows.T
    total = weights.sum(axis=1)
    across = spread.distance - (weights @ spread.distance / total)[:, None]
    across /= np.sqrt((weights * across**2).sum(axis=1) / total)[:, None] + np.finfo("f4").tiny
    across = across.astype(np.float32)
    aligned = spectra[:, None] * wave.conj() * weights
    level, tilt = aligned.sum(axis=2) / total, (aligned * across).sum(axis=2) / total
    power = np.abs(spectra) ** 2 @ spread.windows / total + np.finfo("f4").tiny
    beam = gaussian_filter1d(np.abs(level) ** 2 / power, _SMOOTHING, axis=0)
    present = np.clip((beam - _PRESENT[0]) / (_PRESENT[1] - _PRESENT[0]), 0, 1)
    # A true mode goes on at the frequencies beside those where it is not distinct.
    shown, known = (
        gaussian_filter1d(own, _BESIDE * len(beam), axis=0)
        for own in (present * distinct, 1.0 * distinct)
    )
    present *= np.where(distinct, 1, (shown / (known + np.finfo("f4").eps)) ** 2)
    amplitude = (present * level)[:, :, None] + (present * tilt)[:, :, None] * across
    return (amplitude * wave * weights).sum(axis=1)


def _matched(spread: Spread, predicted: np.ndarray, sigma: float) -> np.ndarray:
    """Return the prediction as traces, with a factor that varies over `sigma` samples.

    That factor takes up each station's own static and coupling, which no smooth wave has.
    """
    # The band alone needs few samples.
    count = fft.next_fast_len(spread.frequency.size)
    taper = tukey(spread.frequency.size + 2, _TAPERED)[1:-1].astype(np.float32)
    data, model = (fft.ifft(taper * own.T, count) for own in (spread.spectra, predicted))

    def smooth(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(values, sigma * count / spread.length, truncate=3)

    power = smooth(np.abs(model) ** 2 + _CAUTION * np.abs(data) ** 2) + np.finfo("f4").tiny
    share = smooth(data * model.conj()) / power
    # Where the prediction explains nearly all, the caution would leave a tenth of a loud wave.
    explained = np.abs(share) ** 2 * power / (smooth(np.abs(data) ** 2) + np.finfo("f4").tiny)
    share *= 1 + _CAUTION * explained * (1 + _CAUTION)
    share /= np.maximum(np.abs(share) / _LARGEST_GAIN, 1)
    spectra = np.zeros((spread.rows.size, spread.bins.stop), np.complex64)
    spectra[:, spread.bins] = fft.fft(share * model)[:, : spread.frequency.size]
    return fft.irfft(spectra * spread.level[:, None], spread.length)
