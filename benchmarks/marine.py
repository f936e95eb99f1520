"""Marine processing: docs/marine.md. Times are processor times, so use one thread.

Usage: python benchmarks/marine.py [speed] [radon] [scale] [multiples] [accuracy]
"""

import resource
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pylops.signalprocessing import FourierRadon2D
from scipy import fft

import macrovel
from macrovel.data import Line, VelocityGrid
from macrovel.data.survey import Shot
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_marine.operator import ParabolicRadon
from macrovel_segy.output import write_shots

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import earths
import seas

REGISTRY = macrovel.Registry()
DEPTHS = (40, 300, 1500)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def processed(line, above=-np.inf):
    usual = [
        own for own in REGISTRY.all("processor") if own.priority > above and not own.on_request
    ]
    return process(line, usual, lambda own: own.options(), Context())


def design(name, line):
    processor = REGISTRY.get("processor", name)
    return processor.design(line, processor.options(), Context())


def speed():
    processed(seas.sea_line(260))  # compiles
    raw = macrovel.read_line(earths.reference("marine/line.sgy"))
    before, line = (
        processed(raw, REGISTRY.get("processor", "surface-multiples").priority),
        processed(raw),
    )
    demultiple = seconds(lambda: design("radon", design("surface-multiples", before)))
    pickers = [REGISTRY.get("picker", name) for name in ("slopes", "crs")]
    picking = sum(seconds(partial(p.pick, line, p.options(), Context(v0=1500))) for p in pickers)
    print(f"Demultiple {demultiple:.1f} s, picking {picking:.1f} s: {demultiple / picking:.2f}")


def radon():
    offsets, moveouts, samples = np.arange(150, 3126, 25.0), np.linspace(-0.25, 0.6, 60), 750
    ours = ParabolicRadon(offsets, moveouts, samples, 0.004, 50)
    axes = 0.004 * np.arange(samples), offsets, moveouts / offsets[-1] ** 2
    settings = {"kind": "parabolic", "flims": (0, len(ours.matrices)), "dtype": "float32"}
    peers = [FourierRadon2D(*axes, 960, engine=own, **settings) for own in ("numpy", "numba")]
    model = np.random.default_rng(0).standard_normal(ours.shape[1]).astype(np.float32)
    own, *others = (
        min(seconds(lambda op=op: op.rmatvec(op.matvec(model))) for _ in range(5))
        for op in (ours, *peers)
    )
    print(f"Radon and its adjoint {1000 * own:.0f} ms, FourierRadon2D {1000 * min(others):.0f} ms")


def scale():
    processed(seas.sea_line(260))
    one, ten = (seconds(partial(processed, seas.sea_line(260, shots=n))) for n in (60, 600))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"60 shots {one:.1f} s, 600 shots {ten:.1f} s: {ten / one:.1f} times; {memory:.2f} GB")


def simulated(earth, survey, **options):
    simulator = REGISTRY.get("simulator", "acoustic")
    context = Context()
    records = list(simulator.shots(earth, survey, simulator.options(**options), context))
    return records, context.log.resolved["acoustic"]["spacing"]


def streamer(depth):
    scenario = REGISTRY.get("scenario", "streamer")
    experiment = scenario.build(scenario.options(water_depth=depth))
    survey = experiment.survey.lay_out(experiment.earth)
    with tempfile.TemporaryDirectory() as folder:
        write_shots(
            path := Path(folder, "line.sgy"), survey, simulated(experiment.earth, survey)[0]
        )
        line = macrovel.read_line(path)
        traces = line.read(np.arange(len(line)))
    depths = {"source_depth": line.source_depth, "receiver_elevation": line.receiver_elevation}
    return (
        experiment,
        survey,
        Line.from_array(traces, line.source_x, line.receiver_x, line.dt, **depths),
    )


def without_surface(earth, survey, spacing):
    """Simulate with open water above the stations. Their mirror images give them their ghosts."""
    up = 12 * spacing
    z = np.arange(0, earth.z[-1] + up, 1.0)
    shots = tuple(
        Shot(s.x, up + side * s.z, np.tile(s.receiver_x, 2), up + s.receiver_z * mirror)
        for s in survey.shots
        for mirror in [np.repeat([1, -1], s.receiver_x.size)]
        for side in (1, -1)
    )
    open_sea = VelocityGrid(earth.x, z, earth(earth.x[:, None], z - up))
    records = simulated(open_sea, replace(survey, shots=shots, free_surface=False), spacing=spacing)
    parts = np.reshape(records[0], (len(survey.shots), 2, 2, -1, survey.samples))
    return np.concatenate(parts[:, 0, 0] - parts[:, 0, 1] - parts[:, 1, 0] + parts[:, 1, 1])


def multiples():
    for depth in DEPTHS:
        (experiment, survey, raw), chosen = streamer(depth), (60, 85, 110)
        survey = replace(survey, shots=tuple(survey.shots[k] for k in chosen), noise=0)
        records, spacing = simulated(experiment.earth, survey)
        whole, primaries = (
            np.concatenate(records),
            without_surface(experiment.earth, survey, spacing),
        )
        line = processed(raw, REGISTRY.get("processor", "signature").priority)
        water, numbers = (
            line.facts["water"],
            np.flatnonzero(np.isin(raw.gather_of["shots"], chosen)),
        )
        after = line.read(numbers).real - (raw.read(numbers) - whole)  # less the noise
        t, offset = line.dt * np.arange(line.samples), np.abs(raw.offset[numbers])
        first = np.maximum(
            offset / water.velocity / 0.75 + 0.15,
            water.floor_time(raw.midpoint[numbers], offset) + 0.06,
        )
        weight, band = (
            t * (t > first[:, None]) * (t < t[-1] - 0.1),
            line.response(fft.rfftfreq(4096, line.dt)),
        )
        primaries, before, after = (
            (weight * fft.irfft(fft.rfft(own, 4096) * band)[:, : t.size]).ravel()
            for own in (primaries, whole - primaries, after - primaries)
        )
        change = 20 * np.log10(1 + np.linalg.lstsq(np.c_[primaries, before], after)[0][0])
        fall = 10 * np.log10(before @ before / (after @ after))
        print(f"{depth} m: multiples fall by {fall:.1f} dB, primaries change by {change:.2f} dB")


def accuracy():
    for depth in DEPTHS:
        experiment, _, line = streamer(depth)
        print(f"{depth} m: {macrovel.run(line).velocity.error(experiment.truth):.2f} %")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = (scale, radon, speed, multiples, accuracy)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
