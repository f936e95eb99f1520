"""Synthetic seismograms from sonic logs, and how well they tie the image in time."""

import numpy as np
from scipy import fft, signal
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from macrovel.data import Constraints, Delivery, Section, time_columns
from macrovel.hooks import Context

# A log must have this many samples to the dominant period, and span this many periods.
_FEWEST_SAMPLES, _FEWEST_PERIODS = 4, 4
# The log is put on a time axis this many times finer than the image's, so that it is not aliased.
_FINER = 8
# The wavelet is that of so many traces about the well, and is about this many periods long.
_TRACES, _WAVELET_PERIODS = 21, 4
# The tie is sought within this many periods. Further off, any synthetic finds some likeness.
_LARGEST_SHIFT = 1.5


def synthetics(delivery: Delivery, known: Constraints, context: Context) -> dict[str, np.ndarray]:
    """Return a table with a row for each well and each time of the image that its log spans.

    The reflectivity is ``d ln(v) / 2``, for a constant density. Times follow the log, from the
    model's time at its top, so that an error of the model shows as a drift against the image.
    """
    assert delivery.line is not None
    assert delivery.stripped is not None
    section, period = delivery.products["image-time"], delivery.line.period
    tables, ties = [], []
    for x in np.unique(known.wells[:, 0]):
        z, v = known.log_at(x)
        (column, _) = time_columns(
            delivery.stripped.resampled(np.array([x, x + 1]), delivery.stripped.z)
        )
        time = column.time_at(z[:1]) + cumulative_trapezoid(2 / v, z, initial=0)
        t = section.dt * np.arange(section.values.shape[1])
        t = t[(t >= time[0]) & (t <= time[-1])]
        if not section.x[0] <= x <= section.x[-1]:
            context.assume(f"The well at x = {x:g} m lies beyond the image, and has no synthetic.")
        elif t.size * section.dt < _FEWEST_PERIODS * period or (
            np.median(np.diff(time)) > period / _FEWEST_SAMPLES
        ):
            context.assume(f"The log at x = {x:g} m is too short or too coarse for a synthetic.")
        else:
            table = synthetic_beside(section, x, t, time, v, period)
            tables.append({"x": 0 * t + x, "t": t.round(6), "z": np.interp(t, time, z), **table})
            ties.append(
                {"x": float(x), **tie(table["synthetic"], table["image"], section.dt, period)}
            )
    if ties:
        context.resolve("synthetics", **{name: [own[name] for own in ties] for name in ties[0]})
    return {name: np.concatenate([own[name] for own in tables]) for name in (tables or [{}])[0]}


def synthetic_beside(
    section: Section, x: float, t: np.ndarray, time: np.ndarray, v: np.ndarray, period: float
) -> dict[str, np.ndarray]:
    """Return at times `t` the log `v`, and its synthetic and the image's trace with an RMS of 1."""
    nearest = np.argsort(np.abs(section.x - x))[:_TRACES]
    traces = section.values[nearest][:, np.round(t / section.dt).astype(int)].astype(float)
    length = fft.next_fast_len(2 * t.size, real=True)
    window = signal.windows.tukey(t.size, 0.25)
    power = (np.abs(fft.rfft(traces * window, length)) ** 2).mean(axis=0)
    # Smoothing leaves the wavelet's spectrum, and takes out the notches of the beds themselves.
    sigma = length * section.dt / (np.pi * _WAVELET_PERIODS * period / 2)
    wavelet = np.sqrt(gaussian_filter1d(power, sigma))

    edges = t[0] + section.dt / _FINER * (np.arange(_FINER * t.size + 1) - 0.5)
    # Each fine cell has the mean of the logarithm over it, however many samples that holds.
    means = np.diff(np.interp(edges, time, cumulative_trapezoid(np.log(v), time, initial=0)))
    spans = np.diff(np.clip(edges, time[0], time[-1]))
    logarithm = np.interp(edges[1:], edges[1:][spans > 0], means[spans > 0] / spans[spans > 0])
    reflectivity = fft.rfft(np.gradient(logarithm) / 2, _FINER * length)[: wavelet.size]
    synthetic = fft.irfft(reflectivity * wavelet, length)[: t.size]
    return {
        "v": np.exp(gaussian_filter1d(logarithm, _FINER / 3)[::_FINER]),
        "synthetic": _unit(synthetic),
        "image": _unit(traces[0]),
    }


def _unit(trace: np.ndarray) -> np.ndarray:
    return trace / (np.sqrt(np.mean(trace**2)) or 1.0)


def tie(synthetic: np.ndarray, image: np.ndarray, dt: float, period: float) -> dict[str, float]:
    """Return the correlation of two traces as they are, and at their best shift and rotation.

    The image is `shift_ms` later than the synthetic, and its phase is `phase_degrees` ahead.
    """
    length = fft.next_fast_len(2 * image.size)
    spectrum = fft.rfft(image, length) * fft.rfft(synthetic, length).conj()
    lags = np.arange(-_LARGEST_SHIFT * period, _LARGEST_SHIFT * period, dt / _FINER)
    analytic = np.exp(2j * np.pi * np.outer(lags, fft.rfftfreq(length, dt))) @ spectrum
    analytic *= 2 / length / image.size
    best = np.abs(analytic).argmax()
    return {
        "correlation": round(float(np.mean(synthetic * image)), 3),
        "best_correlation": round(float(np.abs(analytic[best])), 3),
        "shift_ms": round(1000 * float(lags[best]), 1),
        "phase_degrees": round(float(np.degrees(np.angle(analytic[best]))), 1),
    }
