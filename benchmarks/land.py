"""The land processors: the figures of docs/land.md.

Usage: python benchmarks/land.py [switches] [statics] [texas] [streaming]
"""

import multiprocessing
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import macrovel
from cases import REFERENCE, simulated
from macrovel.data import Shot, Survey
from macrovel.io import write_shots
from macrovel_comparison.isolation import peak_megabytes
from macrovel_process.processing import process
from macrovel_process.statics import statics_table

LINE = REFERENCE / "land/line.sgy"
PROCESSORS = [own.name for own in macrovel.Registry().all("processor") if own.section == "onshore"]


def switches(_):
    """The error on the reference line with each processor switched off in turn."""
    truth = macrovel.read_model(REFERENCE / "land/truth.npz")
    for name in ["", *PROCESSORS, "near-surface"]:
        model = macrovel.run(LINE, method="joint", options={"processing.skip": name}).velocity
        lowered = truth.z + float(model.arrays["datum"] - truth.arrays["datum"])
        error = (model(truth.x[:, None], lowered) / truth.v - 1)[truth.scored]
        print(f"without {name or 'none'}: {100 * np.sqrt(np.mean(error**2)):.2f} %", flush=True)


def statics_error(line, truth):
    """The RMS error in ms at shots and at receivers, in wavelengths shorter than the spread."""
    table, errors = statics_table(line), []
    for place, side in (("xs", "source"), ("xr", "receiver")):
        x, first = np.unique(table[place], return_index=True)
        ground = np.interp(x, truth.x, truth.arrays["surface"])
        datum = line.surface.depth(x) + float(truth.arrays["datum"]) - line.surface.datum
        bottom = truth.interfaces.max() + 20
        z = ground[:, None] + (bottom - ground)[:, None] * np.linspace(0, 1, 400)
        true = (bottom - datum) / line.facts["replacement-velocity"]
        true -= np.trapezoid(1 / truth(x[:, None], z), z)
        true -= np.interp(x, truth.x, truth.arrays[f"{side}_static"])
        error = table[f"{side}_static"][first] - true
        # This Gaussian keeps half of a wave that is as long as the longest offset.
        sigma = 0.187 * np.abs(line.line.offset).max() / np.median(np.diff(x))
        errors.append(1000 * np.std(error - gaussian_filter1d(error, sigma)))
    return errors


def statics(folder):
    """The statics against those of the scenario's true weathering and station delays."""
    for seed in range(3):
        path, truth = simulated("land", seed)
        for skip in ("residual-statics", ""):
            options = {"processing.skip": skip}
            line = process(path, folder / "out.sgy", options=options, force=True).line
            shots, receivers = statics_error(line, macrovel.read_model(truth))
            print(f"seed {seed} without {skip or 'none'}: {shots:.2f} and {receivers:.2f} ms")


def texas(_):
    """Each method's RMS velocity against the five stacking velocities of East Texas, per cent."""
    times, stacking = [0.68, 0.94, 1.34, 1.74, 2.10], [1870, 2090, 2400, 2520, 2710]
    rays = ["dix", "layer-stripping", "focusing", "nip", "cdr", "stereo", "raypath"]
    for method in [*rays, "adjoint-slope", "joint", "focusing,time-fwi", "focusing,fwi"]:
        result = macrovel.run(REFERENCE / "field/east-texas.sgy", units="feet", method=method)
        misses = 100 * (result.velocity.rms_velocity(1073.0, times) / stacking - 1)
        flatness = result.record["figures"]["kirchhoff"]["flatness"]
        print(f"{method}: {misses.round(1)}; flatness {flatness:.3f}", flush=True)


def tiled(path, copies):
    """Write the reference line end to end."""
    line = macrovel.read_line(LINE)
    groups = [np.flatnonzero(line.shot_x == x) for x in line.shot_positions]
    length = np.ptp(line.shot_x) + np.diff(line.shot_positions).max()
    shots = []
    for copy in range(copies):
        for group in groups:
            ground = -line.source_elevation[group[0]]
            x, receivers = (own + length * copy for own in (line.shot_x, line.receiver_x))
            depths = -line.receiver_elevation[group]
            shots.append(Shot(x[group[0]], ground, receivers[group], depths, ground=ground))
    survey = Survey(shots=tuple(shots), dt=line.dt, samples=line.samples, frequency=20)
    write_shots(path, survey, map(line.read, groups * copies))
    return path


def _processed(path):
    warnings.simplefilter("ignore", UserWarning)
    start = time.process_time()
    process(path, path.with_name("out.sgy"), force=True)
    return time.process_time() - start, peak_megabytes()


def streaming(folder):
    """The stages of a run, and the CPU time and memory of `process`."""
    for _ in range(2):  # the first may compile
        seconds = macrovel.run(LINE, method="joint").record["seconds"]
    print("seconds of the stages of a run:", seconds)
    runs = []
    for copies in (1, 10):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            runs.append(pool.apply(_processed, (tiled(folder / "line.sgy", copies),)))
    (short, small), (long, large) = runs
    print(f"{short:.1f} s, {small:.0f} MB; tenfold: {long / short:.1f} times, {large:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (switches, statics, texas, streaming) if LINE.exists() else (statics,):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
