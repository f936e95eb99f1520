"""The coarse search: stacking velocity in midpoint gathers, then slope on their stack."""

import math

import numpy as np
from macrovel.kinematics import taper

from macrovel.kernels import each, kernel
from macrovel_crs.interpolation import blend, fetch, locate
from macrovel_picking import Gather, between, sample

OFFSET_FLAT = 0.7
"""The share of the offset aperture that is not tapered."""

# A second dip must have this share of the first one's power.
_WEAKEST_CROSSING = 0.03
_LEAST_BEAM_SEMBLANCE = 0.1


@kernel()
def _hyperbola_sums(
    gather: Gather,
    first: int,
    last: int,
    slowness: np.ndarray,
    reach: np.ndarray,
    square: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sum the traces from `first` to before `last` along each trial's hyperbola.

    `square` is the squared zero-offset time, in samples, for each element of `slowness`.
    Returns the real part, imaginary part and energy as ``[part, time, trial]``, then the sums of
    the weights and of their squares at each time.
    """
    (times, count), end = slowness.shape, np.float32(gather.traces.shape[1] - 1)
    sums = np.zeros((3, times * count), np.float32)
    weights, squares = np.zeros(times), np.zeros(times)
    # Times and trials share one axis, as the trials alone are too few to fill the vectors.
    tapers = np.empty(square.size, np.float32)
    indices, shares = np.empty(square.size, np.uint32), np.empty(square.size, np.float32)
    words = np.empty(2 * square.size, np.uint64)
    for trace in range(first, last):
        half, earliest = gather.half_offset[trace], times
        for time in range(times - 1, 0, -1):
            weight = np.float32(taper(half / reach[time], OFFSET_FLAT))
            weights[time] += weight
            squares[time] += weight * weight
            earliest = time if weight > 0.0 else earliest
            for k in range(np.uint64(time * count), np.uint64(time * count + count)):
                tapers[k] = weight
        start, factor = earliest * count, np.float32((2.0 * half / gather.dt) ** 2)
        zero, trial, own = square[start:], slowness.reshape(-1)[start:], tapers[start:]
        for k in range(own.size):
            indices[k], shares[k] = locate(np.sqrt(zero[k] + factor * trial[k]), end)
        fetch(gather.traces[trace].view(np.uint64), indices[: own.size], words)
        pairs = words.view(np.float32)
        real, imaginary, energy = sums[0][start:], sums[1][start:], sums[2][start:]
        for k in range(own.size):
            a, b = blend(pairs, k, shares[k])
            real[k] += own[k] * a
            imaginary[k] += own[k] * b
            energy[k] += own[k] * (a * a + b * b)
    return sums.reshape(3, times, count), weights, squares


def velocity_panels(
    gather: Gather,
    x: np.ndarray,
    width: float,
    trials: np.ndarray,
    reach: np.ndarray,
    stride: int,
) -> np.ndarray:
    """Return the semblance ``[x, time, trial]``, less that of noise, at every `stride` samples.

    `trials[time, trial]` holds 1 / v^2 for stacking velocities v. Traces count within `width`
    of `x`, up to the half offset `reach[time]`.
    """
    (times, count), slowness = trials.shape, np.array(trials, np.float32, order="C")
    panels = np.zeros((x.size, times, count), np.float32)
    square = np.repeat((stride * np.arange(times)) ** 2, count).astype(np.float32)
    each(_panel, x.size, gather, x, width, slowness, reach, square, panels)
    return panels


@kernel()
def _panel(
    column: int,
    gather: Gather,
    x: np.ndarray,
    width: float,
    slowness: np.ndarray,
    reach: np.ndarray,
    square: np.ndarray,
    panels: np.ndarray,
) -> None:
    times, count = slowness.shape
    first, last = between(gather, x[column] - width, x[column] + width)
    sums, weights, squares = _hyperbola_sums(gather, first, last, slowness, reach, square)
    real, imaginary, energy = sums[0], sums[1], sums[2]
    for time in range(1, times - 1):
        chance = squares[time] / (weights[time] ** 2 + 1e-30)
        for trial in range(count):
            coherent = total = 0.0
            for near in range(time - 1, time + 2):
                coherent += real[near, trial] ** 2 + imaginary[near, trial] ** 2
                total += weights[near] * energy[near, trial]
            if total > 0.0:
                panels[column, time, trial] = coherent / total - chance


def midpoint_stack(
    gather: Gather, x: np.ndarray, width: float, slowness: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """Stack the traces within `width` of each `x` with 1 / v^2 = ``slowness[x, sample]``."""
    stack = np.zeros(slowness.shape, np.complex64)
    each(_stack_column, x.size, gather, x, width, slowness, reach, stack)
    return stack


@kernel()
def _stack_column(
    column: int,
    gather: Gather,
    x: np.ndarray,
    width: float,
    slowness: np.ndarray,
    reach: np.ndarray,
    stack: np.ndarray,
) -> None:
    first, last = between(gather, x[column] - width, x[column] + width)
    for time in range(1, slowness.shape[1]):
        total, weights = 0j, 1e-30
        for trace in range(first, last):
            half = gather.half_offset[trace]
            weight = taper(half / reach[time], OFFSET_FLAT)
            if weight > 0.0:
                moveout = (2.0 * half / gather.dt) ** 2 * slowness[column, time]
                total += weight * sample(gather.traces, trace, math.sqrt(time**2 + moveout))
                weights += weight
        stack[column, time] = total / max(weights, 1.0)


@kernel()
def beams(
    stack: Gather, x: float, slopes: np.ndarray, aperture: np.ndarray, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power and semblance ``[time, slope]`` of local slant stacks."""
    times, length = aperture.size, stack.traces.shape[1]
    sums, weights = np.zeros((3, slopes.size, times), np.float32), np.full(times, 1e-30)
    # A slope shifts a whole trace alike, so with every `stride`th sample in a row it vectorises.
    phases = np.zeros((2, stride + 1, length // stride + 1), np.float32)
    widest, tapers = aperture.max(), np.empty(times, np.float32)
    first, last = between(stack, x - widest, x + widest)
    for trace in range(first, last):
        distance = stack.midpoint[trace] - x
        for time in range(times):
            tapers[time] = taper(distance / aperture[time], 0.2)
            weights[time] += tapers[time]
        for phase in range(stride + 1):
            for k in range((length - phase + stride - 1) // stride):
                value = stack.traces[trace, k * stride + phase]
                phases[0, phase, k], phases[1, phase, k] = value.real, value.imag
        for trial in range(slopes.size):
            shift = 2.0 * slopes[trial] * distance / stack.dt
            share, (lag, phase) = np.float32(shift % 1.0), divmod(math.floor(shift), stride)
            start = max(-lag, 0)
            for step in range(min(times, (length - 2 - phase) // stride + 1 - lag) - start):
                to, at = np.uint64(start + step), np.uint64(start + lag + step)
                a = phases[0, phase, at] + share * (phases[0, phase + 1, at] - phases[0, phase, at])
                b = phases[1, phase, at] + share * (phases[1, phase + 1, at] - phases[1, phase, at])
                sums[0, trial, to] += tapers[to] * a
                sums[1, trial, to] += tapers[to] * b
                sums[2, trial, to] += tapers[to] * (a * a + b * b)
    strength, semblance = np.empty((times, slopes.size)), np.empty((times, slopes.size))
    for time in range(times):
        for trial in range(slopes.size):
            real, imaginary = np.float64(sums[0, trial, time]), np.float64(sums[1, trial, time])
            coherent = (real**2 + imaginary**2) / weights[time]
            strength[time, trial] = coherent / weights[time]
            semblance[time, trial] = coherent / (sums[2, trial, time] + 1e-30)
    return strength, semblance


def slope_scan(
    stack: Gather, x: np.ndarray, slopes: np.ndarray, aperture: np.ndarray, stride: int, dips: int
) -> tuple[np.ndarray, np.ndarray]:
    """Scan a stack for p at every `stride` samples.

    Returns the strongest p as ``[x, time]``, and ``[x, time, dip]``: the p of each event whose
    envelope peaks there, strongest first, else NaN.
    """
    strongest = np.zeros((x.size, aperture.size))
    events = np.full((x.size, aperture.size, dips), np.nan)
    each(_scan_column, x.size, stack, x, slopes, aperture, stride, strongest, events)
    return strongest, events


@kernel()
def _scan_column(
    column: int,
    stack: Gather,
    x: np.ndarray,
    slopes: np.ndarray,
    aperture: np.ndarray,
    stride: int,
    strongest: np.ndarray,
    events: np.ndarray,
) -> None:
    strength, semblance = beams(stack, x[column], slopes, aperture, stride)
    tallest = np.empty(slopes.size)
    for time in range(2, aperture.size - 2):
        best = floor = 0.0
        for trial in range(slopes.size):
            near = strength[time - 1, trial] + strength[time, trial] + strength[time + 1, trial]
            if near > best:
                best, strongest[column, time] = near, slopes[trial]
            tallest[trial] = 0.0
            for row in range(time - 2, time + 3):
                tallest[trial] = max(tallest[trial], strength[row, trial])
            floor = max(floor, _WEAKEST_CROSSING * tallest[trial])
        for dip in range(events.shape[2]):
            best, chosen = floor, 0
            for trial in range(1, slopes.size - 1):
                value = strength[time, trial]
                if (
                    value >= max(tallest[trial - 1], tallest[trial], tallest[trial + 1])
                    and value > best
                    and semblance[time, trial] > _LEAST_BEAM_SEMBLANCE
                ):
                    best, chosen = value, trial
            if not chosen:
                break
            events[column, time, dip] = slopes[chosen]
            semblance[time, chosen] = 0.0  # so that the next dip is another
