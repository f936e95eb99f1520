"""Picks of passive events, from one gather for each event and the receivers' positions alone."""

import numpy as np
from macrovel.kinematics import WavefrontPicks
from scipy import optimize

from macrovel import InputError
from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context
from macrovel_crs.options import CrsOptions
from macrovel_crs.scans import beams
from macrovel_picking import Gather
from macrovel_picking.measures import groups_of

_ATTRIBUTES = ("event", "excitation", "x", "t0", "p", "m_nip", "coherence")
_COLUMNS = (*_ATTRIBUTES, "sigma_t0", "sigma_p", "sigma_m_nip")
_FEWEST_RECEIVERS = 12
_STATIONS = 40
_LEAST_COHERENCE = 0.25
# The half width of the local fits, as a share of the distance to the source.
_APERTURE = 0.4
# As in the reflection picks: in periods, in periods across the aperture, and as a share of m_nip.
_TIME_FLOOR, _SLOPE_FLOOR, _CURVATURE_FLOOR = 0.005, 0.005, 0.02


def pick_events(line: ConditionedLine, options: CrsOptions, context: Context) -> Picking:
    """Pick the strongest arrival of each record."""
    if options.events not in ("auto", "all", "passive"):
        raise InputError(f"{line.line.name}: {options.events} need the sources' positions")
    records, parts = groups_of(line.line.shot, line.line.receiver_x), []
    with context.progress("Picking passive events", len(records)) as advance:
        for traces in records:
            number = line.line.shot[traces[0]]
            values = line.read(traces)
            live = values.any(axis=1)
            x = line.line.receiver_x[traces][live]
            if np.unique(x).size >= _FEWEST_RECEIVERS:
                gather = Gather(values[live], x, np.zeros(x.size), line.dt, line.period)
                parts += [(number, *pick) for pick in _pick_event(gather, options, context)]
            advance()
    found = len({part[0] for part in parts})
    if found < max(1, len(records) / 4):
        raise InputError(
            f"{line.line.name}: only {found} of {len(records)} records show a buried source. If "
            "they are shots, the headers lack the source coordinates"
        )
    if found < len(records):
        context.warn(
            f"{len(records) - found} of {len(records)} records show no buried source.",
            harmless=True,
        )
    columns = dict(zip(_COLUMNS, np.array(parts).T, strict=True))
    return Picking(WavefrontPicks(kind=np.full(len(parts), "passive"), **columns))


def _hyperbola(source: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The arrival time from `source` = (excitation in s, x and z in km, slowness in s/km)."""
    return source[0] + source[3] * np.hypot(x / 1000 - source[1], source[2])


def _fit_hyperbola(x: np.ndarray, time: np.ndarray, guess: np.ndarray, scale: float) -> np.ndarray:
    bounds = ([-np.inf, -np.inf, 0.0, 0.1], [np.inf, np.inf, np.inf, 4.0])
    return optimize.least_squares(
        lambda source: _hyperbola(source, x) - time,
        guess,
        bounds=bounds,
        loss="cauchy",
        f_scale=scale,
    ).x


def _first_curve(gather: Gather, v0: float) -> np.ndarray:
    """Return the hyperbola through the strongest local slant stacks."""
    x = gather.midpoint
    width = max(5 * np.median(np.diff(np.unique(x))), v0 * gather.period)
    slopes = np.linspace(-0.55, 0.55, int(10 * width / (v0 * gather.period)) | 1) / v0
    stations = np.quantile(x, np.linspace(0.02, 0.98, _STATIONS), method="nearest")
    aperture = np.full(gather.traces.shape[1], width)
    strengths = [beams(gather, station, slopes, aperture, 1)[0].max(axis=1) for station in stations]
    time = gather.dt * np.argmax(strengths, axis=1)
    steady = np.median(np.lib.stride_tricks.sliding_window_view(time, 5), axis=1)
    apex, fits = stations[2 + steady.argmin()] / 1000, []
    for depth in np.ptp(x) / 1000 * np.array([0.1, 0.4]):
        slowness = min(800 / v0, 3.9)
        source = np.array([steady.min() - slowness * depth, apex, depth, slowness])
        for scale in (4, 0.5):
            source = _fit_hyperbola(stations, time, source, scale * gather.period)
        fits.append(source)
    return min(fits, key=lambda source: np.median(np.abs(_hyperbola(source, stations) - time)))


def _local_fits(
    x: np.ndarray, stations: np.ndarray, widths: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return ``[station, order, receiver]``: from times to a quartic's derivatives."""
    share = (x - stations[:, None]) / widths[:, None]
    root = np.sqrt(np.maximum(1 - share**2, 0) * weights)[:, :, None]
    inverse = np.linalg.pinv(root * share[:, :, None] ** np.arange(5)) * root.mT
    return inverse[:, :3] * (np.array([1, 1, 2]) / widths[:, None] ** np.arange(3))[:, :, None]


def _align(gather: Gather, time: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each trace's time, within `reach` periods of `time`, and its match to the stack."""
    step, count = gather.period / 8, round(8 * reach)
    lags = step * np.arange(-8 - count, 9 + count)
    axis = gather.dt * np.arange(gather.traces.shape[1])
    traces = zip(time, gather.traces, strict=True)
    flat = np.array([np.interp(t + lags, axis, trace, 0, 0) for t, trace in traces])
    windows = np.lib.stride_tricks.sliding_window_view(flat, 17, axis=1)
    pilot = windows[:, count].mean(axis=0)
    match = (
        windows @ pilot.conj() / (np.linalg.norm(windows, axis=2) * np.linalg.norm(pilot) + 1e-30)
    )
    best = match.real.argmax(axis=1)
    match = match[np.arange(time.size), best]
    frequency = max(float(np.angle(np.vdot(pilot[:-1], pilot[1:]))), 0.3) / step
    peak = step * (np.argmax(np.abs(pilot)) - 8)
    return time + peak + step * (best - count) - np.angle(match) / frequency, np.abs(match) ** 2


def _pick_event(gather: Gather, options: CrsOptions, context: Context) -> list[tuple[float, ...]]:
    x, period, v0 = gather.midpoint, gather.period, context.v0 or 1800.0
    spacing = np.median(np.diff(np.unique(x)))
    source = _first_curve(gather, v0)
    stations = np.unique(np.quantile(x, np.linspace(0, 1, 3 * _STATIONS), method="nearest"))
    curve, weights = _hyperbola(source, x), np.ones(x.size)
    for reach in (1.0, 1.0, 0.5, 0.25, 0.25):
        time, match = _align(gather, curve, reach)
        source = _fit_hyperbola(x, time, source, period / 4)
        distance = 1000 * np.hypot(stations / 1000 - source[1], source[2])
        widths = np.maximum(_APERTURE * distance, 6 * spacing)
        # Only what the hyperbola misses is fitted, so that the polynomial has little to do.
        excess = time - _hyperbola(source, x)
        for _ in range(2):
            fits = _local_fits(x, stations, widths, weights)
            miss = excess - np.interp(x, stations, fits[:, 0] @ excess)
            weights = match / (1 + (10 * miss / period) ** 2) + 1e-6
        curve = time - miss
    if 1000 * source[2] < 2 * v0 * period:
        return []

    near = np.abs(x - stations[:, None]) < widths[:, None]
    scatter = np.sqrt(near @ (weights * miss**2) / (near @ weights))
    coherence = near @ (match * np.maximum(np.cos(2 * np.pi * miss / period), 0)) / near.sum(axis=1)
    sine, slowness = (stations - 1000 * source[1]) / distance, source[3] / 1000
    t0, p, m_nip = (fits @ excess).T + slowness * np.array(
        [distance, sine, (1 - sine**2) / distance]
    )
    floors = [
        np.full(t0.size, _TIME_FLOOR * period),
        _SLOPE_FLOOR * period / widths,
        _CURVATURE_FLOOR * slowness / distance,
    ]
    errors = np.hypot(scatter * np.linalg.norm(fits, axis=2).T, floors)
    good = (
        (coherence > (options.minimum_coherence or _LEAST_COHERENCE))
        & (scatter < 0.08 * period)
        & (np.abs(p) * v0 < np.sin(np.radians(options.maximum_angle)))
        & (np.minimum(stations - x[0], x[-1] - stations) > widths / 2)
        & (m_nip > 0)
    )
    apart = options.pick_spacing or max(spacing, _APERTURE * 1000 * source[2] / 4)
    chosen = np.flatnonzero(good)[np.unique(np.floor(stations[good] / apart), return_index=True)[1]]
    table = np.column_stack(
        [np.full(t0.size, source[0]), stations, t0, p, m_nip, coherence, *errors]
    )
    return [tuple(row) for row in table[chosen]] if chosen.size >= 5 else []
