"""What shots say of a model: how much of them it explains, and whether it skips their cycles."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft
from scipy.signal import hilbert

from macrovel.hooks import Workers
from macrovel_acoustic.fitting import Fit
from macrovel_acoustic.scattering import Scattering

# As a share of a shot's longest offset. A model's errors build up with the offset, whereas nearer
# than this, ground roll and reflections follow the first arrival closely enough to be taken for it.
_NEAREST = 0.35
_OVERSAMPLING = 4
_LONGEST_LAG_PERIODS = 4
# In periods of the corner: the first arrival has ended so long after its peak.
_ARRIVAL = 2.5
# A trace has a time shift if it correlates at least so well there with its simulation.
_MATCHED = 0.6
# It is skipped if that is so much better than within half a period. Waves that ring match a cycle
# away almost as well.
_BETTER = 0.1
# A shift that leaves less than this share of the simulation's energy in the window finds no match.
_IN_WINDOW = 0.1
# As a share of an envelope's peak. The filters' precursors stay below the first. A recorded first
# arrival may be as weak as the second, beside the reflections that follow it.
_LOUD, _FAINT = 0.4, 0.15


@dataclass(frozen=True, eq=False)
class Match:
    """Some shots beside their simulations.

    Attributes
    ----------
    shot_x, receiver_x : array
        For each trace, m.
    shift : array
        How much later it was recorded than simulated, in its own periods. NaN if no shift fits.
    skipped : array of bool
        For each live trace but the nearest.
    unexplained : array
        For each shot, the energy of its residual over that of its record.
    recorded, simulated : array ``[trace, sample]``
        The middle shot, weighted.
    offset, time : array
        Its axes, in m and s.
    """

    shot_x: np.ndarray
    receiver_x: np.ndarray
    shift: np.ndarray
    skipped: np.ndarray
    unexplained: np.ndarray
    recorded: np.ndarray
    simulated: np.ndarray
    offset: np.ndarray
    time: np.ndarray

    @property
    def skipped_share(self) -> float:
        """Of the live traces but the nearest."""
        return float(self.skipped.mean()) if self.skipped.size else 0.0


def _onset(traces: np.ndarray, share: float) -> np.ndarray:
    """Return the first sample at which each trace's envelope exceeds a share of its peak."""
    envelope = np.abs(hilbert(traces))
    return (envelope > share * envelope.max(axis=1, keepdims=True)).argmax(axis=1)


def _shifts(
    fit: Fit, simulated: np.ndarray, recorded: np.ndarray, weights: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Slide each simulated trace past the `first` arrival; return its shift, and if it skips."""
    axis = fit.records.axis
    onset = _onset(weights * simulated, _LOUD)
    late = (_onset(recorded, _FAINT) - onset) * axis.interval
    soon = (onset - _onset(recorded, _LOUD)) * axis.interval
    window = np.clip(_ARRIVAL - axis.corner * (axis.time - first[:, None]), 0, 1)
    window = np.maximum(window, np.finfo("f4").eps)  # a mute may have left nothing else
    recorded = window * recorded
    weights = window * weights
    fine = _OVERSAMPLING * axis.length

    def slid(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(fixed, axis.length) * fft.rfft(moving, axis.length).conj()
        return _OVERSAMPLING * fft.irfft(spectra, fine)

    power = np.abs(fft.rfft(recorded, axis.length)) ** 2
    frequency = power @ axis.frequencies / power.sum(axis=1)
    lags = fft.fftfreq(fine, 1 / (axis.length * axis.interval))
    periods = lags * frequency[:, None]
    energy = slid(weights**2, simulated**2)
    energy = np.maximum(energy, _IN_WINDOW * energy[:, :1]) + np.finfo(float).tiny
    sizes = np.sqrt(np.abs(energy) * np.square(recorded).sum(axis=1, keepdims=True))
    correlation = slid(weights * recorded, simulated) / sizes
    correlation[np.abs(periods) > _LONGEST_LAG_PERIODS] = -1

    best = correlation.max(axis=1)
    shift = periods[np.arange(len(periods)), correlation.argmax(axis=1)]
    near = np.where(np.abs(periods) <= 0.5, correlation, -1)
    skipped = (best > _MATCHED) & (best > near.max(axis=1) + _BETTER)
    # A simulation that lacks reflections may match one of them, though its first arrival is right.
    skipped &= np.where(shift > 0, late, soon) * frequency > 0.5
    shift = np.where(skipped, shift, periods[np.arange(len(periods)), near.argmax(axis=1)])
    matched = skipped | (near.max(axis=1) > _MATCHED)
    return np.where(matched, shift, np.nan), skipped


def _match(fit: Fit, waves: Scattering, number: int) -> Match:
    shot = fit.experiment.acquisition.shots[number]
    simulated, recorded, weights = fit.simulated(waves, number)
    acquisition = fit.experiment.acquisition
    first = acquisition.first_arrivals[acquisition.traces[number]]
    live = recorded.any(axis=1)
    shift = np.full(live.size, np.nan)
    shift[live], skipped = _shifts(fit, simulated[live], recorded[live], weights[live], first[live])
    distance = np.abs(shot.receiver_x - shot.x)
    far = distance >= _NEAREST * distance.max()
    residual = np.square(weights * simulated - recorded).sum()
    return Match(
        shot_x=np.full(live.size, shot.x),
        receiver_x=shot.receiver_x,
        shift=shift,
        skipped=skipped[far[live]],
        unexplained=np.array([residual / np.square(recorded).sum()] if live.any() else []),
        recorded=recorded,
        simulated=weights * simulated,
        offset=shot.receiver_x - shot.x,
        time=fit.records.axis.time,
    )


def match(fit: Fit, v: np.ndarray, shots: list[int], workers: Workers) -> Match:
    """Compare some shots with their simulations in a velocity, m/s."""
    matches = list(workers.map(partial(_match, fit, fit.waves(v)), shots, threaded=True))
    parts = dict(vars(matches[len(matches) // 2]))
    for name in ("shot_x", "receiver_x", "shift", "skipped", "unexplained"):
        parts[name] = np.concatenate([getattr(own, name) for own in matches])
    return Match(**parts)
