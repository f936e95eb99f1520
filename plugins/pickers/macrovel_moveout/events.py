"""The events of one gather, and their residual moveout along the offsets."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from macrovel_moveout.gather import SAMPLES, ImageGather
from macrovel_moveout.tracking import follow, likeness, scan
from macrovel_picking.measures import vertex

FIELDS = ("x", "z", "dip", "half_offset", "moveout", "error", "time", "coherence", "event")
"""The columns of what `measure` returns. `time` is vertical and in periods."""

# Of the squared RMS velocity. A model that is 15 % off is still within it.
_ERRORS = np.linspace(-0.36, 0.36, 73)
# In periods: the Gaussian of the semblance, the least distance of events, and half their window.
_SEMBLANCE_WINDOW, _EVENTS_APART, _HALF_WINDOW = 0.4, 0.6, 0.9
# In periods. An event counts as unmuted if it is live from so far above its peak.
_LEAD = 0.25
_FEWEST_OFFSETS = 3
# How often noise may pass for an event, at one time and one trial velocity.
_CHANCE = 3e-4
# An event's offsets are gathered in so many groups, and a pick lies between each two. With more,
# the slopes' noise costs more than their detail gains.
_GROUPS = 4
# Below this squared correlation with the offsets before it, a trace has lost the event.
_LOST = 0.3
# In periods. No depth is known better than this, whatever the correlation.
_LEAST_ERROR = 0.01


def measure(
    gather: ImageGather, offsets: np.ndarray, period: float, least_coherence: float
) -> np.ndarray:
    """Return a row of `FIELDS` for each stretch of offsets of each event."""
    samples = np.arange(gather.z.size)
    mean_square = np.cumsum(gather.velocity**2) / (samples + 1)
    squares = (offsets[:, None] * SAMPLES / period) ** 2 / mean_square
    shared, possible = (
        gaussian_filter1d(own, _SEMBLANCE_WINDOW * SAMPLES)
        for own in scan(gather.values, gather.live, squares, _ERRORS)
    )
    best = shared.argmax(axis=0)
    power, most = shared[best, samples], possible[best, samples]
    coherence = power / np.where(most > 0, most, np.inf)
    peaks = power == maximum_filter1d(power, 2 * round(_EVENTS_APART * SAMPLES) + 1)
    peaks &= (coherence > least_coherence) & (best > 0) & (best < _ERRORS.size - 1)
    # Noise on n offsets exceeds a semblance S with a probability of (1 - S)**(n - 1).
    others = gather.live.sum(axis=0) - 1
    peaks &= (others > 0) & (
        ((1 - coherence) * others / (others + 1 + 1e-9)) ** np.abs(others) < _CHANCE
    )
    at = np.flatnonzero(peaks[1:-1]) + 1
    above, peak, below = (shared[best[at], at + lag] for lag in (-1, 0, 1))
    centres = at + vertex(above, peak, below)
    guides = np.sqrt(np.maximum(centres**2 + _ERRORS[best[at]] * squares[:, at], 0)).T
    taper = np.hanning(2 * round(_HALF_WINDOW * SAMPLES) + 1)
    times, correlations = follow(
        gather.values, gather.live, guides.copy(), taper, round(_LEAD * SAMPLES)
    )
    rows = [np.empty((0, len(FIELDS)))]
    for event, sample in enumerate(at):
        alike = likeness(gather.values, times[event], taper)
        found = _moveout(gather, offsets, times[event], guides[event], correlations[event], alike)
        common = np.tile([sample / SAMPLES, coherence[sample], event], (len(found), 1))
        rows.append(np.column_stack([found, common]))
    return np.concatenate(rows)


def _moveout(
    gather: ImageGather,
    offsets: np.ndarray,
    times: np.ndarray,
    guide: np.ndarray,
    correlations: np.ndarray,
    alike: np.ndarray,
) -> np.ndarray:
    """Return x, z, the dip, the half offset, dz/dh and its error between groups of offsets.

    Each offset's squared correlation with those before it says where the event is lost, and that
    with the stack, `alike`, how exact its time is.
    """
    held = np.flatnonzero(np.isfinite(times))
    if held.size >= _FEWEST_OFFSETS:
        correlations = np.append(correlations[held[1]], correlations[held[1:]])
        lost = np.flatnonzero(correlations < _LOST)
        held = held[: lost[0] if lost.size else None]
    if held.size < _FEWEST_OFFSETS:
        return np.empty((0, 6))
    samples, correlations = np.arange(gather.z.size), correlations[: held.size]
    # Each time is relative to the nearest offset's, and the stack knows their level better.
    times = times - np.median((times - guide)[held])
    depth = np.interp(times[held], samples, gather.z)
    wavelength = SAMPLES * np.interp(times[held], samples, np.gradient(gather.z))
    # The scatter of a phase, from the share of the window's power that is noise.
    correlations = np.clip(alike[held], _LOST, correlations)
    variance = wavelength**2 * ((1 / correlations - 1) / (2 * np.pi) ** 2 / 2 + _LEAST_ERROR**2)
    group = np.arange(held.size) * min(_GROUPS, held.size) // held.size
    count = np.bincount(group)
    square, depth, variance = (
        np.bincount(group, own) / count for own in ((offsets[held] / 2) ** 2, depth, variance)
    )
    # Moveout is even in the offset, and so nearly straight in its square.
    half, z = np.sqrt((square[1:] + square[:-1]) / 2), (depth[1:] + depth[:-1]) / 2
    per_depth, variance = 2 * half / np.diff(square), variance / count
    error = per_depth * np.sqrt(variance[1:] + variance[:-1])
    dip = np.interp(z, gather.z, gather.dip)
    return np.column_stack([0 * z + gather.x, z, dip, half, per_depth * np.diff(depth), error])
