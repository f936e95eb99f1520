"""Joint refinement of an event's attributes on the prestack traces, with their errors.

Each trace's phase against the stack is its time residual. Regressing the residuals on the
derivatives of the surface gives a Newton step on the semblance, and their scatter the errors.
"""

import math

import numpy as np
from numba import prange

from macrovel.kernels import kernel
from macrovel_crs.gathers import Gather, power, sample
from macrovel_crs.surface import (
    DRIFT,
    M_N,
    M_NIP,
    POINT,
    QUARTIC,
    T0,
    P,
    X,
    select,
    stack_along,
    traveltime,
)

SIGMA_T0, SIGMA_P, SIGMA_M_N, SIGMA_M_NIP, COHERENCE, FOLD, AMPLITUDE = range(7)
"""The columns of an event's quality. `FOLD` counts traces as if they had equal weights."""

_WINDOW = 5
_UNKNOWNS = 6
_ITERATIONS = 12
_FEWEST_TRACES = 6
_SCAN_TRACES = 100
# Most candidates are noise. Below this semblance, or this times fold, they are not refined.
_FAINTEST, _LEAST_SIGNIFICANCE = 0.04, 12.0


@kernel()
def _scan(
    gather: Gather,
    event: np.ndarray,
    traces: np.ndarray,
    weights: np.ndarray,
    column: int,
    trials: np.ndarray,
    operator: int,
) -> None:
    """Set one attribute to the trial value that stacks most strongly."""
    best, chosen = -1.0, event[column]
    for trial in trials:
        event[column] = trial
        strength = power(stack_along(gather, event, traces, weights, operator)[0])
        if strength > best:
            best, chosen = strength, trial
    event[column] = chosen


@kernel()
def _step(
    gather: Gather,
    event: np.ndarray,
    traces: np.ndarray,
    weights: np.ndarray,
    operator: int,
    quality: np.ndarray,
    quartic: float,
) -> float:
    """Move the event and fill its quality. Return the largest change of time, in periods."""
    count, lag = traces.size, gather.period / 4.0
    windows, basis = np.empty((count, _WINDOW), np.complex128), np.empty((count, _UNKNOWNS))
    pilot, energy, live, squares = np.zeros(_WINDOW, np.complex128), 0.0, 0.0, 0.0
    weights = weights.copy()
    for number in range(count):
        trace = traces[number]
        distance, half = gather.midpoint[trace] - event[X], gather.half_offset[trace]
        time = traveltime(event, distance, half, operator)
        own = 0.0
        for k in range(_WINDOW):
            value = sample(gather.traces, trace, (time + (k - _WINDOW // 2) * lag) / gather.dt)
            windows[number, k] = value
            pilot[k] += weights[number] * value
            own += power(value)
        if own == 0.0:
            weights[number] = 0.0
        energy += weights[number] * own
        live += weights[number]
        squares += weights[number] ** 2
        lean = event[T0] / max(time, lag)
        basis[number, 0] = lean
        basis[number, 1] = 2.0 * distance * (lean + 2.0 * event[P] * distance / max(time, lag))
        spread = half**2 + distance**2 * (operator == POINT)
        basis[number, 2] = lean * distance**2 * (operator != POINT)
        basis[number, 3] = lean * spread
        basis[number, 4] = lean * spread * distance
        basis[number, 5] = lean * spread * (distance**2 if operator == POINT else half**2)
    quality[:] = 0.0
    if live * live < _FEWEST_TRACES * squares or energy == 0.0:
        return 0.0
    pilot /= live
    strength = np.sum(np.abs(pilot) ** 2)
    turn = np.angle(np.sum(pilot[1:] * np.conj(pilot[:-1])))
    frequency = max(turn, 0.7) / lag

    normal, scatter, right = (
        np.zeros((_UNKNOWNS, _UNKNOWNS)),
        np.zeros((_UNKNOWNS, _UNKNOWNS)),
        np.zeros(_UNKNOWNS),
    )
    scale = np.empty(_UNKNOWNS)
    for i in range(_UNKNOWNS):
        scale[i] = np.abs(basis[:, i]).max() + 1e-30
    basis /= scale
    for number in range(count):
        match = 0j
        for k in range(_WINDOW):
            match += windows[number, k] * np.conj(pilot[k])
        late = -weights[number] * match.imag / (strength * frequency)
        gain = weights[number] * (0.5 + 0.5 * max(match.real / strength, 0.0))
        for i in range(_UNKNOWNS):
            right[i] += late * basis[number, i]
            for j in range(_UNKNOWNS):
                product = basis[number, i] * basis[number, j]
                normal[i, j] += gain * product
                scatter[i, j] += late * late * product
    for i in range(_UNKNOWNS):
        normal[i, i] += 1e-6 * live
    # The quartic term is fitted as far as the noise allows, and else stays in the errors.
    noise = scatter[0, 0] / normal[0, 0] + (0.005 * gather.period) ** 2
    prior = noise / (quartic * event[M_NIP] * scale[3] + 1e-9) ** 2
    normal[5, 5] += prior
    scatter[5, 5] += prior * noise
    right[5] -= prior * event[QUARTIC] * scale[5]
    inverse = np.linalg.inv(normal)
    change = inverse @ right
    variance = np.diag(inverse @ scatter @ inverse) + np.diag(inverse) * (0.01 * gather.period) ** 2
    largest = np.abs(basis @ change).max() / gather.period
    change *= min(1.0, 0.25 / (largest + 1e-30)) / scale

    # The phase leaves t0 open, as the wavelet's own is unknown. The envelope's peak sets it.
    before, at, after = np.log(np.abs(pilot[1:4]) + 1e-30)
    bend = max(2.0 * at - before - after, 0.05)
    move = lag * min(max((after - before) / (2.0 * bend), -1.0), 1.0)
    event[P] += change[1]
    event[M_N] += change[2]
    event[M_NIP] += change[3]
    event[DRIFT] += change[4]
    event[QUARTIC] += change[5]
    event[T0] += move
    if operator == POINT:
        event[M_N] = event[M_NIP]

    quality[COHERENCE] = strength * live / energy
    quality[FOLD] = live * live / squares
    quality[AMPLITUDE] = abs(pilot[_WINDOW // 2])
    quality[SIGMA_T0 : SIGMA_M_NIP + 1] = np.sqrt(variance[:4]) / scale[:4]
    quality[SIGMA_T0] *= frequency * lag / math.sqrt(bend)
    return max(largest, abs(move) / gather.period)


@kernel(parallel=True)
def refine(
    gather: Gather,
    events: np.ndarray,
    width: np.ndarray,
    reach: np.ndarray,
    ratios: np.ndarray,
    operator: int,
    quartic: float,
) -> np.ndarray:
    """Refine each event in place within its apertures, and return its quality.

    m_nip is first scanned over `ratios` times its value, along the event's own dip, and m_n
    over the curvatures that the aperture can tell apart. An event that does not settle has no
    coherence.
    """
    quality = np.zeros((len(events), AMPLITUDE + 1))
    for first in prange(64):
        for number in range(first, len(events), 64):
            event = events[number]
            traces, weights = select(gather, event[X], width[number], reach[number])
            every = (traces.size // _SCAN_TRACES) | 1
            few, shares = traces[::every].copy(), weights[::every].copy()
            _scan(gather, event, few, shares, M_NIP, ratios * event[M_NIP], operator)
            curvatures = np.linspace(-1.0, 1.0, 5) * gather.period / width[number] ** 2 / 2
            _scan(gather, event, few, shares, M_N, curvatures, operator)
            mean, energy = stack_along(gather, event, traces, weights, operator)
            if power(mean) <= energy * max(_FAINTEST, _LEAST_SIGNIFICANCE / (traces.size + 1)):
                continue
            start, change = event[T0], 1.0
            for _ in range(_ITERATIONS):
                change = _step(gather, event, traces, weights, operator, quality[number], quartic)
                if change < 0.004:
                    break
            if change > 0.05 or not abs(event[T0] - start) < 0.75 * gather.period:
                quality[number] = 0.0
    return quality
