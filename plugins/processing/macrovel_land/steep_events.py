"""Converted waves, guided waves and the rest of the ground roll, which cross the reflections.

After statics and a rough moveout, reflections are alike on the neighbouring traces of a shot, and
these waves are not. So each trace is replaced by a mean of its neighbours along that moveout. It is
a filter in wavenumber, ``2 G - G**2`` with G a Gaussian, whose flat top spares dipping beds.
"""

from dataclasses import dataclass, replace

import numpy as np

from macrovel.data import ConditionedLine, Step, Traces
from macrovel.hooks import Context
from macrovel_land.moveout import find_moveout, levelled
from macrovel_land.options import LandOptions
from macrovel_land.records import running_level
from macrovel_land.stored import Removal, removed_by
from macrovel_picking import nmo

# In wavelengths. A bed that dips by 20 degrees keeps three quarters of its amplitude, and a wave
# along the surface a hundredth.
_SIGMA = 0.55
# Where neighbouring traces are more alike than this, nothing crosses the reflections.
_CLEAN = 0.6
# In periods: the window in which traces are balanced, and the first arrivals' length.
_BALANCE_PERIODS, _FIRST_PERIODS = 6, 1.0


class SteepEvents(Removal):
    """Subtracts what runs across the reflections."""

    called = "dip filter"


@dataclass(frozen=True, eq=False)
class MixAlongMoveout(Step):
    """Mixes a shot's traces over `sigma` m, along the moveout of a `slowness` for each sample.

    `shift` is the time in s that levels each of the line's traces, beside the line's own.
    """

    domain = "shots"

    slowness: np.ndarray
    sigma: float
    shift: np.ndarray

    def apply(self, traces: Traces, line: ConditionedLine) -> Traces:
        assert line.first_arrivals is not None
        numbers, values, dt = traces.numbers, traces.values.real, traces.dt
        offset, time = line.line.offset[numbers], dt * np.arange(values.shape[1])
        first = (line.first_arrivals + line.shift)[numbers] + _FIRST_PERIODS * line.period
        live = np.clip(traces.since(first) / np.float32(line.period), 0, 1)
        live *= values.any(axis=1, keepdims=True)
        level = running_level(values * live, _BALANCE_PERIODS * line.period / dt).astype(np.float32)
        slowness = np.interp(time, line.dt * np.arange(line.samples), self.slowness)
        recorded = nmo.moveout(time, offset, 1 / slowness)
        recorded -= (traces.start + self.shift[numbers])[:, None]
        recorded = np.maximum.accumulate(recorded, axis=1)
        flat, weight = nmo.sampled(values / level, recorded, dt), nmo.sampled(live, recorded, dt, 0)
        gaussian = np.exp(-(((offset[:, None] - offset) / self.sigma) ** 2) / 2).astype(np.float32)
        fold = gaussian @ weight + np.finfo("f4").eps
        # What two passes of the Gaussian leave out is the noise.
        for _ in range(2):
            flat = flat - gaussian @ (flat * weight) / fold
        back = np.array([np.interp(time, own, time, -1, -1) for own in recorded])
        return replace(traces, values=values - live * level * nmo.sampled(flat, back, dt))


def without_steep_events(
    line: ConditionedLine, options: LandOptions, context: Context
) -> ConditionedLine:
    """Take out of a noisy line's shots whatever crosses the reflections steeply."""
    level = levelled(line)
    moveout = find_moveout(level, context)
    sigma = _SIGMA * line.period / float(np.median(moveout.slowness))
    # Stations that are too far apart would alias the reflections' own dip.
    if moveout.semblance > _CLEAN or sigma < line.line.geometry.station_spacing:
        return line
    context.assume(
        f"Neighbouring traces have a semblance of only {moveout.semblance:.2f}, so events that "
        f"cross the reflections steeply are filtered out, over {sigma:.0f} m of each shot."
    )
    step = MixAlongMoveout(moveout.slowness, sigma, level.shift - line.shift)
    return line.then(SteepEvents(removed_by((step,), line, context)))
