"""Ours beside a peer, in one run: the tables of docs/performance.md. Run it on an idle machine.

Usage: python benchmarks/speed.py [PART ...]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

# PyLops compiles serial kernels unless this is set.
os.environ.setdefault("NUMBA_NUM_THREADS", "2")

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import macrovel
import peers
from cases import REFERENCE, median_seconds
from macrovel.app.contestant import peak_megabytes
from macrovel.conditioning import condition
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.kinematics import Rays, Traveltimes
from macrovel.picking import read_gather
from macrovel_acoustic.mesh import make_mesh
from macrovel_acoustic.wavelets import ricker
from macrovel_crs.plan import make_plan
from macrovel_kirchhoff.operator import KirchhoffDepth
from macrovel_slopes.operator import SlantStack
from macrovel_time_fwi.operator import KirchhoffTime

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import earths

LENS = REFERENCE / "lens"
REGISTRY = macrovel.Registry()


@contextmanager
def on(count):
    numba.set_num_threads(count)
    yield
    numba.set_num_threads(2)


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

    with tempfile.TemporaryDirectory() as out:
        arguments = ["run", LENS / "line.sgy", "--out", out, "--force", "--quiet"]
        ours, peer = median_seconds(partial(command, *arguments), simulate, repeats=3)
        error = macrovel.read_model(Path(out, "velocity.npz")).error(truth)
    peer *= line.shot_positions.size / line.shot_positions[::16].size
    report("run", ours, peer, f"its error is {error:.2f} %")


def command(*arguments):
    subprocess.run([sys.executable, "-m", "macrovel", *arguments], check=True, capture_output=True)


def commands():
    calls = [["--help"], ["plugins", "list"], ["info", LENS / "line.sgy"]]
    for call, seconds in zip(
        calls, median_seconds(*(partial(command, *c) for c in calls)), strict=True
    ):
        print(f"{call[0]}: {seconds:.2f} s")


def eikonal_case():
    x, z = 10.0 * np.arange(1201), 10.0 * np.arange(401)
    return VelocityGrid(x, z, np.tile(1500 + 0.6 * z, (x.size, 1))), np.arange(100, 1200, 140)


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


def kirchhoff_pair(ours):
    """21 shots on 201 fixed receivers, with amplitudes and an aperture."""
    from pylops.waveeqprocessing import Kirchhoff

    x, z, time = 10.0 * np.arange(300), 8.0 * np.arange(375), 0.004 * np.arange(750)
    source, receiver = np.linspace(500, 2500, 21), np.linspace(500, 2500, 201)
    if ours:
        stations = np.repeat(source, 201), np.tile(receiver, 21)
        return KirchhoffTime(*stations, 750, 0.004, x, z / 1000, 2000.0, aperture=3000)
    places = (np.array([along, 0 * along]) for along in (source, receiver))
    features = {"mode": "analytic", "dynamic": True, "engine": "numba"}
    return Kirchhoff(z, x, time, *places, 2000.0, np.ones(1), 0, **features)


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


def slant_case():
    y, slopes = 10.0 * (np.arange(200) - 99.5), np.linspace(-4e-4, 4e-4, 200)
    traces = ricker(0.004 * np.arange(1000) - 2 - 2e-4 * y[:, None], 20).astype(np.float32)
    return y, slopes, traces, SlantStack(y, 0.0, 1000, 0.004, slopes, 0.0, rho=False)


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


def crs_case():
    line, picker = (
        condition(earths.plane_line(0.3), None, Context(v0=2000)),
        REGISTRY.get("picker", "crs"),
    )
    return line, picker, lambda: picker.pick(line, picker.options(), Context(v0=2000)).picks


def crs():
    line, picker, ours = crs_case()
    plan, picks = make_plan(line, picker.options(), Context(v0=2000)), ours()
    times = [2 * earths.plane_distance(picks.x, *plane) / 2000 for plane in earths.PLANES]
    dips = np.array(earths.PLANES)[np.abs(times - picks.t0).argmin(axis=0), 1]
    column = np.abs(plan.x - picks.x[:, None]).argmin(axis=1)

    def peer(levels):
        gather, slowness = (
            read_gather(line, -np.inf, np.inf),
            plan.ratios / plan.guide[:, None] ** 2,
        )
        layout = (plan.x, plan.width, plan.reach, slowness, plan.slopes, levels)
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


def simulation_case(shots):
    earth, simulator = earths.lens_truth(), REGISTRY.get("simulator", "acoustic")
    places = np.linspace(3000, 4000, shots)
    spreads = tuple(Shot(x, 0.0, x - np.arange(100, 2001, 20.0)) for x in places)
    survey, options = (
        Survey(shots=spreads, dt=0.004, samples=500, frequency=18),
        simulator.options(spacing=10),
    )
    return (
        make_mesh(earth, survey, options),
        survey,
        lambda: list(simulator.shots(earth, survey, options, Context())),
    )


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


def ray_case():
    model, random = earths.lens_model((250, 125)), np.random.default_rng(0)
    x, angle = random.uniform(1000, 4000, 50_000), random.uniform(-0.3, 0.3, 50_000)
    return partial(Rays, model, x, 0.0, angle, 0.8, steps=30)


def depth_case():
    line = earths.plane_line()
    x, z = np.arange(-500, 2400, 5.0), np.arange(0, 1600, 4.0)
    pair = KirchhoffDepth(
        earths.lens_truth(),
        line.source_x,
        line.receiver_x,
        line.samples,
        line.dt,
        x,
        z,
        angle=np.pi / 2,
        aperture=4000,
    )
    return pair, partial(pair.rmatvec, line.read(np.arange(len(line))).ravel())


def threads():
    line, slopes = crs_case()[0], REGISTRY.get("picker", "slopes")
    pair, (*_, traces, stack) = kirchhoff_pair(True), slant_case()
    square = np.ones((1500, 1500), np.float32)
    jobs = {
        "rays": ray_case(),
        "CRS": crs_case()[2],
        "slant stack": lambda: [stack.matvec(traces.ravel()) for _ in range(50)],
        "slope picker": lambda: slopes.pick(line, slopes.options(), Context(v0=2000)),
        "depth migration": depth_case()[1],
        "time migration": partial(pair.rmatvec, np.ones(pair.shape[0])),
        "a matrix product, as a control": lambda: square @ square,
    }

    def held(count, name):
        with on(count), threadpool_limits(count if "control" in name else 1, "blas"):
            jobs[name]()

    for name in jobs:
        two, one = median_seconds(partial(held, 2, name), partial(held, 1, name), repeats=5)
        print(f"{name} on two threads: {one / two:.2f} times faster ({two:.3g} s)")


def limits():
    """Each kernel's rate on one core. The operations are counted by hand from its inner loop."""
    arrays, peak = np.ones((3, 40_000_000)), {}
    (grid, columns), (*_, traces, stack) = eikonal_case(), slant_case()
    pair, (depth, migrate), (mesh, survey, shots) = (
        kirchhoff_pair(True),
        depth_case(),
        simulation_case(40),
    )
    steps = (survey.samples + 3 * mesh.lead) * mesh.substeps
    events = read_gather(crs_case()[0], -np.inf, np.inf)
    from macrovel_crs.scans import velocity_panels

    trials, x = np.full((200, 50), 2000.0**-2), np.arange(-600, 2400, 25.0)
    scan = partial(velocity_panels, events, x, 12.5, trials, np.full(200, 2000.0), 2)
    kernels = {
        "slant stack": (partial(stack.matvec, traces.ravel()), 200 * 200 * 1000, 4, "f4"),
        "acoustic stencil": (shots, 40 * mesh.v.size * steps, 26, "f4"),
        "depth migration": (migrate, depth.shape[1] * depth.dimsd[0], 22, "f4"),
        "time migration": (
            partial(pair.rmatvec, np.ones(pair.shape[0])),
            pair.shape[1] * 4221,
            33,
            "f8",
        ),
        "rays": (ray_case(), 50_000 * 30 * 4, 520, "f8"),
        "CRS velocity scan": (scan, len(events.traces) * trials.size, 20, "f8"),
        "eikonal": (
            partial(Traveltimes, grid, grid.x[columns]),
            columns.size * grid.v.size,
            100,
            "f8",
        ),
    }
    with on(1):
        for kind in ("f4", "f8"):
            square = np.ones((2000, 2000), kind)
            peak[kind] = 2 * 2000**3 / median_seconds(partial(np.matmul, square, square))[0]
        memory = arrays.nbytes / median_seconds(partial(peers.triad, *arrays))[0]
        print(
            f"limits: {peak['f4'] / 1e9:.0f} and {peak['f8'] / 1e9:.0f} Gflop/s, "
            f"{memory / 1e9:.0f} GB/s"
        )
        for name, (job, units, operations, kind) in kernels.items():
            rate = units / median_seconds(job, repeats=3)[0]
            print(
                f"{name}: {1e9 / rate:.2f} ns a unit, "
                f"{100 * rate * operations / peak[kind]:.0f} % of {kind}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = (eikonal, kirchhoff, slant_stack, crs, simulate, threads, limits)
    with threadpool_limits(1, "blas"):
        for part in (whole_run, commands, *parts) if LENS.exists() else parts:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
