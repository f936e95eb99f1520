"""Ours beside a peer, in one run: the tables of docs/performance.md. Run it on an idle machine.

Usage: python benchmarks/speed.py [PART ...]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

# PyLops compiles serial kernels unless this is set.
os.environ.setdefault("NUMBA_NUM_THREADS", "2")

import numpy as np
from macrovel.kinematics import Traveltimes
from threadpoolctl import threadpool_limits

import macrovel
import peers
from cases import REFERENCE, median_seconds
from macrovel.data import Shot, Survey
from macrovel.hooks import Context
from macrovel.pipeline.comparison.isolation import peak_megabytes
from macrovel_acoustic.wavelets import ricker
from macrovel_crs import search
from macrovel_crs.plan import make_plan
from macrovel_crs.stretches import Stretches
from macrovel_picking import read_gather
from workloads import (
    crs_case,
    eikonal_case,
    kirchhoff_pair,
    on,
    simulation_case,
    slant_case,
)

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import earths

LENS = REFERENCE / "lens"


def report(job, ours, peer, agreement):
    print(f"{job}: {peer / ours:.2f} times faster ({ours:.3g} s, {peer:.3g} s); {agreement}")


def likeness(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


def whole_run():
    line, truth = macrovel.read_line(LENS / "line.sgy"), macrovel.read_model(LENS / "truth.npz")
    x, z = (np.arange(axis[0] - 300, axis[-1] + 301, 10.0) for axis in (truth.x, truth.z))
    v = truth(x[:, None], z)
    dt = 0.5 * 10 / v.max()
    steps, corner = round(line.dt * line.samples / dt), [x[0], z[0]]
    shot, wavelet = (
        peers.bare_devito(v, 10.0, dt, steps, 96, 2),
        ricker(dt * np.arange(steps) - 0.08, 18),
    )

    def simulate():
        # Every shot costs the same, so each sixteenth is timed.
        for source in line.shot_positions[::16]:
            stations = np.resize(line.receiver_x[line.shot_x == source], 96)
            shot(
                wavelet,
                np.array([source, 0]) - corner,
                np.column_stack([stations, 0 * stations]) - corner,
            )

    simulator = macrovel.Registry().get("simulator", "acoustic")
    sources = line.shot_positions[::16]
    spreads = tuple(Shot(own, 0.0, line.receiver_x[line.shot_x == own]) for own in sources)

    def windowed(shots):
        """Our own simulator, which takes only the part of the model that a shot needs."""
        survey = Survey(shots=shots, dt=line.dt, samples=line.samples, frequency=18)
        list(simulator.shots(truth, survey, simulator.options(spacing=10), Context()))

    with tempfile.TemporaryDirectory() as out:
        arguments = ["run", LENS / "line.sgy", "--out", out, "--force", "--quiet"]
        once, twice = (partial(windowed, spreads * count) for count in (1, 2))
        jobs = partial(command, *arguments), simulate, once, twice
        ours, bare, once, twice = median_seconds(*jobs, repeats=3)
        error = macrovel.read_model(Path(out, "velocity.npz")).error(truth)
    share = line.shot_positions.size / sources.size
    bare, own = share * bare, once + (share - 1) * (twice - once)  # it is set up only once
    said = f"Devito takes {bare:.0f} s and our simulator {own:.0f} s; the error is {error:.2f} %"
    report("run", ours, min(bare, own), said)


def command(*arguments):
    subprocess.run([sys.executable, "-m", "macrovel", *arguments], check=True, capture_output=True)


def commands():
    calls = [["--help"], ["plugins", "list"], ["info", LENS / "line.sgy"]]
    for call, seconds in zip(
        calls, median_seconds(*(partial(command, *c) for c in calls)), strict=True
    ):
        print(f"{call[0]}: {seconds:.2f} s")


def eikonal():
    import eikonalfm

    grid, columns = eikonal_case()
    v = np.array(grid.v)

    def peer():
        return [
            eikonalfm.factored_fast_marching(v, (column, 0), (10, 10), 2)
            * eikonalfm.distance(v.shape, (10, 10), (column, 0), indexing="ij")
            for column in columns
        ]

    def ours():
        return Traveltimes(grid, grid.x[columns]).times

    square = (grid.x - grid.x[columns, None])[:, :, None] ** 2 + grid.z**2
    exact = np.arccosh(1 + 0.36 * square / (2 * 1500 * grid.v)) / 0.6
    # Further out, the exact rays dive below the grid.
    inside = np.abs(grid.x - grid.x[columns, None]) < 5500
    errors = [1000 * np.abs(job() - exact)[inside].max() for job in (ours, peer)]
    with on(1):
        report(
            "eikonal",
            *median_seconds(ours, peer),
            "worst errors {:.3f} and {:.3f} ms".format(*errors),
        )


def kirchhoff_memory(ours):
    warnings.simplefilter("ignore")
    import pylops.waveeqprocessing  # noqa: F401

    before = peak_megabytes()
    pair = kirchhoff_pair(ours)
    pair.rmatvec(pair.matvec(np.ones(pair.shape[1], pair.dtype)))
    return peak_megabytes() - before, peak_megabytes()


def kirchhoff():
    pairs, image = [kirchhoff_pair(ours) for ours in (True, False)], np.zeros((300, 375))
    image[150, 150] = 1
    times = [np.abs(pair @ image.ravel()).reshape(-1, 750).argmax(axis=1) for pair in pairs]
    agreement = f"a point's times differ by {np.abs(times[0] - times[1]).max()} samples at most"
    random = np.random.default_rng(0)
    for name, size in (("matvec", 1), ("rmatvec", 0)):
        jobs = [
            partial(getattr(p, name), random.standard_normal(p.shape[size]).astype(p.dtype))
            for p in pairs
        ]
        report(f"Kirchhoff {name}", *median_seconds(*jobs, repeats=3), agreement)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (ours, whole), (peer, theirs) = pool.map(kirchhoff_memory, (True, False), 1)
    print(f"Kirchhoff: {ours:.0f} and {peer:.0f} MB; whole processes {whole:.0f} and {theirs:.0f}")


def slant_stack():
    from pylops.signalprocessing import Radon2D

    y, slopes, traces, ours = slant_case()
    peer = Radon2D(0.004 * np.arange(1000), y, slopes, engine="numba", dtype="float32").H
    jobs = [partial(operator.matvec, traces.ravel()) for operator in (ours, peer)]
    report(
        "slant stack",
        *median_seconds(*jobs),
        f"correlation {likeness(*(job() for job in jobs)):.4f}",
    )


def crs():
    line, picker, ours = crs_case()
    with mock.patch.object(search, "refine", wraps=search.refine) as refine:
        plan, picks = make_plan(Stretches(line), picker.options(), Context(v0=2000)), ours()
    # The peer refines only where we do, and is told so for nothing.
    x, t0 = np.concatenate([call.args[1][:, :2] for call in refine.call_args_list]).T
    events = np.zeros((plan.x.size, line.samples), bool)
    rows = np.clip(np.nan_to_num(t0 / line.dt).round().astype(int), 1, line.samples - 1)
    events[np.abs(plan.x - x[:, None]).argmin(axis=1), rows] = True
    times = [2 * earths.plane_distance(picks.x, *plane) / 2000 for plane in earths.PLANES]
    dips = np.array(earths.PLANES)[np.abs(times - picks.t0).argmin(axis=0), 1]
    column = np.abs(plan.x - picks.x[:, None]).argmin(axis=1)

    def peer(levels):
        gather, slowness = (
            read_gather(line, -np.inf, np.inf),
            plan.ratios / plan.guide[:, None] ** 2,
        )
        layout = (plan.x, plan.width, plan.reach, slowness, plan.slopes, events, levels)
        return peers.crs_grid_search(*gather[:4], *layout)[column, row, 2]

    row = np.round(picks.t0 / line.dt).astype(int)

    def error(m_nip, t0):
        return 100 * np.median(np.abs(m_nip * t0 * 2000**2 / 2 / np.cos(dips) ** 2 - 1))

    wanted = error(picks.m_nip, picks.t0)
    for levels in range(1, 6):
        if (reached := error(peer(levels), row * line.dt)) < 1.2 * wanted:
            break
    agreement = f"m_nip is off by {wanted:.2f} and {reached:.2f} %, on {levels} levels"
    report("CRS", *median_seconds(ours, partial(peer, levels), repeats=3), agreement)


def simulate():
    mesh, survey, ours = simulation_case(60)
    steps, lead = (survey.samples + mesh.lead) * mesh.substeps, mesh.lead * mesh.substeps
    wavelet = ricker(mesh.dt * (np.arange(steps) - lead), 18)

    def peer():
        shot, corner = (
            peers.bare_devito(mesh.v, 10.0, mesh.dt, steps, 96, 1),
            [mesh.x[0], mesh.z[0]],
        )
        return [
            shot(
                wavelet,
                np.array([own.x, 0]) - corner,
                np.column_stack([own.receiver_x, np.zeros(96)]) - corner,
            )[:, lead :: mesh.substeps]
            for own in survey.shots
        ]

    assert mesh.width == mesh.x.size
    with on(1):
        report(
            "simulate",
            *median_seconds(ours, peer, repeats=3),
            f"correlation {likeness(ours(), peer()):.3f}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = (eikonal, kirchhoff, slant_stack, crs, simulate)
    with threadpool_limits(1, "blas"):
        for part in (whole_run, commands, *parts) if LENS.exists() else parts:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
