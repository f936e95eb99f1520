"""A start model from the data alone, by velocity analysis of common-scatter-point gathers."""

import numpy as np
from macrovel.kinematics import rough_velocity
from scipy import optimize
from scipy.ndimage import maximum_filter, uniform_filter1d

from macrovel import InputError
from macrovel.data import ConditionedLine
from macrovel_time_fwi.equivalent_offset import ScatterGathers

_POSITIONS = 12
_NODES = 5
_LEAST_SEMBLANCE = 0.3
_FEWEST_PEAKS = 6


def analyse(line: ConditionedLine, v0: float) -> np.ndarray:
    """Return one interval velocity for each sample of vertical time, m/s, for the whole line."""
    time = line.dt * np.arange(line.samples)
    places = np.quantile(line.line.midpoint, np.linspace(0.15, 0.85, _POSITIONS))
    peaks = np.concatenate([_peaks(line, x, rough_velocity(v0, time)) for x in places])
    if len(peaks) < _FEWEST_PEAKS:
        raise InputError("velocity analysis found too few reflections; give a start model")
    nodes = np.linspace(0, peaks[:, 0].max(), _NODES)

    def residual(values: np.ndarray) -> np.ndarray:
        rms = np.sqrt(np.cumsum(np.interp(time, nodes, values) ** 2) / (1 + np.arange(time.size)))
        misfit = np.log(np.interp(peaks[:, 0], time, rms) / peaks[:, 1])
        return np.concatenate([misfit, [values[0] / v0 - 1], 0.3 * np.diff(values, 2) / v0])

    found = optimize.least_squares(
        residual, v0 * (1 + 0.25 * nodes), bounds=(v0 / 2, 5 * v0), loss="soft_l1", f_scale=0.02
    )
    return np.interp(time, nodes, found.x)


def _peaks(line: ConditionedLine, x: float, guess: np.ndarray) -> np.ndarray:
    """Return the time and RMS velocity of each peak of semblance in one gather."""
    time, wavelength = line.dt * np.arange(line.samples), guess[0] * line.period
    # A wide aperture would add the flanks of reflections, which cancel only in the final stack.
    aperture, step = 1.5 * wavelength, wavelength / 5
    near = np.flatnonzero(np.abs(line.line.midpoint - x) < aperture)
    if not near.size:
        return np.empty((0, 2))
    stations = line.line.source_x[near], line.line.receiver_x[near]
    sorting = ScatterGathers(*stations, line.dt, [x], guess[None], step=step, aperture=aperture)
    traces = line.read(near)
    gather = (sorting @ traces.real + 1j * (sorting @ traces.imag))[0]
    velocity = guess * np.geomspace(0.7, 1.8, 100)[:, None]
    stack, (energy, count) = np.zeros(velocity.shape, complex), np.zeros((2, *velocity.shape))
    for row in np.flatnonzero(gather.any(axis=1)):
        live = 2 * row * step < 0.7 * guess * time
        values = live * np.interp(
            np.hypot(time, 2 * row * step / velocity), time, gather[row], right=0
        )
        stack, energy, count = stack + values, energy + np.abs(values) ** 2, count + live
    window = 2 * round(line.period / line.dt / 2) + 1
    strength, total = (
        uniform_filter1d(part, window) for part in (np.abs(stack) ** 2, energy * count)
    )
    summit = strength == maximum_filter(strength, (2 * len(strength), 2 * window))
    summit[[0, -1]] = False
    trial, sample = np.nonzero(summit & (strength > _LEAST_SEMBLANCE * total + 1e-9) & (count > 8))
    return np.column_stack([time[sample], velocity[trial, sample]])
