"""The sea floor's reflection and its first multiple, as a check on the offsets and the clock.

With the layback L added to the headers' offset x, a delay d, and a floor of dip a at the distance h
from the midpoint, the three waves in water of velocity v arrive at::

    direct    d + (x + L) / v
    floor     d + sqrt(((x + L) cos a)**2 + (2 h)**2) / v
    multiple  d + sqrt(((x + L) cos 2a)**2 + (4 h cos a)**2) / v

The direct wave alone cannot tell L from d. The floor's moveout does, as it is level only where
x + L is zero. Where the direct wave is missing, the multiple gives d.
"""

from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import ConditionedLine
from macrovel_marine.floor import near_gathers
from macrovel_marine.water import USUAL_DELAY, VELOCITIES, Water, analytic, best_trial
from macrovel_picking.nmo import sampled

LONGEST_LAYBACK = 300.0
"""Offsets are sought within this distance of the headers', m."""

LEAST_LAYBACK = 0.3
"""A shorter layback, in wavelengths, is within the error of its measure."""

_GATHERS, _NEAREST = 48, 3
_VELOCITIES = np.linspace(*VELOCITIES, 16)
# Trials lie this share of a period apart.
_STEP = 1 / 16
# A multiple is there if its windows, turned over, correlate this well with the floor's.
_ALIKE = 0.6
# In periods: how near to the peak of its envelope that must be.
_CENTRED = 0.3
# In periods: where the floor's wavelet is compared, about its peak.
_WINDOW = np.linspace(-0.75, 0.75, 9)
# The floor's moveout is judged on rays within this angle of the vertical, at so many places.
_STEEPEST, _FLAT_GATHERS = np.radians(50), 16
# A layback is believed if less than this share of its semblance is had without it.
_CLEARLY = 0.985
# In wavelengths. Beds under the floor bend its moveout as a layback of up to this would. A shorter
# one is believed only if it also explains why the direct wave comes at an unusual time.
_LEAST_UNAIDED = 0.6


@dataclass(frozen=True, eq=False)
class _Traces:
    """Analytic traces, with their offsets in m and the floor's distance in m and dip under them."""

    line: ConditionedLine
    water: Water
    values: np.ndarray
    offset: np.ndarray
    distance: np.ndarray
    dip: np.ndarray

    @classmethod
    def of(cls, line: ConditionedLine, water: Water, numbers: np.ndarray) -> "_Traces":
        midpoint, reach = line.line.midpoint[numbers], water.distance.mean() / 2
        before, distance, after = (
            np.interp(midpoint + side * reach, water.x, water.distance) for side in (-1, 0, 1)
        )
        dip = np.arcsin(np.clip((after - before) / (2 * reach), -0.5, 0.5))
        offset = np.abs(line.line.offset[numbers])
        return cls(line, water, analytic(line, numbers), offset, distance, dip)

    def windows(self, bounces: int, layback: np.ndarray, delay: np.ndarray) -> np.ndarray:
        """Return ``[trace, trial, lag]`` about the floor's reflection of so many bounces.

        Each trial keeps the time at which the floor was picked, on the nearest channels.
        """
        water, near = self.water, float(np.abs(self.line.line.offset).min())
        near += self.line.line.geometry.station_spacing
        dip, distance = self.dip[:, None], self.distance[:, None]
        path = np.hypot(near, 2 * distance) + water.velocity * (water.delay - delay)
        vertical = np.sqrt(np.maximum(path**2 - ((near + layback) * np.cos(dip)) ** 2, 0))
        across = (self.offset[:, None] + layback) * np.cos(bounces * dip)
        length = np.hypot(across, bounces * vertical * np.cos((bounces - 1) * dip))
        times = (delay + length / water.velocity)[:, :, None] + self.line.period * _WINDOW
        flat = sampled(self.values, times.reshape(len(times), -1), self.line.dt, 1)
        return flat.reshape(times.shape) * (vertical > 0)[:, :, None]


def _unit(windows: np.ndarray) -> np.ndarray:
    return windows / (np.linalg.norm(windows, axis=2, keepdims=True) + 1e-30)


def timed_by_multiple(line: ConditionedLine, water: Water, reach: float) -> float | None:
    """Return the delay in s that the floor's multiple shows, or None if it shows none.

    It is sought within `reach` periods of the water's.
    """
    delays = water.delay + line.period * np.arange(-reach, reach, _STEP)
    gathers = near_gathers(line)
    nearest = [own[:_NEAREST] for own in gathers[:: 1 + len(gathers) // _GATHERS]]
    traces = _Traces.of(line, water, np.concatenate(nearest))
    floor, multiple = (traces.windows(bounces, 0 * delays, delays) for bounces in (1, 2))
    products = (_unit(floor).conj() * multiple).sum(axis=2)
    stack = (products / (np.linalg.norm(floor, axis=2) + 1e-30)).mean(axis=0)
    # The sea's surface turns the wave over. A primary that comes as late seldom has that phase at
    # the peak of its envelope.
    delay, best = best_trial(delays, -stack.real), (-stack.real).argmax()
    alike = -np.mean(products[:, best].real / (np.linalg.norm(multiple[:, best], axis=1) + 1e-30))
    centred = abs(delay - best_trial(delays, np.abs(stack))) < _CENTRED * line.period
    return delay if alike > _ALIKE and centred else None


def floor_velocity(line: ConditionedLine, water: Water) -> float:
    """Return the water's velocity that flattens the floor's reflection at its delay and dip."""
    semblance = []
    for velocity in _VELOCITIES:
        trial = replace(
            water, velocity=velocity, distance=water.distance * velocity / water.velocity
        )
        semblance.append(_flatness(line, trial, np.zeros(1), np.full(1, water.delay))[0])
    return best_trial(_VELOCITIES, np.array(semblance))


def find_layback(line: ConditionedLine, water: Water, unsure: bool) -> float:
    """Return what the offsets lack in m, or zero. `water.delay` is the direct wave's intercept.

    If the offsets are known to be `unsure`, even a slight gain is believed.
    """
    wavelength = water.velocity * line.period
    step, nearest = _STEP * wavelength, float(np.abs(line.line.offset).min())
    laybacks = step * np.arange(-(min(nearest, LONGEST_LAYBACK) // step), LONGEST_LAYBACK // step)
    semblance = _flatness(line, water, laybacks, water.delay - laybacks / water.velocity)
    if not 0 < semblance.argmax() < semblance.size - 1:
        return 0.0
    layback, unusual = best_trial(laybacks, semblance), water.delay - USUAL_DELAY * line.period
    if unsure:
        return layback
    explains_delay = abs(unusual - layback / water.velocity) < abs(unusual) / 2
    least = LEAST_LAYBACK if explains_delay else _LEAST_UNAIDED
    better = semblance[np.abs(laybacks).argmin()] < _CLEARLY * semblance.max()
    return layback if better and abs(layback) > least * wavelength else 0.0


def _flatness(
    line: ConditionedLine, water: Water, laybacks: np.ndarray, delays: np.ndarray
) -> np.ndarray:
    """Return for each trial the mean semblance of the floor's reflection."""
    gathers, semblance = near_gathers(line), np.zeros(laybacks.size)
    for numbers in gathers[:: 1 + len(gathers) // _FLAT_GATHERS]:
        distance = np.interp(line.line.midpoint[numbers], water.x, water.distance)
        numbers = numbers[np.abs(line.line.offset[numbers]) < 2 * distance * np.tan(_STEEPEST)]
        if numbers.size > _NEAREST:
            windows = _unit(_Traces.of(line, water, numbers).windows(1, laybacks, delays))
            semblance += (np.abs(windows.mean(axis=0)) ** 2).sum(axis=1)
    return semblance
