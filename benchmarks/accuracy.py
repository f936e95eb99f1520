"""Velocity errors with default options: the tables of docs/accuracy.md.

Usage: python benchmarks/accuracy.py [METHOD ...]
"""

import sys
import warnings

import numpy as np

import macrovel
from cases import REFERENCE

METHODS = {
    "wavefronts": ["dix", "focusing", "nip"],
    "slopes": ["cdr", "stereo", "adjoint-slope", "raypath"],
    "both": ["joint"],
}
STACKING = {0.68: 1870, 0.94: 2090, 1.34: 2400, 1.74: 2520, 2.10: 2710}


def error(source, truth_file, method, give_v0=True):
    truth = macrovel.read_model(truth_file)
    v0 = float(truth.v[:, 0].mean()) if give_v0 else None
    return macrovel.run(source, method=method, v0=v0).velocity.error(truth)


def row(family, method):
    cells = [method]
    lens = REFERENCE / "lens"
    if lens.exists():
        kinds = ["wavefronts", "slopes"] if family == "both" else [family]
        tables = [[lens / f"{kind}{end}.csv" for kind in kinds] for end in ("", "-noisy")]
        for source in tables:
            cells.append(f"{error(source, lens / 'truth.npz', method):.2f}")
        cells.append(f"{error(lens / 'line.sgy', lens / 'truth.npz', method, False):.2f}")
    else:
        cells += ["no data"] * 3
    field = REFERENCE / "field/east-texas.sgy"
    if field.exists():
        centre = np.median(macrovel.read_line(field, units="feet").midpoint)
        model = macrovel.run(field, method=method, units="feet").velocity
        miss = model.rms_velocity(centre, list(STACKING)) / list(STACKING.values()) - 1
        cells.append(f"{100 * np.abs(miss).max():.1f}")
    return cells


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    print("| Method | Exact picks | Noisy picks | Line, no v0 | East Texas |")
    for family, methods in METHODS.items():
        for method in methods:
            if method in (sys.argv[1:] or methods):
                print(f"| {' | '.join(row(family, method))} |", flush=True)
