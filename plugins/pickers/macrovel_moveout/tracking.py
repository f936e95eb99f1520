"""Finding events in a gather, and following each from offset to offset. Times are in samples."""

import math

import numpy as np

from macrovel.kernels import kernel

_REFINEMENTS = 2
# The pilot forgets this share of itself at each offset, and so follows a changing waveform.
_FORGOTTEN = 0.2


@kernel()
def scan(
    values: np.ndarray, live: np.ndarray, squares: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Stack along ``sqrt(time**2 + error * squares[offset, time])``, for each of the `errors`.

    Returns the power that different offsets share, and the most that they could, ``[error, time]``.
    """
    shared, possible = np.zeros((2, errors.size, values.shape[1]))
    for trial in range(errors.size):
        for time in range(values.shape[1]):
            total, power, count = 0j, 0.0, 0
            for offset in range(len(values)):
                square = time * time + errors[trial] * squares[offset, time]
                at = int(math.sqrt(max(square, 0.0)) + 0.5)
                if at < values.shape[1] and live[offset, at]:
                    value = values[offset, at]
                    total += value
                    power += value.real**2 + value.imag**2
                    count += 1
            if count > 1:
                shared[trial, time] = (total.real**2 + total.imag**2 - power) / (count - 1)
                possible[trial, time] = power
    return shared, possible


@kernel(inline=True, allocates=False)
def _window(trace: np.ndarray, centre: float, out: np.ndarray) -> None:
    first = centre - out.size // 2
    above, share = int(first), first % 1
    for k in range(out.size):
        out[k] = trace[above + k] + share * (trace[above + k + 1] - trace[above + k])


@kernel(inline=True, allocates=False)
def _delay(pilot: np.ndarray, trace: np.ndarray, taper: np.ndarray) -> tuple[float, float]:
    """Return how much later the trace is than the pilot, and the square of their correlation.

    Stretch narrows the band, which moves the peaks of beds that interfere. So the trace is fitted
    as ``a p + b K p - i c K p``, with K = -i d/dt: b takes the change of band, and only c delays.
    """
    power, first, second, energy = 0.0, 0.0, 0.0, 1e-30
    plain, derived = 0j, 0j
    for k in range(1, pilot.size - 1):
        p, q = pilot[k], -0.5j * (pilot[k + 1] - pilot[k - 1])
        power += taper[k] * (p.real**2 + p.imag**2)
        second += taper[k] * (q.real**2 + q.imag**2)
        energy += taper[k] * (trace[k].real ** 2 + trace[k].imag ** 2)
        first += taper[k] * (q * p.conjugate()).real
        plain += taper[k] * trace[k] * p.conjugate()
        derived += taper[k] * trace[k] * q.conjugate()
    if first <= 0:
        return 0.0, 0.0
    skew = 0.0
    for k in range(1, pilot.size - 1):
        skew += taper[k] * (-0.5j * (pilot[k + 1] - pilot[k - 1]) * pilot[k].conjugate()).imag
    # The pilot's mean wavenumber, and the part of K p that p does not hold.
    mean = first / power
    rest = max(second - mean * first, 1e-3 * second)
    band = (derived.real - mean * plain.real) / rest
    turn = math.atan2(plain.imag - band * skew, plain.real)
    return -turn / mean, (plain.real**2 + plain.imag**2) / (power * energy)


@kernel()
def follow(
    values: np.ndarray, live: np.ndarray, guides: np.ndarray, taper: np.ndarray, lead: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's time and squared correlation ``[event, offset]``; NaN where it is not.

    The `guides` give its time at the nearest offset, and the step to expect at each further one.
    """
    times, correlations = np.full((2, *guides.shape), np.nan)
    pilot, trace = np.zeros((2, taper.size), np.complex128)
    margin = taper.size // 2 + 1
    for event in range(len(guides)):
        lag, begun = 0.0, False
        for offset in range(len(values)):
            time, correlation = guides[event, offset] + lag, np.nan
            for refinement in range(_REFINEMENTS + 1):
                inside = margin <= time < values.shape[1] - margin - 1
                if not (inside and live[offset, int(time) - lead]):
                    time = np.nan
                    break
                _window(values[offset], time, trace)
                if begun and refinement < _REFINEMENTS:
                    delay, correlation = _delay(pilot, trace, taper)
                    time += min(max(delay, -margin / 6), margin / 6)
            if math.isnan(time):
                continue
            times[event, offset], correlations[event, offset] = time, correlation
            lag = time - guides[event, offset]
            for k in range(taper.size):
                pilot[k] = (1 - _FORGOTTEN) * pilot[k] * begun + trace[k]
            begun = True
    return times, correlations


@kernel()
def likeness(values: np.ndarray, times: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Return each offset's squared correlation with the stack of the others, at their `times`.

    Neighbouring offsets share a multiple that crosses an event, but the stack does not.
    """
    windows = np.zeros((len(values), taper.size), np.complex128)
    stack, result = np.zeros(taper.size, np.complex128), np.zeros(len(values))
    for offset in range(len(values)):
        if not math.isnan(times[offset]):
            _window(values[offset], times[offset], windows[offset])
            for k in range(taper.size):
                stack[k] += windows[offset, k]
    for offset in range(len(values)):
        product, own, others = 0j, 1e-30, 1e-30
        for k in range(taper.size):
            here, rest = windows[offset, k], stack[k] - windows[offset, k]
            product += taper[k] * here * rest.conjugate()
            own += taper[k] * (here.real**2 + here.imag**2)
            others += taper[k] * (rest.real**2 + rest.imag**2)
        result[offset] = (product.real**2 + product.imag**2) / (own * others)
    return result
