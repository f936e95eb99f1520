"""VTI models: the figures of docs/anisotropy.md.

Usage: python benchmarks/anisotropy.py [lines] [seeds] [simulated] [cost]
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from macrovel.kinematics import SlopePicks, rays_to_surface
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from scipy.integrate import cumulative_trapezoid

import cases
import macrovel
from macrovel.models import SplineModel
from macrovel.models.vti import in_medium

SHALE = cases.REFERENCE / "shale"


def errors(result, truth):
    """Say how far the velocity, the depth of a vertical time, and eta are off."""
    model, x, z = result.velocity, truth.x[:, None], truth.z
    found, true = (cumulative_trapezoid(1 / own(x, z), z, initial=0) for own in (model, truth))
    depth = np.array([np.interp(t, own, z) - z for t, own in zip(true, found, strict=True)])
    eta = model.medium_at(x, z).eta - truth.medium.eta + 0 * truth.v
    depth, eta = (np.sqrt(np.mean(own[truth.scored] ** 2)) for own in (depth, eta))
    flatness = result.record["figures"].get("kirchhoff", {}).get("flatness", np.nan)
    trial = result.record["resolved"].get("anisotropy", {})
    return (
        f"{model.error(truth):.2f} %, {depth:.1f} m, eta {eta:.3f}, flatness {flatness:.3f}, "
        f"left-out gain {trial.get('left_out_gain', np.nan):.2f}"
    )


def lines(_):
    """The reference lines, from their traces."""
    for name, label, options in [
        ("shale", "with its well", {"constraints.wells": SHALE / "well.csv"}),
        ("shale", "with no well", {}),
        ("shale", "taken as isotropic", {"anisotropy.kind": "none"}),
        ("beds", "", {}),
        ("lens", "", {}),
    ]:
        result = macrovel.run(cases.REFERENCE / name / "line.sgy", options=options)
        truth = macrovel.read_model(cases.REFERENCE / name / "truth.npz")
        print(f"{name} {label}: {errors(result, truth)}", flush=True)


def traced_picks(truth, count, seed):
    """Return slope picks of random points on beds along which delta is constant, with noise."""
    random = np.random.default_rng(seed)
    nmo = macrovel.data.VelocityGrid(truth.x, truth.z, truth.v * truth.medium.nmo_ratio)
    splines = SplineModel.fit(nmo, truth.x[[0, -1]], truth.z[-1], (200, 70))
    model = in_medium(splines, truth, None, (200, 70))
    x, z = random.uniform([300, 250], [truth.x[-1] - 300, 2000], (count, 2)).T
    across, down = (model.delta.velocity(x, z, order) for order in ((1, 0), (0, 1)))
    dip = -np.arctan(across * down / (down**2 + 1e-12))
    opening, legs, arrived = random.uniform(0.1, 0.95, count), [], True
    for angle in (dip - opening, dip + opening):
        guess = z / model.velocity(x, z / 2) / np.cos(angle)
        rays, duration, reached = rays_to_surface(model, x, z, np.pi - angle, guess)
        station, slope = rays.end[:, 0], SurfaceWaves(model, *rays.end[:, [0, 2]].T).measured[0]
        legs.append((station, duration, slope))
        arrived &= reached & (station > truth.x[0]) & (station < truth.x[-1])
    (xs, ts, ps), (xr, tr, pr) = legs
    picks = SlopePicks(xs=xs, xr=xr, t=ts + tr, ps=ps, pr=pr)
    return cases.with_noise(picks[arrived & (np.abs(xr - xs) < 3800)], seed=seed)


def seeds(folder):
    """Other earths of the scenario, from ray-traced picks, each with one kind of well."""
    scenario = macrovel.Registry().get("scenario", "shale")
    for seed, column in enumerate(["v", "t", "t0", "v"]):
        experiment = scenario.build(scenario.options(seed=seed))
        earth, (x, z, v) = experiment.earth, experiment.well.values()
        one_way = np.interp(
            z, earth.z, cumulative_trapezoid(1 / earth(x[0], earth.z), earth.z, initial=0)
        )
        values, every = {"v": (v, 1), "t": (one_way, 30), "t0": (2 * one_way, 90)}[column]
        rows = np.column_stack([x, z, values])[::-every]
        np.savetxt(folder / "well.csv", rows, delimiter=",", header=f"x,z,{column}", comments="")
        picks = traced_picks(experiment.truth, 4000, seed)
        result = macrovel.run(picks, options={"constraints.wells": folder / "well.csv"})
        print(f"seed {seed}, a well of {column}: {errors(result, experiment.truth)}", flush=True)


def simulated(_):
    """One earth of the scenario, from its simulated traces and its log."""
    line, truth = cases.simulated("shale", 1)
    result = macrovel.run(line, options={"constraints.wells": line.with_name("shale-1-well.csv")})
    print(f"seed 1: {errors(result, macrovel.read_model(truth))}")


def cost(_):
    """The processor time of `joint` on the shale line's picks, with and without anisotropy."""
    picks = [macrovel.pick(name, SHALE / "line.sgy").picks for name in ("crs", "slopes")]
    seconds = {}
    for kind in ("auto", "none"):
        options = {"anisotropy.kind": kind, "constraints.wells": SHALE / "well.csv"}
        macrovel.run([own[::20] for own in picks], options=options)  # loads the kernels
        start = time.process_time()
        macrovel.run(picks, options=options)
        seconds[kind] = time.process_time() - start
    vti, isotropic = seconds.values()
    print(f"{vti:.0f} s against {isotropic:.0f} s: {vti / isotropic:.2f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["lines", "seeds", "simulated", "cost"]:
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part](Path(scratch))
