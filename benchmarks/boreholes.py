"""Borehole tomography on known earths, beside pyGIMLi, and a VSP beside reflection picks.

    python benchmarks/boreholes.py [--peer PYTHON] [earths|blocks|peer|vsp ...]

The wells are 40 m apart, with 40 stations in each. But for the gradient's, their times come from
the eikonal solver on a grid of 0.25 m. PYTHON is an interpreter that has pyGIMLi.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from macrovel.kinematics import BoreholePicks, Traveltimes
from pylops import Gradient
from pyproximal import L1
from pyproximal.optimization.primaldual import PrimalDual

import macrovel
from macrovel.data import VelocityGrid
from macrovel.io import write_picks
from macrovel.pipeline.comparison.scoring import covered_percent

LENS = Path(os.environ.get("MACROVEL_DATA", "../shared/data")) / "lens"
X, Z = np.arange(-4, 44.1, 0.25)[:, None], np.arange(0, 90.1, 0.25)
DEPTHS, ERROR, TOPS = np.arange(2, 80.1, 2), 1e-4, np.array([21, 43, 61])
SCORED = (X >= 0) & (X <= 40) & (Z >= 2) & (Z <= 80)
OURS = """
import sys, time, numpy, macrovel
macrovel.run(macrovel.read_picks(sys.argv[1])[::37])  # loads the compiled kernels
start = time.process_time()
times = macrovel.run(sys.argv[1]).inversion.columns["t_model"]
numpy.savez(sys.argv[2], times=times, work=time.process_time() - start)
"""
PEER = """
import sys, time, numpy, pygimli
from pygimli.physics import TravelTimeManager, traveltime
def load():
    data = traveltime.DataContainerTT()
    data.load(sys.argv[1], True, False)
    return data
kept, whole = load(), load()
kept.remove(numpy.arange(kept.size()) % 5 == 2)  # loading has made every pick valid again
start = time.process_time()
mesh = pygimli.meshtools.createGrid(numpy.arange(0, 40.1, 2), numpy.arange(-82, 0.1, 2))
manager = TravelTimeManager()
manager.invert(kept, mesh=mesh, secNodes=3, lam=100, zWeight=1.0, useGradient=False)
work = time.process_time() - start
times = TravelTimeManager().simulate(
    mesh=manager.paraDomain, scheme=whole, vel=manager.model, secNodes=3, returnArray=True
)
numpy.savez(sys.argv[2], times=numpy.array(times), work=work)
"""


def earth(v, **fields):
    ones = np.ones(SCORED.shape)
    arrays = {name: ones * own for name, own in fields.items()}
    return VelocityGrid(X[:, 0], Z, ones * v, scored=SCORED, arrays=arrays)


def layered(*values):
    return np.array(values)[np.searchsorted(TOPS, Z)]


BODY = np.exp(-(((X - 24) / 7) ** 2) - ((Z - 25) / 6) ** 2)
BED = np.exp(-(((Z - 52 - 0.2 * X) / 4) ** 2))
FAST, SLOW = (abs(X - 14) < 8) & (abs(Z - 25) < 8), (abs(X - 26) < 8) & (abs(Z - 55) < 8)
EARTHS = {
    "gradient": earth(1800 + 8 * Z),
    "smooth": earth(2000 * (1 - 0.15 * BODY + 0.15 * BED)),
    "layers": earth(layered(2000, 2200, 2100, 2400)),
    "VTI layers": earth(
        layered(2000, 2200, 2100, 2400),
        epsilon=layered(0.05, 0.15, 0.2, 0.08),
        delta=layered(0.02, 0.05, 0.1, 0.03),
    ),
    "blocks": earth(2000 + 400 * FAST - 300 * SLOW),
}


def survey(name, noise):
    source, receiver = (own.ravel() for own in np.indices((DEPTHS.size, DEPTHS.size)))
    zs, zr = DEPTHS[source], DEPTHS[receiver]
    if name == "gradient":
        t = np.arcsinh(4 * np.hypot(40, zr - zs) / np.sqrt((1800 + 8 * zs) * (1800 + 8 * zr))) / 4
    else:
        t = Traveltimes(EARTHS[name], 0.0, DEPTHS).at(source, 40.0, zr)
    t = t + noise * np.random.default_rng(0).standard_normal(t.size)
    return BoreholePicks(xs=0 * t, xr=40, source_depth=zs, receiver_depth=zr, t=t)


def earths(_):
    print("earth       noise, ms  error, %  off the steps  epsilon  within 2 std, %  verdict")
    apart = SCORED & (np.abs(Z - TOPS[:, None]).min(axis=0) > 2)
    for name, truth in EARTHS.items():
        for noise in (0, ERROR):
            grid = macrovel.run(survey(name, noise)).velocity
            off = f"{grid.error(replace(truth, scored=apart)):.2f}" if "layers" in name else ""
            epsilon = (grid.medium_at(X, Z).epsilon - truth.medium.epsilon + 0 * truth.v)[SCORED]
            row = f"{1000 * noise:9.1f} {grid.error(truth):9.2f} {off:>14}"
            row += f" {np.sqrt(np.mean(epsilon**2)):8.3f} {covered_percent(grid, truth):16.0f}"
            print(f"{name:11} {row}  {grid.verdict}", flush=True)


def blocks(_):
    """Total variation by PyProximal, at several weights, beside the default."""
    picks, truth = replace(survey("blocks", ERROR), sigma_t=ERROR), EARTHS["blocks"]
    default = macrovel.run(picks).velocity
    print(f"default: {default.error(truth):.2f} %")
    options = {"borehole": {"spacing_x": 40 / 30, "spacing_z": 4 / 3}}
    problem = macrovel.problem("borehole", picks, start=default, options=options)
    slopes = Gradient(problem.model.grid.v.shape, kind="forward")
    for weight in (20, 40):
        tau, start = 0.01 / weight, problem.model.parameters.copy()
        found = PrimalDual(problem.objective, L1(weight), slopes, start, tau, 0.12 / tau, niter=800)
        error = problem.model.with_parameters(found).grid.error(truth)
        misfit = np.sqrt(2 * problem.objective(found) / len(picks))
        print(f"total variation of weight {weight}: {error:.2f} %, misfit {misfit:.2f}", flush=True)


def peer(python):
    """Every fifth pick is left out, and predicted."""
    picks = survey("smooth", ERROR)
    left_out = np.arange(len(picks)) % 5 == 2
    with tempfile.TemporaryDirectory() as folder:
        table, out = Path(folder, "picks.sgt"), Path(folder, "times.npz")
        write_picks(table, replace(picks, sigma_t=ERROR, weight=1.0 * ~left_out))
        for name, interpreter, code in (
            ("macrovel", sys.executable, OURS),
            ("pyGIMLi", python, PEER),
        ):
            if interpreter is not None:
                subprocess.run(
                    [interpreter, "-c", code, table, out], capture_output=True, check=True
                )
                with np.load(out) as found:
                    miss = 1000 * np.sqrt(np.mean((found["times"] - picks.t)[left_out] ** 2))
                    print(f"{name:9} left out {miss:.3f} ms, in {found['work']:.1f} s", flush=True)


def vsp(_):
    """Check shots down one well of the reference earth, every 50 m to 2 km."""
    truth, z = macrovel.read_model(LENS / "truth.npz"), np.arange(100, 2001, 50)
    t = np.cumsum(1 / truth(3000, np.arange(0.5, 2000)))[z - 1]
    well = BoreholePicks(xs=0 * t + 3000, xr=3000, source_depth=0, receiver_depth=z, t=t)
    at_well = replace(truth, scored=(truth.x == 3000)[:, None] & (truth.z <= 2000))
    for name in ("slopes.csv", "slopes-noisy.csv"):
        for label, more in (("alone", []), ("with the VSP", [well])):
            grid = macrovel.run([LENS / name, *more], v0=1800).velocity
            errors = f"{grid.error(truth):.3f} %, at the well {grid.error(at_well):.3f} %"
            print(f"{name:17} {label:13} {errors}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["earths", "blocks", "peer", "vsp"])
    parser.add_argument("--peer")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        {"earths": earths, "blocks": blocks, "peer": peer, "vsp": vsp}[part](arguments.peer)
