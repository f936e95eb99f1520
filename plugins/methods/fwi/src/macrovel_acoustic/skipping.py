"""Whether FWI can start from a model: its waveforms against the line's, in the lowest band."""

from functools import partial

import numpy as np
from scipy import fft

from macrovel.data import ConditionedLine, Evidence, VelocityGrid
from macrovel.hooks import Context, Workers
from macrovel_acoustic.bands import Band, make_band
from macrovel_acoustic.options import CrossCheckOptions, WaveformOptions
from macrovel_acoustic.sources import with_source
from macrovel_acoustic.stepping import release

_OVERSAMPLING = 4
_LONGEST_LAG_PERIODS = 4
TOO_MANY = 0.05
"""With more than this share of the traces skipped, a start is in doubt."""


def _compare(band: Band, number: int) -> tuple[float, float, int, int]:
    """The energy of a shot's residual and record, and its counts of skipped and live traces."""
    observed, weights = band.observed(number)
    predicted = weights * band.shaped(number, band.waves.record(band.shots[number]))
    live = observed.any(axis=1)
    recorded, simulated = band.spectra(observed[live]), band.spectra(predicted[live])
    power = np.abs(recorded) ** 2
    frequency = power @ band.frequencies / power.sum(axis=1)
    match = fft.irfft(recorded * simulated.conj(), 2 * _OVERSAMPLING * (band.wavelet.size - 1))
    lag = fft.fftfreq(match.shape[1], _OVERSAMPLING / (match.shape[1] * band.interval))
    periods = np.abs(lag) * frequency[:, None]
    best = np.where(periods < _LONGEST_LAG_PERIODS, match, -np.inf).argmax(axis=1)
    skipped = int((np.abs(lag[best]) * frequency > 0.5).sum())
    return np.square(predicted - observed).sum(), np.square(observed).sum(), skipped, live.sum()


def compare(band: Band, workers: Workers) -> dict[str, float]:
    """Return the residual's energy over the records', and the share of cycle-skipped traces.

    A trace is skipped if it matches its simulation best at more than half its own period away.
    """
    shots = workers.map(partial(_compare, band), range(len(band.shots)), threaded=True)
    residual, energy, skipped, live = np.sum(list(shots), axis=0)
    return {"waveform_misfit": residual / energy, "cycle_skipped": skipped / live}


def state_assumptions(line: ConditionedLine, options: WaveformOptions, context: Context) -> None:
    """Say which physics is simulated, as the headers cannot."""
    source = "a point source, corrected by sqrt(t)" if options.point_source else "a line source"
    top = "a free surface" if options.free_surface else "no free surface"
    context.assume(
        f"The waveforms are taken as acoustic, from {source}, with {top}; the options "
        "point_source and free_surface change that."
    )
    towed = np.median(line.line.source_depth) > 0 > np.median(line.line.receiver_elevation)
    if towed and not options.free_surface:
        context.warn("The stations seem to be towed, but no free surface is simulated.")


def cross_check(
    line: ConditionedLine, model: VelocityGrid, options: CrossCheckOptions, context: Context
) -> Evidence:
    """Simulate the line's shots in `model`, with the wavelet that fits them best."""
    corner = options.frequency or line.band[0]
    band = with_source(
        make_band(line, model, corner, 1.05 * model.v.max(), options), context.workers
    )
    state_assumptions(line, options, context)
    context.resolve("waveforms", frequency=corner, shots=len(band.shots))
    figures = compare(band, context.workers)
    release()
    if figures["cycle_skipped"] > TOO_MANY:
        context.warn(
            f"{100 * figures['cycle_skipped']:.0f} % of the traces are cycle-skipped below "
            f"{corner:g} Hz, so FWI from this model may go astray."
        )
    return Evidence(figures)
