"""Measuring a line's band and first arrivals on a sample of its traces."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from macrovel import InputError
from macrovel.data import ConditionedLine, Line
from macrovel.hooks import Context, Estimate
from macrovel_conditioning.first_arrivals import FirstArrivals, find_first_arrivals
from macrovel_conditioning.options import ConditioningOptions
from macrovel_conditioning.spectrum import amplitude_spectrum, dominant_frequency, find_band
from macrovel_conditioning.statics import ground
from macrovel_conditioning.steps import BandPass, Debias, EarlyMute, Mute

_SAMPLE = 800
_WATER = 1500.0
_FEWEST_SAMPLES = 32
_SAMPLES_PER_PERIOD = 8
# The relative error of a surface velocity from a direct wave, and from a refraction.
_DIRECT_ERROR, _REFRACTED_ERROR = 0.01, 0.05
# Offsets that differ by less than this share are those of a single channel.
_ONE_CHANNEL = 0.1
# A given v0 may differ by this share from the direct wave's, and a delay of this many periods
# is within the scatter of its times.
_V0_TOLERANCE, _LEAST_DELAY = 0.1, 0.1


def with_spectrum(
    conditioned: ConditionedLine, options: ConditioningOptions, context: Context
) -> ConditionedLine:
    """Find the band, the dominant period, and a time axis that samples it well."""
    line = conditioned.line
    spectrum = amplitude_spectrum(_sample(line)[1], line.dt)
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
    context.assume(f"The band is {band[0]:g} to {band[1]:g} Hz.")
    context.resolve("conditioning", low=band[0], high=band[1])
    mute = np.where(conditioned.mute < 0, -period, conditioned.mute)
    facts = {**conditioned.facts, "given-band": True} if options.high else conditioned.facts
    conditioned = replace(conditioned, dt=dt, samples=samples, mute=mute, facts=facts)
    return replace(conditioned, band=band, period=period)


def with_first_arrivals(
    conditioned: ConditionedLine, options: ConditioningOptions, context: Context
) -> ConditionedLine:
    """Find the first arrivals' times, the surface velocity and the wavelet's delay.

    If they are one clean direct wave, its velocity in m/s becomes the fact ``direct-wave``.
    """
    line, period = conditioned.line, conditioned.period
    if "sea" in conditioned.facts:  # they were measured with the water
        delay = conditioned.delay if options.delay is None else options.delay
        context.resolve("conditioning", delay=delay)
        return replace(conditioned, delay=delay)
    sources, receivers = ground(line)
    distance = np.hypot(line.offset, sources - line.source_depth - receivers) * (not line.passive)
    steps = (*(conditioned.steps or [Debias()]), EarlyMute(), BandPass(), Mute())
    numbers = _sample(line)[0]
    envelope = np.abs(replace(conditioned, steps=steps).read(numbers))
    arrivals = find_first_arrivals(envelope, conditioned.dt, period, distance[numbers])
    times, v0 = None, None
    if arrivals is not None:
        times = np.interp(distance, arrivals.distance, arrivals.time)
        v0 = _surface_velocity(arrivals, context)
    elif distance.any() and np.ptp(distance) < _ONE_CHANNEL * distance.max():
        # One channel shows no moveout, so its direct wave can only be presumed.
        times = distance / (context.v0 or _WATER) + period
    delay = _wavelet_delay(arrivals, period, options, context)
    context.resolve("conditioning", delay=delay)
    facts = dict(conditioned.facts)
    if options.delay is not None:
        delay -= facts.get("clock", 0.0)  # the user counts from the record's own time zero
        facts["given-delay"] = options.delay
    if arrivals is not None and arrivals.direct:
        facts["direct-wave"] = arrivals.velocity
    return replace(conditioned, first_arrivals=times, v0=v0, delay=delay, facts=facts)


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


def _surface_velocity(arrivals: FirstArrivals, context: Context) -> Estimate:
    if context.v0 and arrivals.direct and abs(arrivals.velocity / context.v0 - 1) > _V0_TOLERANCE:
        context.warn(
            f"The direct wave runs at {arrivals.velocity:.0f} m/s, but the surface velocity is "
            f"given as {context.v0:.0f} m/s. Check it, and the units of length."
        )
    error = max(_DIRECT_ERROR, arrivals.disagreement) if arrivals.direct else _REFRACTED_ERROR
    return Estimate(round(arrivals.velocity), error, "the first arrivals")


def _wavelet_delay(
    arrivals: FirstArrivals | None, period: float, options: ConditioningOptions, context: Context
) -> float:
    """Only a direct wave's intercept is the wavelet's; a refraction's holds the weathering too."""
    if options.delay is not None:
        return options.delay
    if arrivals is None or not arrivals.direct or abs(arrivals.intercept) < _LEAST_DELAY * period:
        return 0.0
    context.assume(
        f"The direct wave shows that the wavelet peaks {1000 * arrivals.intercept:.0f} ms after "
        "time zero. That is taken off all times; conditioning.delay overrides it."
    )
    return arrivals.intercept
