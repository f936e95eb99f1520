"""Removing the surface's multiples: predict them, subtract them, and do both once more."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from macrovel.data import ConditionedLine
from macrovel.hooks import Context
from macrovel_marine.lattice import Lattice
from macrovel_marine.options import MarineOptions
from macrovel_marine.prediction import from_data, from_water_layer, on_lattice
from macrovel_marine.reverberation import Sections, correction
from macrovel_marine.sea import sea_with_soundings
from macrovel_marine.store import Kept, kept, read
from macrovel_marine.subtraction import long_filter, matched
from macrovel_marine.water import below_floor
from macrovel_picking.store import Store

# In periods after the sea floor's peak: where its reflection begins, and where it has ended.
_ONSET, _END = -1.3, 1.0
# Where the water layer has been dealt with, the data predict only what comes this much later.
_LATER = 3.5
_TRIAL_SECTIONS = 12
# A prediction that explains less of the balanced traces' energy fits them only by chance.
_LEAST_EXPLAINED = 0.01
_FEWEST_CHANNELS = 12


class WaterLayerMultiples(Kept):
    """The traces less the reverberations of shallow water."""


class SurfaceMultiples(Kept):
    """The traces less the multiples that they predict themselves."""


def without_multiples(
    line: ConditionedLine, options: MarineOptions, context: Context
) -> ConditionedLine:
    """Return the line less the multiples of a shallow water layer, and then less all others."""
    water = line.facts["water"]
    if len(Lattice(line, water).sections) < _FEWEST_CHANNELS:
        context.warn(f"Multiples are left in: predicting them needs {_FEWEST_CHANNELS} channels.")
        return line
    line = kept(line)
    if water.guide is not None:
        line = _without_water_layer(_Data.of(line), context)
    data = _Data.of(line)
    lattice = data.lattice
    recorded = on_lattice(lattice, data, _ONSET, _LATER)
    multiples, explained = _fitted(data, from_data(lattice, recorded, recorded))
    if explained < _LEAST_EXPLAINED:
        context.assume("The multiples that the data predict are not in them, so none is removed.")
        return line
    # The data convolved with themselves hold a multiple of order n, n times too strong.
    primaries = on_lattice(lattice, lambda n: data(n) - multiples(n), _ONSET, _LATER)
    multiples, explained = _fitted(data, from_data(lattice, primaries, recorded))
    context.assume(
        "Surface multiples are predicted from the data (SRME) and subtracted adaptively. They held "
        f"{100 * explained:.0f} % of the balanced traces' energy."
    )
    raw = line.line
    if np.ptp(raw.shot_positions) < lattice.offsets[-1] / 2:
        context.assume(
            f"SRME needs shots along the whole spread, but these {raw.shot_positions.size} span "
            f"{np.ptp(raw.shot_positions):.0f} m. The beds are taken as flat beyond them."
        )
    return data.less(multiples, SurfaceMultiples)


@dataclass(frozen=True, eq=False)
class _Data:
    """The spectra of a line's sections, scaled so that their products stay in single precision."""

    lattice: Lattice
    scale: np.float32

    @classmethod
    def of(cls, line: ConditionedLine) -> "_Data":
        lattice = Lattice(line, line.facts["water"])
        peak = max(np.abs(read(line, own)).max() for own in lattice.sections[:3])
        return cls(lattice, np.float32(peak or 1))

    def __call__(self, number: int) -> np.ndarray:
        lattice = self.lattice
        return lattice.spectra(read(lattice.line, lattice.sections[number]) / self.scale)

    def less(self, multiples: Sections, step: type[Kept]) -> ConditionedLine:
        line = self.lattice.line
        store = Store((len(line.line), line.samples), np.float32, line.scratch)
        for number, members in enumerate(self.lattice.sections):
            traces = read(line, members)
            # Late multiples wrap round to before the floor, where nothing hides them.
            live = traces.any(axis=1, keepdims=True) * below_floor(line, members, line.dt, 0.0)
            store[members] = traces - live * self.scale * self.lattice.traces(multiples(number))
        return line.then(step(store))


def _at_traces(lattice: Lattice, store: Store, number: int) -> np.ndarray:
    section = round(lattice.offsets[number] / lattice.spacing)
    return lattice.ungridded(store[:, section].T, lattice.sections[number], section)


def _without_water_layer(data: _Data, context: Context) -> ConditionedLine:
    """These multiples overlap their own primaries, which any adaptive filter would take too.

    So only the floor's depth and one strength for the whole line are fitted to them.
    """
    lattice = data.lattice
    line, water = lattice.line, lattice.water
    recorded, deeper = (on_lattice(lattice, data, onset, onset) for onset in (_ONSET, _END))
    predicted = from_water_layer(lattice, recorded, deeper)
    found = correction(lattice, data, partial(_at_traces, lattice, predicted))
    if not found.helps:
        context.assume("Subtracting the water's reverberations does not help, so it is left out.")
        return line
    assert water.guide is not None
    deeper_by = water.velocity / 2 * np.interp(water.x, lattice.stations, found.lag)
    guide = replace(water.guide, gain=found.gain)
    water = replace(water, distance=water.distance + deeper_by, guide=guide)
    predicted = from_water_layer(Lattice(line, water), recorded, deeper)
    reflection = guide.gain * guide.floor.reflection(water.velocity, np.zeros(())).real
    context.assume(
        "The water is shallow, so its reverberations are modelled and subtracted. Their period "
        f"moves the floor by {deeper_by.mean():+.1f} m on average, and it reflects "
        f"{100 * reflection:.0f} % of a wave."
    )
    line = data.less(partial(_at_traces, lattice, predicted), WaterLayerMultiples)
    facts = {"water": water, "sea": sea_with_soundings(water, line, context.aside())}
    return replace(line, facts={**line.facts, **facts})


def _fitted(data: _Data, predicted: Store) -> tuple[Sections, float]:
    """Return the multiples as the data hold them, and their share of the data."""
    lattice = data.lattice
    count = 2 * len(lattice.sections) // 3  # the far offsets hold little but guided waves
    trial = range(0, count, max(1, count // _TRIAL_SECTIONS))
    pairs = ((data(n), _at_traces(lattice, predicted, n), lattice.offsets[n]) for n in trial)
    shaping, explained = long_filter(lattice, pairs)

    def multiples(number: int) -> np.ndarray:
        model = shaping * _at_traces(lattice, predicted, number)
        return matched(lattice, data(number), model, lattice.offsets[number])

    return multiples, explained
