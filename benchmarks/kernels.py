"""The hot kernels on two threads, and against the machine's limits: docs/performance.md.

Usage: python benchmarks/kernels.py [threads] [limits]
"""

import sys
import warnings
from functools import partial

import numpy as np
from macrovel.kinematics import Traveltimes
from threadpoolctl import threadpool_limits

import peers
from cases import median_seconds
from macrovel.hooks import Context
from macrovel_crs.scans import velocity_panels
from macrovel_picking import read_gather
from workloads import (
    REGISTRY,
    crs_case,
    depth_case,
    eikonal_case,
    kirchhoff_pair,
    on,
    ray_case,
    simulation_case,
    slant_case,
)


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
        "CRS velocity scan": (scan, len(events.traces) * trials.size, 20, "f4"),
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
    with threadpool_limits(1, "blas"):
        for part in (threads, limits):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part()
