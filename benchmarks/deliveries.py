"""Short parts of the land and marine reference lines, each with one flaw of real deliveries."""

import numpy as np
import segyio
from scipy.ndimage import uniform_filter1d
from segyio import TraceField

import macrovel
from cases import HERE, REFERENCE
from spoilt import Case

SHOT, SOURCE, RECEIVER = TraceField.FieldRecord, TraceField.SourceX, TraceField.GroupX
SHORT_LINE, IEEE = 50, 5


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
    f"{line}:{flaw.__name__}": (REFERENCE / line, flaw)
    for line, flaws in (("land", EVERYWHERE), ("marine", [*EVERYWHERE, layback, muted]))
    for flaw in flaws
    if (REFERENCE / line).exists()
}


def flawed(name):
    """Return the case of a reference line's middle shots, with the flaw of this name."""
    folder, flaw = FLAWS[name]
    path = HERE / "results/flawed.sgy"
    with segyio.open(folder / "line.sgy", ignore_geometry=True) as whole:
        rank = np.unique(whole.attributes(SHOT)[:], return_inverse=True)[1]
        first = (rank.max() - SHORT_LINE) // 2
        start, stop = map(int, np.searchsorted(rank, [first, first + SHORT_LINE]))
        layout = segyio.tools.metadata(whole)
        layout.format, layout.tracecount = IEEE, stop - start
        with segyio.create(path, layout) as file:
            file.text[0] = whole.text[0]
            file.bin = {**whole.bin, segyio.BinField.Format: IEEE}
            file.header = whole.header[start:stop]
            file.trace = whole.trace.raw[start:stop].astype(np.float32)
            flaw(file)
    return Case(path, macrovel.read_model(folder / "truth.npz"))
