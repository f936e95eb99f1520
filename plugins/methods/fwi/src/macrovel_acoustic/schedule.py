"""The order of the work: which band and arrivals in each stage, and which shots in each batch."""

import math
from dataclasses import dataclass

import numpy as np

from macrovel import InputError
from macrovel_acoustic.acquisition import Acquisition, evenly
from macrovel_acoustic.bands import TOP
from macrovel_acoustic.options import FwiOptions, Stage
from macrovel_acoustic.spectrum import Spectrum

LOCKING = ("least-squares", "correlation")
"""The misfits that compare phases, and so lock on the nearest cycle."""

# A wavelet needs about this ratio of frequencies to have one clear peak.
_FIRST_RATIO = 1.6
# A model that fits one band does not skip cycles in a band that is so much higher.
_BAND_RATIO = 1.45
# The last corner, over the dominant frequency. The cost grows with its cube, and the signal fades.
_LAST = 1.35
# One in so many shots is never fitted, but no more than the second number: a mean needs no more.
_UNSEEN_EVERY, _MOST_UNSEEN = 5, 10
# In a batch, so many shots lie in each length of the spread. With fewer, each leaves its footprint.
_SHOTS_PER_SPREAD, _SMALLEST_BATCH = 8, 8
# In wavelengths. With less smoothing, even transport explains a shift by ripples in the model.
_TRENDS = (6.0, 2.0)
_GOLDEN = (math.sqrt(5) - 1) / 2


def corners_of(acquisition: Acquisition, spectrum: Spectrum) -> list[float]:
    """Return the bands' corners in Hz, from just above the noise to beyond the dominant."""
    line = acquisition.line
    last = min(_LAST / line.period, line.band[1], 0.49 / line.dt / TOP)
    first = min(_FIRST_RATIO * spectrum.lowest, last)
    count = 1 + math.ceil(math.log(last / first) / math.log(_BAND_RATIO))
    return [float(f"{corner:.3g}") for corner in np.geomspace(first, last, count)]


def stages_of(acquisition: Acquisition, spectrum: Spectrum, options: FwiOptions) -> list[Stage]:
    """Return the user's stages, or the diving waves of the lowest band and then each band."""
    stages = list(options.schedule or ())
    if not stages:
        corners = sorted(options.frequencies or corners_of(acquisition, spectrum))
        early = corners if acquisition.shallow else corners[:1]
        stages = [Stage(frequency=corner, arrivals="early") for corner in early]
        if not acquisition.shallow:
            stages += [Stage(frequency=corner) for corner in corners]
    usual = {
        "misfit": options.misfit or "least-squares",
        "iterations": options.iterations,
        "smoothing": options.smoothing,
    }
    return [Stage(**usual | stage.model_dump(exclude_none=True)) for stage in stages]


def with_rescue(stages: list[Stage], options: FwiOptions) -> list[Stage]:
    """Return the stages for a start that is cycle-skipped. First come some that find the trend.

    A misfit that compares phases would lock on the wrong cycle, and may fit even unseen shots so.
    With such a one there are none.
    """
    misfit = stages[0].misfit if options.schedule else options.misfit or "transport"
    if misfit in LOCKING:
        return []
    if options.schedule:
        return stages
    rescue = [stages[0].model_copy(update={"misfit": misfit, "smoothing": own}) for own in _TRENDS]
    return rescue + stages


@dataclass(frozen=True)
class Batches:
    """The shots that are `unseen`, and the others in `groups` that each span the line.

    A batch is two groups that follow each other.
    """

    unseen: list[int]
    groups: list[list[int]]

    def fitted(self, count: int) -> list[int]:
        """Return at most so many of the shots that are fitted, from all along the line."""
        return evenly(sorted(np.concatenate(self.groups).tolist()), count)

    def group(self, number: int) -> list[int]:
        """Return the shots of a group. After the last, they begin again."""
        return self.groups[number % len(self.groups)]


def batches_of(acquisition: Acquisition, batch: int | None) -> Batches:
    """Share out the shots, with about `batch` in each batch."""
    count = len(acquisition.shots)
    if count < 3:
        raise InputError(f"fwi needs two shots to fit and one to test on, but has {count}")
    unseen = acquisition.spread(min(math.ceil(count / _UNSEEN_EVERY), _MOST_UNSEEN))
    fitted = [number for number in range(count) if number not in unseen]
    spreads = np.ptp([shot.x for shot in acquisition.shots]) / acquisition.longest_offset
    size = batch or max(_SHOTS_PER_SPREAD * spreads, _SMALLEST_BATCH)
    groups = max(round(2 * len(fitted) / size), 2)
    # In this order, each group's shots lie in the gaps that the last few have left.
    firsts = np.argsort(np.argsort(_GOLDEN * np.arange(groups) % 1))
    return Batches(unseen, [fitted[first::groups] for first in firsts])
