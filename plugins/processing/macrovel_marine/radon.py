"""Radon demultiple: what still bends downwards in a flattened gather is taken out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_marine.operator import ParabolicRadon
from macrovel_marine.options import MarineOptions
from macrovel_marine.stacking import from_model, from_semblance, moveout
from macrovel_marine.store import Kept, kept, read
from macrovel_marine.water import ramp
from macrovel_picking.measures import groups_of
from macrovel_picking.nmo import sampled
from macrovel_picking.store import Store

# Residual moveouts at the far offset, in periods: the transform's, and where multiples begin.
_MOVEOUTS = np.arange(-6, 14, 1 / 3)
_SLOW = (2.0, 3.5)
# Moveouts are told apart only where such shares of the traces are live.
_LIVE = (0.4, 0.6)
_DAMPING = 0.02
_TOP = 1.3
# Velocities are scanned this many wavelengths apart, and on so many gathers to see if it is needed.
_SCAN_WAVELENGTHS, _TRIAL_GATHERS = 10, 4
# It is needed if slow events hold this share of the energy more than fast ones, which are noise.
_NOTICEABLE = 0.05
_FEWEST_OFFSETS, _GATHERS_AT_ONCE = 24, 16


class RadonMultiples(Kept):
    """The traces less the events that are much slower than the primaries around them."""


def without_slow_events(
    line: ConditionedLine, options: MarineOptions, context: Context
) -> ConditionedLine:
    """Return the line after Radon demultiple, if that is asked for or finds enough to remove."""
    raw, water, spacing = line.line, line.facts["water"], line.line.geometry.station_spacing
    width = max(spacing / 2, np.ptp(raw.shot_positions) / max(raw.shot_positions.size - 1, 1))
    bins = np.floor((raw.midpoint - raw.midpoint.min()) / width + 0.1)
    gathers = groups_of(bins, np.abs(raw.offset))
    fold = max(own.size for own in gathers)
    if fold < _FEWEST_OFFSETS:
        context.assume(
            f"Radon demultiple needs more shots: it takes {_FEWEST_OFFSETS} traces at a midpoint, "
            f"and the line has {fold}."
        )
        return line
    line = kept(line)
    full = [own for own in gathers if own.size > fold / 2]
    transform = _Transform.of(line, spacing)

    def velocity(numbers: np.ndarray) -> np.ndarray:
        if context.start is not None:
            return from_model(line, context.start, raw.midpoint[numbers].mean())
        return from_semblance(line, water, numbers)

    trial = [full[(2 * k + 1) * len(full) // (2 * _TRIAL_GATHERS)] for k in range(_TRIAL_GATHERS)]
    share = transform.slow_share(trial, [velocity(own) for own in trial])
    if share < _NOTICEABLE and not options.radon:
        context.assume("Too few slow events are left for Radon demultiple to be needed.")
        return line
    scanned = full[:: max(1, round(_SCAN_WAVELENGTHS * water.velocity * line.period / width))]
    places = [raw.midpoint[own].mean() for own in scanned]
    table = median_filter(np.array([velocity(own) for own in scanned]), (3, 1), mode="nearest")

    def between(numbers: np.ndarray) -> np.ndarray:
        place = np.interp(raw.midpoint[numbers].mean(), places, np.arange(len(places)))
        return table[int(place)] + place % 1 * (table[int(np.ceil(place))] - table[int(place)])

    store = Store((len(raw), line.samples), np.float32, line.scratch)
    for first in range(0, len(gathers), _GATHERS_AT_ONCE):
        some = gathers[first : first + _GATHERS_AT_ONCE]
        slow = transform.slow_events(some, [between(own) for own in some])
        for numbers, multiples in zip(some, slow, strict=True):
            # The missing traces of a thin gather would make its primaries look bent.
            store[numbers] = read(line, numbers) - multiples * (numbers.size > fold / 2)
    origin = "their own semblance" if context.start is None else "the start model"
    context.assume(
        f"Radon demultiple takes {100 * max(share, 0):.0f} % more of the energy, from gathers "
        f"flattened by {origin}."
    )
    return line.then(RadonMultiples(store))


class _Flat(NamedTuple):
    """A flattened, balanced gather less its stack, from the time of the floor's first multiple on.

    Each trace lies in one of the panel's `rows`, and goes back by its `factor` to its `time`.
    """

    panel: np.ndarray
    rows: np.ndarray
    time: np.ndarray
    factor: np.ndarray
    energy: float


@dataclass(frozen=True, eq=False)
class _Transform:
    """One least-squares transform for all gathers, whose traces go to its nearest offsets."""

    line: ConditionedLine
    offsets: np.ndarray
    radon: ParabolicRadon
    inverse: np.ndarray

    @classmethod
    def of(cls, line: ConditionedLine, spacing: float) -> "_Transform":
        distance = np.abs(line.line.offset)
        offsets = distance.min() + spacing * np.arange(round(np.ptp(distance) / spacing) + 1)
        top = _TOP * line.band[1]
        radon = ParabolicRadon(offsets, line.period * _MOVEOUTS, line.samples, line.dt, top)
        adjoint = radon.matrices.conj().swapaxes(1, 2)
        damping = np.eye(_MOVEOUTS.size, dtype=np.float32) * (_DAMPING * offsets.size)
        return cls(
            line, offsets, radon, np.linalg.solve(adjoint @ radon.matrices + damping, adjoint)
        )

    def slow_share(self, gathers: list[np.ndarray], velocities: list[np.ndarray]) -> float:
        """Return how much more of the energy bends down than up."""
        flat = [self._flat(*own) for own in zip(gathers, velocities, strict=True)]
        panels = np.array([own.panel for own in flat])
        slow, fast = (np.square(self._bent(panels, side)).sum() for side in (1, -1))
        return float((slow - fast) / (sum(own.energy for own in flat) or 1))

    def slow_events(
        self, gathers: list[np.ndarray], velocities: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Return the multiples in each gather, at their recorded times."""
        flat = [self._flat(*own) for own in zip(gathers, velocities, strict=True)]
        slow = self._bent(np.array([own.panel for own in flat]), 1)
        axis, result = self.line.dt * np.arange(self.line.samples), []
        for panel, (_, rows, time, factor, _) in zip(slow, flat, strict=True):
            back = [np.interp(axis, own, axis, -1) for own in np.maximum.accumulate(time, axis=1)]
            result.append(sampled(panel[rows] * factor, np.array(back), self.line.dt))
        return result

    def _bent(self, panels: np.ndarray, side: int) -> np.ndarray:
        model = self.radon.product(self.inverse, panels) * ramp(side * _MOVEOUTS, *_SLOW)[:, None]
        return self.radon.product(self.radon.matrices, model)

    def _flat(self, numbers: np.ndarray, velocity: np.ndarray) -> _Flat:
        line, distance = self.line, np.abs(self.line.line.offset[numbers])
        time, weight = moveout(line, distance, velocity)
        flat = sampled(read(line, numbers), time, line.dt)
        power = ((flat * weight).astype(float) ** 2).sum(axis=0) / (weight.sum(axis=0) + 1)
        level = np.sqrt(np.abs(uniform_filter1d(power, round(10 * line.period / line.dt))))
        level += 0.1 * np.median(level) + 1e-30
        rows = np.abs(distance[:, None] - self.offsets).argmin(axis=1)
        panel = np.zeros((self.offsets.size, line.samples), np.float32)
        # A primary that the mute cuts short would spread over all moveouts, so it goes first.
        stack = (flat * weight).sum(axis=0) / np.maximum(weight.sum(axis=0), 1)
        weight *= ramp(weight.mean(axis=0), *_LIVE)
        floor = line.facts["water"].floor_time(line.line.midpoint[numbers].mean(), 0.0) - line.delay
        weight *= ramp((line.dt * np.arange(line.samples) - 2 * floor) / line.period, -2, -1)
        np.add.at(panel, rows, (flat - stack) * weight / level / np.bincount(rows)[rows, None])
        return _Flat(panel, rows, time, level * weight, np.square(flat * weight / level).sum())
