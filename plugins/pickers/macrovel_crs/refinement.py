"""Joint refinement of an event's attributes on the prestack traces, with their errors."""

import numpy as np

from macrovel.kernels import each, kernel
from macrovel_crs.surface import (
    COLUMNS,
    DISTANCE,
    HALF,
    M_N,
    M_NIP,
    POINT,
    T0,
    WEIGHT,
    P,
    X,
    select,
    stack_along,
    traveltime,
)
from macrovel_picking import Gather, align, power

COHERENCE, FOLD, AMPLITUDE, SIGMA_T0, SIGMA_P, SIGMA_M_N, SIGMA_M_NIP = COLUMNS + np.arange(7)
"""The columns of an event's quality, which follow its own, as `align` fills them."""

_UNKNOWNS = 6
_ITERATIONS = 12
_SCAN_TRACES = 100
# A run of neighbouring events shares its traces in the cache.
_RUNS = 64
# Most candidates are noise. Below this semblance, or this times fold, they are not refined.
_FAINTEST, _LEAST_SIGNIFICANCE = 0.04, 12.0


@kernel()
def _scan(
    gather: Gather,
    event: np.ndarray,
    traces: np.ndarray,
    window: np.ndarray,
    column: int,
    trials: np.ndarray,
    operator: int,
) -> None:
    """Set one attribute to the trial value that stacks most strongly."""
    events = np.empty((trials.size, event.size))
    for number in range(trials.size):
        for k in range(event.size):
            events[number, k] = trials[number] if k == column else event[k]
    means, best = stack_along(gather, events, traces, window, operator)[0], -1.0
    for number in range(trials.size):
        if power(means[number]) > best:
            best, event[column] = power(means[number]), trials[number]


@kernel()
def _step(
    gather: Gather,
    event: np.ndarray,
    traces: np.ndarray,
    window: np.ndarray,
    operator: int,
    quality: np.ndarray,
    quartic: float,
) -> float:
    """Move the event and fill its quality. Return the largest change of time, in periods."""
    times, basis = np.empty(traces.size), np.empty((traces.size, _UNKNOWNS))
    for number in range(traces.size):
        distance, half = window[DISTANCE, number], window[HALF, number]
        times[number] = traveltime(event, distance, half, operator)
        inverse = 1.0 / max(times[number], gather.dt)
        time_ratio, spread = event[T0] * inverse, half**2 + distance**2 * (operator == POINT)
        basis[number, 0] = time_ratio
        basis[number, 1] = 2.0 * distance * (time_ratio + 2.0 * event[P] * distance * inverse)
        basis[number, 2] = time_ratio * distance**2 * (operator != POINT)
        basis[number, 3] = time_ratio * spread
        basis[number, 4] = time_ratio * spread * distance
        basis[number, 5] = time_ratio * spread * (distance**2 if operator == POINT else half**2)
    # The quartic term is fitted as far as the noise allows, and else stays in the errors.
    expected = np.full(_UNKNOWNS, np.inf)
    expected[5] = quartic * event[M_NIP] * basis[:, 3].max() / (basis[:, 5].max() + 1e-30)
    change = align(gather, traces, window[WEIGHT], times, basis, expected, event[T0:], quality)
    if operator == POINT:
        event[M_N] = event[M_NIP]
    return change


def refine(
    gather: Gather,
    events: np.ndarray,
    width: np.ndarray,
    reach: np.ndarray,
    ratios: np.ndarray,
    operator: int,
    quartic: float,
) -> np.ndarray:
    """Refine each event within its apertures, and return it with its quality appended.

    m_nip is first scanned over `ratios` times its value, along the event's own dip, and m_n
    over the curvatures that the aperture can tell apart. An event that does not settle has no
    coherence.
    """
    quality = np.zeros((len(events), SIGMA_M_NIP + 1 - COLUMNS))
    each(_refine_run, _RUNS, gather, events, width, reach, ratios, operator, quartic, quality)
    return np.column_stack([events, quality])


@kernel()
def _refine_run(
    run: int,
    gather: Gather,
    events: np.ndarray,
    width: np.ndarray,
    reach: np.ndarray,
    ratios: np.ndarray,
    operator: int,
    quartic: float,
    quality: np.ndarray,
) -> None:
    # As plain integers, both share one compilation of the scan.
    m_nip, m_n = int(np.int64(M_NIP)), int(np.int64(M_N))
    for number in range(run * len(events) // _RUNS, (run + 1) * len(events) // _RUNS):
        event = events[number]
        traces, window = select(gather, event[X], width[number], reach[number])
        every = (traces.size // _SCAN_TRACES) | 1
        few, shares = traces[::every].copy(), window[:, ::every].copy()
        _scan(gather, event, few, shares, m_nip, ratios * event[M_NIP], operator)
        curvatures = np.linspace(-1.0, 1.0, 5) * gather.period / width[number] ** 2 / 2
        _scan(gather, event, few, shares, m_n, curvatures, operator)
        mean, energy = stack_along(gather, event.reshape(1, -1), traces, window, operator)
        least = max(_FAINTEST, _LEAST_SIGNIFICANCE / (traces.size + 1))
        if power(mean[0]) <= least * energy[0]:
            continue
        start, change = event[T0], 1.0
        for _ in range(_ITERATIONS):
            change = _step(gather, event, traces, window, operator, quality[number], quartic)
            if change < 0.004:
                break
        if change > 0.05 or not abs(event[T0] - start) < 0.75 * gather.period:
            quality[number] = 0.0
