"""A line's shots as a simulation needs them: where the stations are, and what they recorded."""

from dataclasses import dataclass, replace

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Shot, VelocityGrid
from macrovel_acoustic.options import WaveformOptions

_FEWEST_TRACES = 4
# In m: the usual depth of guns and streamers, for a sea whose headers give none.
_USUAL_TOW = 7.0
# In dominant wavelengths. A model that ends above this depth is one of the near surface.
_NEAR_SURFACE = 4.0


@dataclass(frozen=True, eq=False)
class Acquisition:
    """The shots of a line.

    Attributes
    ----------
    line : ConditionedLine
        With only those steps that keep the waveforms.
    traces : list of array
        For each of `shots`, its traces' numbers in `line`.
    shift : array
        The time to add to each trace of `line`, s.
    first_arrivals, mute : array
        For each trace, after that shift: the time of its first arrival, and of the user's mute, s.
    towed : bool
        The stations lie at their depths under z = 0, which may be a free surface.
    shallow : bool
        The model is one of the near surface. The stations stand on the real ground, and only the
        first arrivals are fitted.
    """

    line: ConditionedLine
    shots: list[Shot]
    traces: list[np.ndarray]
    shift: np.ndarray
    first_arrivals: np.ndarray
    mute: np.ndarray
    towed: bool
    shallow: bool

    def spread(self, count: int) -> list[int]:
        """Return the numbers of at most so many shots, from all along the line."""
        return evenly(list(range(len(self.shots))), count)

    @property
    def longest_offset(self) -> float:
        """Among the traces that are used, m."""
        return float(np.abs(self.line.line.offset[np.concatenate(self.traces)]).max())


def evenly(numbers: list[int], count: int) -> list[int]:
    """Return at most `count` of some numbers, evenly spaced among them."""
    places = (np.arange(count) + 0.5) * len(numbers) / count
    return [numbers[place] for place in np.unique(places.astype(int))]


def is_shallow(line: ConditionedLine, model: VelocityGrid) -> bool:
    """Whether a model under the ground ends too soon to hold reflections."""
    if "surface" not in model.arrays or "water" in line.facts:
        return False
    below = model.z > model.arrays["surface"][:, None]
    time = np.median((below * np.gradient(model.z) / model.v).sum(axis=1))
    return bool(time < _NEAR_SURFACE * line.period)


def records_of(line: ConditionedLine, usable: np.ndarray) -> list[np.ndarray]:
    """Return each shot's `usable` traces, for the shots that have enough of them."""
    if line.line.passive:
        raise InputError("waveforms cannot be simulated for passive events, which have no source")
    records = [own[usable[own]] for own in line.line.geometry.records]
    records = [own for own in records if own.size >= _FEWEST_TRACES]
    if not records:
        raise InputError(f"no shot has {_FEWEST_TRACES} traces to simulate")
    return records


def shots_at(
    line: ConditionedLine, records: list[np.ndarray], sources: np.ndarray, receivers: np.ndarray
) -> list[Shot]:
    """Return the shots, for the depth in m of each trace's source and receiver."""
    raw = line.line
    shots = []
    for own in records:
        x = float(raw.source_x[own].mean())
        # On a crooked line it is the offsets that are right.
        shots.append(Shot(x, float(sources[own].mean()), x + raw.offset[own], receivers[own]))
    return shots


def datum_depths(line: ConditionedLine) -> np.ndarray:
    """Return the depths at which the statics have put each trace's source and receiver, m."""
    x = np.array([line.line.source_x, line.line.receiver_x])
    return np.zeros(x.shape) if line.surface is None else line.surface.depth(x)


def _tow(line: ConditionedLine) -> tuple[float, float] | None:
    """Return the depths of the source and the streamer under z = 0 in m, if they have any."""
    raw, water = line.line, line.facts.get("water")
    if water is not None and water.tow.submerged:
        return water.tow.source, water.tow.receiver
    if water is not None and water.free_surface:
        return _USUAL_TOW, _USUAL_TOW
    depths = float(np.median(raw.source_depth)), -float(np.median(raw.receiver_elevation))
    level = not raw.source_elevation.any() and line.surface is None
    return depths if level and min(depths) > 0 else None


def _stations(
    line: ConditionedLine, model: VelocityGrid, shallow: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the depths of each trace's source and receiver in m, and the time to add to it."""
    raw = line.line
    if (tow := _tow(line)) is not None:
        return np.outer(tow, np.ones(len(raw))), np.zeros(len(raw))
    if shallow:
        depths = np.interp([raw.source_x, raw.receiver_x], model.x, model.arrays["surface"])
        depths[0] += raw.source_depth
        return depths, np.zeros(len(raw))
    return datum_depths(line), line.shift + line.delay


def acquisition_of(
    line: ConditionedLine, model: VelocityGrid, options: WaveformOptions, shallow: bool
) -> Acquisition:
    """Return the shots that the options choose, with their stations in a model."""
    raw = line.line
    distance = np.abs(raw.offset)
    records = records_of(line, distance <= (options.far_offset or np.inf))
    chosen = evenly(list(range(len(records))), options.shots or len(records))
    records = [records[number] for number in chosen]
    depths, shift = _stations(line, model, shallow)

    first = line.delay + distance / model(raw.source_x, depths[0])
    if line.first_arrivals is not None:
        first = np.where(np.isfinite(line.first_arrivals), line.first_arrivals, first)
    steps = tuple(step for step in line.steps if step.keeps_waveforms)
    return Acquisition(
        line=replace(line, steps=steps),
        shots=shots_at(line, records, *depths),
        traces=records,
        shift=shift,
        first_arrivals=first + shift,
        mute=line.facts.get("hand-mute", -np.inf) + shift,
        towed=_tow(line) is not None,
        shallow=shallow,
    )
