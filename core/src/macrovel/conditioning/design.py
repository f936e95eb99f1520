"""Choosing the conditioning of a line from a sample of its traces."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from macrovel.conditioning.first_arrivals import FirstArrivals, find_first_arrivals
from macrovel.conditioning.spectrum import amplitude_spectrum, dominant_frequency, find_band
from macrovel.conditioning.statics import ground, static_shifts
from macrovel.context import Context
from macrovel.data import ConditionedLine, Line
from macrovel.errors import InputError
from macrovel.options import ConditioningOptions

_SAMPLE = 800
_WATER, _FASTEST_GROUND = 1500.0, 4200.0
_FEWEST_SAMPLES = 32
_SAMPLES_PER_PERIOD = 8
_GAIN_PERIODS = 10
_MUTE_PERIODS = 1.0
_DIRECT_ERROR, _REFRACTED_ERROR = 0.01, 0.05


def condition(
    line: Line, options: ConditioningOptions | None = None, context: Context | None = None
) -> ConditionedLine:
    """Choose a band-pass, static shifts, a first-arrival mute and a gain for a line.

    If ``context.v0`` is unknown and a wave runs along the surface, its velocity is put there.
    """
    options = options or ConditioningOptions()
    with Context.or_warnings(context) as log:
        numbers, traces = _sample(line)
        plain = _filter(line, traces, options)
        sources, receivers = ground(line)
        distance = np.hypot(line.offset, sources - line.source_depth - receivers) * (
            not line.passive
        )
        envelope = np.abs(plain.read(numbers))
        arrivals = find_first_arrivals(envelope, plain.dt, plain.period, distance[numbers])
        _surface_velocity(arrivals, log)
        delay = _wavelet_delay(arrivals, plain.period, options, log)
        shift = static_shifts(line, plain.period, options, log) - delay
        mute = plain.mute
        if options.mute and arrivals is not None:
            peak = np.interp(distance, arrivals.distance, arrivals.time)
            mute = peak + shift + _MUTE_PERIODS * plain.period
        elif options.mute and distance.any() and np.ptp(distance) < 0.1 * distance.max():
            # One channel shows no moveout, so its direct wave can only be presumed.
            mute = distance / (log.v0 or _WATER) + shift + 2 * _MUTE_PERIODS * plain.period
        window = (
            _GAIN_PERIODS * plain.period if options.gain_window is None else options.gain_window
        )
        muted = "first arrivals are muted" if mute is not plain.mute else "nothing is muted"
        log.assume(
            f"The band is {plain.band[0]:g} to {plain.band[1]:g} Hz, the gain's window is "
            f"{window:.2g} s, and {muted}."
        )
        low, high = plain.band
        log.resolve("conditioning", low=low, high=high, gain_window=window, delay=delay)
        return replace(plain, shift=shift, mute=mute, gain_window=window, delay=delay)


def _sample(line: Line) -> tuple[np.ndarray, np.ndarray]:
    """Read live traces from all offsets and all parts of the line, whatever their order."""
    if line.samples < _FEWEST_SAMPLES:
        raise InputError(f"{line.name}: {line.samples} samples a trace are too few to pick")
    along = line.midpoint - (line.midpoint.min() + line.midpoint.max()) / 2
    # The traces nearest to fixed points stay the same if the line is mirrored or its coordinates
    # rounded. The last term tells the two sides of a split spread apart.
    other = line.shot if line.passive else np.abs(line.offset) + 0.4 * np.tanh(along * line.offset)
    across, up = np.random.default_rng(0).random((2, _SAMPLE // 2))
    places = np.outer([1, -1], along.max() * across).ravel()
    targets = np.column_stack([places, np.tile(other.min() + np.ptp(other) * up, 2)])
    numbers = np.unique(KDTree(np.column_stack([along, other])).query(targets)[1])
    traces = line.read(numbers)
    live = np.ptp(traces, axis=1) > 0
    if not live.any():
        raise InputError(f"{line.name}: the traces hold no signal: they are constant or not finite")
    return numbers[live], traces[live]


def _filter(line: Line, traces: np.ndarray, options: ConditioningOptions) -> ConditionedLine:
    spectrum = amplitude_spectrum(traces, line.dt)
    low, high = find_band(*spectrum)
    band = (options.low or low, options.high or high)
    if not band[0] < min(band[1], 0.5 / line.dt):
        raise InputError(
            f"{line.name}: the band from {band[0]:g} to {band[1]:g} Hz is empty; the data hold "
            f"{low:g} to {high:g} Hz"
        )
    period = 1 / dominant_frequency(*spectrum, band)
    dt = line.dt * 2.0 ** math.floor(math.log2(period / _SAMPLES_PER_PERIOD / line.dt))
    samples = int((line.t_start + (line.samples - 1) * line.dt) / dt) + 1
    if not _FEWEST_SAMPLES <= samples <= 20 * line.samples * max(1, line.dt / dt):
        raise InputError(
            f"{line.name}: the record, from {line.t_start:g} s for {line.samples * line.dt:g} s, "
            "is too short or starts too far from the shot's time"
        )
    return ConditionedLine(
        line=line,
        dt=dt,
        samples=samples,
        band=band,
        period=period,
        shift=np.zeros(len(line)),
        mute=np.full(len(line), -period),
        gain_window=0.0,
    )


def _surface_velocity(arrivals: FirstArrivals | None, context: Context) -> None:
    if arrivals is None:
        return
    if arrivals.velocity > _FASTEST_GROUND and context.v0 is None:
        context.warn(
            f"The first arrivals run at {arrivals.velocity:.0f} m/s, as in bare hard rock. "
            "If the lengths are in feet, give --units feet."
        )
    if context.v0 is None:
        context.v0 = round(arrivals.velocity)
        context.v0_error = _DIRECT_ERROR if arrivals.direct else _REFRACTED_ERROR
        context.assume(
            f"The surface velocity, {context.v0:.0f} m/s, is estimated from the first arrivals."
        )
    elif arrivals.direct and abs(arrivals.velocity / context.v0 - 1) > 0.1:
        context.warn(
            f"The direct wave runs at {arrivals.velocity:.0f} m/s, but the surface velocity is "
            f"given as {context.v0:.0f} m/s. Check it, and the units of length."
        )


def _wavelet_delay(
    arrivals: FirstArrivals | None, period: float, options: ConditioningOptions, context: Context
) -> float:
    """Only a direct wave's intercept is the wavelet's; a refraction's holds the weathering too."""
    if options.delay is not None:
        return options.delay
    if arrivals is None or not arrivals.direct or abs(arrivals.intercept) < 0.1 * period:
        return 0.0
    context.assume(
        f"The direct wave shows that the wavelet peaks {1000 * arrivals.intercept:.0f} ms after "
        "time zero. That is taken off all times; conditioning.delay overrides it."
    )
    return arrivals.intercept
