"""What the first arrivals' own waveform says: their period, and where their time is read."""

from typing import NamedTuple

import numpy as np
from scipy.signal import hilbert
from scipy.stats import trim_mean

from macrovel.data import Line
from macrovel_first_breaks.air import with_sound
from macrovel_first_breaks.onsets import BEFORE, windows
from macrovel_first_breaks.polarity import line_polarity
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.tracking import lobe_scores, track
from macrovel_picking.measures import vertex

# So many shots settle what holds for the whole line.
SAMPLED_SHOTS = 10
# The period is measured again until it changes by less than this factor, at most so often.
_SETTLED, _ROUNDS = 1.2, 4
_FEWEST_LOBES = 6
_NEAR_SHARE = 0.1
# A steep cut weakens the first lobe against the later ones, so it must raise the score this much.
_WORTH_A_STEEP_CUT = 1.1
# No period is shorter than this many of the file's samples.
_SHORTEST = 3
# The first summit of an envelope that reaches this share of the highest is the wavelet's peak.
_SUMMIT = 0.5
# A first lobe peaks about this many periods after its onset.
_RISE = 0.33
# Causal wavelets can be nearly symmetric too. A zero-phase one shows itself by starting this many
# periods before the shot or, more symmetric still, by a side lobe this many before its peak.
_SYMMETRIC, _BEFORE_THE_SHOT = 0.9, 0.25
_VERY_SYMMETRIC, _SIDE_LOBE = 0.97, 0.37
# A sweep has side lobes of this share of the first lobe that is followed, in a stack of so many.
# Field records of a hammer or dynamite have half of that at most.
_SWEPT, _FEWEST_STACKED = 0.05, 200
# They stand five standard errors of a median above the noise, and grow towards the arrival by this
# factor. Hum that has drawn the picks to its own peaks is steady.
_ABOVE_NOISE, _GROWTH = 9.0, 1.5


class Wavelet(NamedTuple):
    """The samples from the first lobe's peak to the envelope's, and whether that is its time."""

    to_summit: float
    zero_phase: bool


def tuned_records(
    line: Line, period: float, frequency: float | None, sonic: bool = True
) -> tuple[Records, float]:
    """Return the records at the first arrivals' period, and the sign of their first lobes.

    The whole record's `period`, in s, is only a start: ground roll or noise may have set it. A
    steep low cut at a shorter period is therefore tried as well. Without `sonic`, what comes with
    the speed of sound is not measured.
    """
    rounds = _ROUNDS if frequency is None else 0
    usual, short = (period, period / 3) if frequency is None else (1 / frequency,) * 2
    gentle = _tuned(line, usual, False, rounds, sonic)
    if not sonic:  # a shorter period would be the air wave's again
        return gentle[:2]
    steep = _tuned(line, short, True, rounds, sonic)
    return (steep if steep[2] > _WORTH_A_STEEP_CUT * gentle[2] else gentle)[:2]


def _tuned(
    line: Line, period: float, steep: bool, rounds: int, sonic: bool
) -> tuple[Records, float, float]:
    """Return the records, their polarity, and the score of the sampled shots' chains."""
    factor = np.inf
    for left in range(rounds, -1, -1):
        records = Records(line, max(period, _SHORTEST * line.dt), steep)
        shots = records.some_shots(SAMPLED_SHOTS)
        polarity, score = line_polarity(records, shots)
        if not left or 1 / _SETTLED < factor < _SETTLED:
            break
        factor = _first_cycle(records, shots, polarity, sonic) / PERIOD
        period = records.period * factor
    return records, polarity, score


def _first_cycle(records: Records, shots: np.ndarray, polarity: float, sonic: bool) -> float:
    """Return twice the usual number of samples from the first peak to the trough after it."""
    halves = [np.empty(0)]
    for spread in records.spreads(shots):
        peaks = track(records, spread, lobe_scores(records, spread), polarity)[0]
        found = np.isfinite(peaks)
        if not sonic:
            onsets = records.time_at(peaks - _RISE * PERIOD / 2)
            found &= ~with_sound(records.distance[spread.numbers], onsets, _RISE * records.period)
        cut = polarity * windows(spread.values[found], peaks[found])[:, BEFORE:]
        trough = (np.diff(cut, axis=1) > 0) & (cut[:, :-1] < 0)
        halves.append(trough.argmax(axis=1)[trough.any(axis=1)])
    half = np.concatenate(halves)
    return PERIOD if half.size < _FEWEST_LOBES else 2 * float(trim_mean(half, 0.25))


def summits(cut: np.ndarray, reach: float = 2 * PERIOD) -> np.ndarray:
    """Return the samples from each window's centre to the first high summit of its envelope.

    High is measured against the highest within `reach` samples.
    """
    envelope = np.abs(hilbert(cut, 2 * cut.shape[1]))[:, BEFORE - PERIOD // 4 : cut.shape[1]]
    before, at, after = envelope[:, :-2], envelope[:, 1:-1], envelope[:, 2:]
    high = _SUMMIT * envelope[:, : int(reach)].max(axis=1, keepdims=True)
    first = np.arange(len(cut)), ((at >= after) & (at >= high)).argmax(axis=1)
    return first[1] + vertex(before[first], at[first], after[first]) + 1 - PERIOD // 4


def first_wavelet(records: Records, signs: np.ndarray, peaks: np.ndarray) -> Wavelet:
    """Measure the stack of the first arrivals of some shots.

    Farther out, later waves run into them and hide a symmetry, so the nearest are tried alone too.
    """
    near = records.distance <= np.quantile(records.distance[np.isfinite(peaks)], _NEAR_SHARE)
    start = records.near_line(records.time_at(peaks))[0] / records.period - _RISE
    shape = _measured(records, signs, peaks, start)
    nearest = _measured(records, signs, np.where(near, peaks, np.nan), start)
    shape = nearest if nearest.zero_phase and not shape.zero_phase else shape
    swept = _side_lobes(records, signs, peaks) > _SWEPT
    return shape._replace(zero_phase=shape.zero_phase or swept)


def _side_lobes(records: Records, signs: np.ndarray, peaks: np.ndarray) -> float:
    """Return the amplitude that traces share well before their first lobes, over that of those.

    Ringing weathering hides a sweep's symmetry, but nothing precedes a causal wavelet.
    """
    cuts = [windows(np.zeros((0, 2), np.float32), np.zeros(0))]
    for spread in records.spreads(records.some_shots(SAMPLED_SHOTS)):
        found = peaks[spread.numbers] > BEFORE
        numbers = spread.numbers[found]
        cuts.append(signs[numbers, None] * windows(spread.values[found], peaks[numbers]))
    if len(cut := np.concatenate(cuts)) < _FEWEST_STACKED:
        return 0.0
    # The difference leaves out any drift that the windows share.
    stack = np.abs(np.diff(np.median(cut, axis=0)))
    early = slice(BEFORE - 5 * PERIOD // 2, BEFORE - 5 * PERIOD // 4)
    noise = np.median(np.abs(np.diff(cut, axis=1)[:, early])) / np.sqrt(len(cut))
    if stack[early].max() < max(_ABOVE_NOISE * noise, _GROWTH * stack[: early.start].max()):
        return 0.0
    return float(stack[early].max() / stack[BEFORE - PERIOD // 2 : BEFORE].max())


def _measured(records: Records, signs: np.ndarray, peaks: np.ndarray, start: float) -> Wavelet:
    """`start` is the time at which the first lobe would set in at the source, in periods."""
    stack = windows(np.zeros((1, 2), np.float32), np.zeros(1))
    for spread in records.spreads(records.some_shots(SAMPLED_SHOTS)):
        found = np.isfinite(peaks[spread.numbers])
        numbers = spread.numbers[found]
        stack += signs[numbers] @ windows(
            records.without_phase(spread.values[found]), peaks[numbers]
        )
    to_summit = float(summits(stack)[0])
    analytic = hilbert(stack[0], 2 * stack.size)
    around = BEFORE + to_summit + np.arange(-1.5 * PERIOD, 1.5 * PERIOD + 1)
    wavelet = np.interp(around, np.arange(analytic.size), analytic)
    symmetry = abs(wavelet @ wavelet[::-1]) / max(np.vdot(wavelet, wavelet).real, 1e-30)
    length = _RISE + to_summit / PERIOD
    acausal = symmetry > _SYMMETRIC and start < -max(_BEFORE_THE_SHOT, length / 2)
    led_by_side_lobe = symmetry > _VERY_SYMMETRIC and to_summit > _SIDE_LOBE * PERIOD
    return Wavelet(to_summit, bool(acausal or (led_by_side_lobe and abs(start) > _BEFORE_THE_SHOT)))


def main_peaks(
    records: Records, signs: np.ndarray, peaks: np.ndarray, shape: Wavelet
) -> np.ndarray:
    """Return the sample of each zero-phase arrival's centre, from that of its first lobe.

    The envelope finds the main lobe. The phase is more exact, so the centre is put where it has
    its usual value, which for a head wave is not zero.
    """
    reach = max(shape.to_summit, 0) + PERIOD
    summit, phase = np.full((2, peaks.size), np.nan)
    for spread in records.spreads():
        found = np.isfinite(peaks[spread.numbers])
        numbers, values = spread.numbers[found], records.without_phase(spread.values[found])
        summit[numbers] = peaks[numbers] + summits(windows(values, peaks[numbers]), reach)
        analytic = hilbert(windows(values, summit[numbers]))[:, BEFORE] if found.any() else 0
        phase[numbers] = np.angle(signs[numbers] * analytic)
    turned = np.exp(1j * phase)
    return summit - PERIOD / (2 * np.pi) * np.angle(turned / np.nanmean(turned))
