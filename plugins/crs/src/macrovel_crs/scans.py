"""The coarse search: stacking velocity in midpoint gathers, then slope on their stack."""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel
from macrovel.picking import Gather, power, sample, taper

OFFSET_FLAT = 0.7
"""The share of the offset aperture that is not tapered."""

# A second dip must have this share of the first one's power.
_WEAKEST_CROSSING = 0.03
_LEAST_BEAM_SEMBLANCE = 0.1
_ONE, _TWO, _THREE = np.arange(1, 4, dtype=np.uint64)


@kernel(parallel=True)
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
    (times, count), slowness = trials.shape, trials.astype(np.float32)
    panels = np.zeros((x.size, times, count), np.float32)
    for column in prange(x.size):
        first, last = np.searchsorted(gather.midpoint, np.array([-width, width]) + x[column])
        sums = np.zeros((3, times, count), np.float32)
        real, imaginary, energy = sums[0], sums[1], sums[2]
        weights, squares = np.zeros(times), np.zeros(times)
        places, shares = np.empty(count, np.uint32), np.empty(count, np.float32)
        for trace in range(first, last):
            half, data = gather.half_offset[trace], gather.traces[trace].view(np.float32)
            factor, end = np.float32((2.0 * half / gather.dt) ** 2), np.float32(data.size // 2 - 1)
            for time in range(1, times):
                weight = np.float32(taper(half / reach[time], OFFSET_FLAT))
                if weight == 0.0:
                    continue
                weights[time] += weight
                squares[time] += weight * weight
                square = np.float32((time * stride) ** 2)
                # The times go on whole vectors. Those beyond the record get no weight.
                for k in range(count):
                    place = np.sqrt(square + factor * slowness[time, k])
                    whole = np.int32(place) if place < end else np.int32(0)
                    places[k], shares[k] = 2 * whole, place - np.float32(whole)
                for k in range(count):
                    at, share = np.uint64(places[k]), shares[k]
                    if share < 1:
                        a = data[at] + share * (data[at + _TWO] - data[at])
                        b = data[at + _ONE] + share * (data[at + _THREE] - data[at + _ONE])
                        real[time, k] += weight * a
                        imaginary[time, k] += weight * b
                        energy[time, k] += weight * (a * a + b * b)
        for time in range(1, times - 1):
            chance = squares[time] / (weights[time] ** 2 + 1e-30)
            for trial in range(count):
                coherent = total = 0.0
                for near in range(time - 1, time + 2):
                    coherent += real[near, trial] ** 2 + imaginary[near, trial] ** 2
                    total += weights[near] * energy[near, trial]
                if total > 0.0:
                    panels[column, time, trial] = coherent / total - chance
    return panels


@kernel(parallel=True)
def midpoint_stack(
    gather: Gather, x: np.ndarray, width: float, slowness: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """Stack the traces within `width` of each `x` with 1 / v^2 = ``slowness[x, sample]``."""
    stack = np.zeros(slowness.shape, np.complex64)
    for column in prange(x.size):
        first, last = np.searchsorted(gather.midpoint, np.array([-width, width]) + x[column])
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
    return stack


@kernel()
def beams(
    stack: Gather, x: float, slopes: np.ndarray, aperture: np.ndarray, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power and semblance ``[time, slope]`` of local slant stacks."""
    beam = np.zeros((aperture.size, slopes.size), np.complex128)
    energy, weights = np.full(beam.shape, 1e-30), np.full(aperture.size, 1e-30)
    widest = aperture.max()
    first, last = np.searchsorted(stack.midpoint, np.array([x - widest, x + widest]))
    for trace in range(first, last):
        distance = stack.midpoint[trace] - x
        for time in range(aperture.size):
            weight = taper(distance / aperture[time], 0.2)
            if weight > 0.0:
                weights[time] += weight
                for trial in range(slopes.size):
                    place = time * stride + 2.0 * slopes[trial] * distance / stack.dt
                    value = sample(stack.traces, trace, place)
                    beam[time, trial] += weight * value
                    energy[time, trial] += weight * power(value)
    strength = (beam.real**2 + beam.imag**2) / weights.reshape(-1, 1)
    return strength / weights.reshape(-1, 1), strength / energy


@kernel(parallel=True)
def slope_scan(
    stack: Gather, x: np.ndarray, slopes: np.ndarray, aperture: np.ndarray, stride: int, dips: int
) -> tuple[np.ndarray, np.ndarray]:
    """Scan a stack for p at every `stride` samples.

    Returns the strongest p as ``[x, time]``, and ``[x, time, dip]``: the p of each event whose
    envelope peaks there, strongest first, else NaN.
    """
    strongest = np.zeros((x.size, aperture.size))
    events = np.full((x.size, aperture.size, dips), np.nan)
    for column in prange(x.size):
        strength, semblance = beams(stack, x[column], slopes, aperture, stride)
        for time in range(2, aperture.size - 2):
            near = strength[time - 1] + strength[time] + strength[time + 1]
            strongest[column, time] = slopes[np.argmax(near)] if near.max() > 0.0 else 0.0
            floor, found = _WEAKEST_CROSSING * strength[time - 2 : time + 3].max(), 0
            for trial in np.argsort(-strength[time]):
                value = strength[time, trial]
                if found == dips or value <= floor:
                    break
                inside = 0 < trial < slopes.size - 1
                if (
                    inside
                    and semblance[time, trial] > _LEAST_BEAM_SEMBLANCE
                    and value >= strength[time - 2 : time + 3, trial - 1 : trial + 2].max()
                ):
                    events[column, time, found] = slopes[trial]
                    found += 1
    return strongest, events
