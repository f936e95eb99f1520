"""Simulated land and marine lines with one flaw of real deliveries each, as SEG-Y."""

import numpy as np
import segyio
from scipy.ndimage import uniform_filter1d
from segyio import TraceField

import macrovel
from cases import HERE, simulated
from spoilt import Case

SHOT, SOURCE, RECEIVER = TraceField.FieldRecord, TraceField.SourceX, TraceField.GroupX
SHORT_LINE = 50


def per_metre(file):
    scalar = file.header[0][TraceField.SourceGroupScalar]
    return -scalar if scalar < 0 else 1 / max(scalar, 1)


def change(file, field, values):
    for number in np.flatnonzero(values != file.attributes(field)[:]):
        file.header[int(number)][field] = int(values[number])


def short(file):
    """Nothing is wrong with it."""


def late(file):
    """The recording begins 60 ms before the shot."""
    lag = round(0.06 / (segyio.tools.dt(file) / 1e6))
    file.trace = np.pad(file.trace.raw[:], ((0, 0), (lag, 0)))[:, :-lag].copy()


def reversed_channels(file):
    shots, traces = file.attributes(SHOT)[:], file.trace.raw[:]
    for shot in np.unique(shots):
        traces[shots == shot] = traces[shots == shot][::-1]
    file.trace = traces


def one_static(file):
    file.header[file.tracecount // 2][TraceField.GroupStaticCorrection] = 4


def null_elevation(file):
    places, field = file.attributes(RECEIVER)[:], TraceField.ReceiverGroupElevation
    scalar = file.header[0][TraceField.ElevationScalar]
    null = -9999 * max(-scalar, 1)
    change(
        file, field, np.where(places == places[places.size // 2], null, file.attributes(field)[:])
    )


def far_shot(file):
    shots = file.attributes(SHOT)[:]
    away = (shots == shots[shots.size // 2]) * 1e6 * per_metre(file)
    for field in (SOURCE, RECEIVER):
        change(file, field, file.attributes(field)[:] + away)


def gained(file):
    """By the mean absolute amplitude in 0.4 s."""
    traces = file.trace.raw[:]
    level = uniform_filter1d(np.abs(traces), round(0.4 / (segyio.tools.dt(file) / 1e6)))
    file.trace = traces / np.where(level > 0, level, np.inf)


def layback(file):
    """The headers put the streamer 75 m nearer than it was."""
    sources, receivers = (file.attributes(field)[:] for field in (SOURCE, RECEIVER))
    nearer = 75 * np.sign(sources - receivers)
    change(file, RECEIVER, receivers + nearer * per_metre(file))
    offsets = file.attributes(TraceField.offset)[:]
    change(file, TraceField.offset, offsets - 75 * np.sign(offsets))


def muted(file):
    """Until 150 ms after the direct wave."""
    direct = np.abs(file.attributes(TraceField.offset)[:]) / 1500
    file.trace = file.trace.raw[:] * (file.samples / 1000 > direct[:, None] + 0.15)


EVERYWHERE = [short, late, reversed_channels, one_static, null_elevation, far_shot, gained]
FLAWS = {
    f"{scenario}:{flaw.__name__}": (scenario, flaw)
    for scenario, flaws in (("land", EVERYWHERE), ("streamer", [*EVERYWHERE, layback, muted]))
    for flaw in flaws
}


def flawed(name, seed):
    """Return the case of the middle shots of a scenario's line, with the flaw of this name."""
    scenario, flaw = FLAWS[name]
    whole, truth = simulated(scenario, seed)
    path = HERE / "results/flawed.sgy"
    with segyio.open(whole, ignore_geometry=True) as file:
        rank = np.unique(file.attributes(SHOT)[:], return_inverse=True)[1]
        first = (rank.max() - SHORT_LINE) // 2
        start, stop = np.searchsorted(rank, [first, first + SHORT_LINE])
        size = 240 + 4 * file.samples.size
    content = whole.read_bytes()
    path.write_bytes(content[:3600] + content[3600 + start * size : 3600 + stop * size])
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        flaw(file)
    return Case(path, macrovel.read_model(truth))
