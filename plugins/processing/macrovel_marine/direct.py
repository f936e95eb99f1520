"""The direct wave through the water: its velocity, its delay and how fast it fades."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine
from macrovel_marine.water import VELOCITIES, Tow, analytic, best_trial, first_peak, summit
from macrovel_picking.nmo import sampled

_SHOTS, _CHANNELS, _FEWEST_CHANNELS = 30, 16, 4
_SCAN = np.arange(1300.0, 1800.0, 4.0)
# The wave is there where the channels' phases agree this well.
_COHERENT = 0.75
# No recorder starts longer than this before its gun fires, s.
_LATEST = 0.2
# A wave fades as 1/x at most, unless its ghost cancels it: then as x**-1.5 at least.
_GHOSTED_DECAY = -1.2
# What comes before the first arrival is fainter than this share of it.
_FIRST, _QUIETER = 0.5, 20
# A mute's taper makes a false wave, which peaks within this many periods of its start.
_LONGEST_RISE = 1.5


@dataclass(frozen=True)
class DirectWave:
    """Its `velocity` in m/s, its envelope's `delay` in s, and whether it has a ghost."""

    velocity: float
    delay: float
    ghosted: bool


def _near_stacks(line: ConditionedLine) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest offsets in m, and for each the mean of its traces along the line."""
    distance = np.abs(line.line.offset)
    near = [own for own in line.line.geometry.offset_sections if distance[own].any()][:_CHANNELS]
    chosen = [own[np.unique(np.linspace(0, own.size - 1, _SHOTS).astype(int))] for own in near]
    offsets = np.array([np.median(distance[members]) for members in chosen])
    values = analytic(line, np.concatenate(chosen))
    parts = np.split(values, np.cumsum([members.size for members in chosen])[:-1])
    time, stacks = line.dt * np.arange(line.samples), []
    for offset, members, part in zip(offsets, chosen, parts, strict=True):
        late = (distance[members, None] - offset) / np.mean(VELOCITIES)
        stacks.append(sampled(part, time + late, line.dt).mean(axis=0))
    return offsets, np.array(stacks)


def find_direct_wave(line: ConditionedLine, tow: Tow) -> DirectWave | None:
    """Return the earliest wave that runs straight along the near channels as fast as in water."""
    offsets, stacks = _near_stacks(line)
    if offsets.size < _FEWEST_CHANNELS:
        return None
    dt, period = line.dt, line.period
    intercepts = np.arange(-period, min(_LATEST, 8 * period) + 2 * period, dt)
    # Offsets that are too long in the headers bring it earlier still.
    earlier = -period - dt * np.arange(int(offsets[0] / VELOCITIES[0] / dt), 0, -1)
    intercepts = np.append(earlier, intercepts)

    def aligned(values: np.ndarray, velocity: float) -> np.ndarray:
        return sampled(values, intercepts + offsets[:, None] / velocity, dt)

    width = round(period / dt) | 1
    level = np.sqrt(np.abs(uniform_filter1d(np.abs(stacks) ** 2, width)))
    balanced = stacks / (level + 1e-4 * level.max() + 1e-30)
    power = np.array([np.abs(aligned(balanced, v).mean(axis=0)) ** 2 for v in _SCAN])
    power = uniform_filter1d(power, width)
    coherent = np.flatnonzero(power.max(axis=0) > _COHERENT**2)
    if not coherent.size:
        return None
    # The filter rings before the wave, as coherently; the amplitudes tell the two apart.
    early = power[:, coherent[0] : coherent[0] + 2 * width].sum(axis=1)
    velocity = best_trial(_SCAN, early)
    if not VELOCITIES[0] < velocity < VELOCITIES[1]:
        return None
    waves = aligned(stacks, velocity)
    # The floor's reflection closes in on the far channels, so it is the quieter ones that count.
    envelope = np.percentile(np.abs(waves) * offsets[:, None], _QUIETER, axis=0)
    envelope[coherent[0] + 3 * width :] = 0
    peak = first_peak(envelope, _FIRST)
    sizes = np.abs(waves[:, peak])
    if not sizes.all():
        return None
    ghosted = bool(np.polyfit(np.log(offsets), np.log(sizes), 1)[0] < _GHOSTED_DECAY)
    # The phase at the peak drifts with offset by what the scan has left of the slowness.
    pilot = (waves / sizes[:, None]).mean(axis=0)
    around = slice(max(peak - width // 2, 0), peak + width // 2 + 1)
    lags = -np.angle(waves[:, around] @ pilot[around].conj()) * period / (2 * np.pi)
    # The median of the slopes between pairs is not drawn by a misplaced channel.
    first, second = np.triu_indices(offsets.size, 1)
    slope = np.median((lags[second] - lags[first]) / (offsets[second] - offsets[first]))
    shift = np.mean(lags - slope * offsets)
    if ghosted:
        # Reflections have two ghosts where this wave has one, which favours high frequencies.
        cycles = 2 * fft.fftfreq(2 * pilot.size, dt) / velocity
        ratio = cycles * np.sinc(cycles * tow.source) * np.sinc(cycles * tow.receiver)
        pilot = fft.ifft(fft.fft(pilot, cycles.size) * ratio)
    delay = intercepts[0] + dt * summit(np.abs(pilot), around)
    muted = mute_end(line)
    if muted is not None and muted > delay + shift - _LONGEST_RISE * period:
        return None
    return DirectWave(float(1 / (1 / velocity + slope)), float(delay + shift), ghosted)


def mute_end(line: ConditionedLine) -> float | None:
    """Return how long after the direct wave's time a mute ends on the near traces, s, or None."""
    raw = line.line
    numbers = np.array([own[own.size // 2] for own in raw.geometry.offset_sections[:_CHANNELS]])
    ends = raw.t_start + raw.dt * np.argmax(raw.read(numbers) != 0, axis=1)
    late = float(np.median(ends - np.abs(raw.offset[numbers]) / np.mean(VELOCITIES)))
    # Zeros that pad a delay are equally long on all traces.
    return late if late > line.period and ends[-1] > ends[0] else None
