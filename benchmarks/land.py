"""The land processors: the figures of docs/land.md.

Usage: python benchmarks/land.py [switches] [statics] [texas] [stages]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import macrovel
from cases import REFERENCE, simulated
from macrovel_process.processing import process
from macrovel_process.statics import statics_table

LINE = REFERENCE / "land/line.sgy"
PROCESSORS = [own.name for own in macrovel.Registry().all("processor") if own.section == "onshore"]


def switches(_):
    """The error on the reference line with each processor switched off in turn."""
    truth = macrovel.read_model(REFERENCE / "land/truth.npz")
    for name in ["", *PROCESSORS, "near-surface"]:
        model = macrovel.run(LINE, method="joint", options={"processing.skip": name}).velocity
        print(f"without {name or 'none'}: {model.error(truth):.2f} %", flush=True)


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


def stages(_):
    """The seconds of the stages of a run."""
    for _ in range(2):  # the first may compile
        seconds = macrovel.run(LINE).record["seconds"]
    print("seconds of the stages of a run:", seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (switches, statics, texas, stages) if LINE.exists() else (statics,):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
