"""The benchmarks' inputs. Simulated lines are kept in benchmarks/results/."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from macrovel.kinematics import SlopePicks, rays_to_surface
from scipy.ndimage import gaussian_filter

import macrovel
from macrovel.models import SplineModel
from macrovel.pipeline.comparison.scoring import on_truth

HERE = Path(__file__).parent
REFERENCE = Path(os.environ.get("MACROVEL_DATA", HERE / "../../shared/data"))


def simulated(scenario, seed=0, options=None):
    """Return the files of a scenario's line and truth."""
    options = {f"{scenario}.seed": seed} | (options or {})
    line = HERE / "results" / ("-".join(map(str, [scenario, *options.values()])) + ".sgy")
    truth = line.with_name(f"{line.stem}-truth.npz")
    if not truth.exists():
        macrovel.simulate(scenario, line, options=options, force=True)
    return line, truth


def depth_errors(grid, truth):
    """Return ``[x, z]``: how much too deep the model puts each true point's vertical time, m."""
    below = truth.z > np.reshape(truth.arrays.get("surface", 0), (-1, 1))
    found, true = (np.cumsum(below / v, axis=1) for v in (on_truth(grid, truth), truth.v))
    columns = zip(true, found, strict=True)
    return np.array([np.interp(time, own, truth.z) for time, own in columns]) - truth.z


def marmousi():
    """Return the file of a streamer line over the Marmousi model."""
    line = HERE / "results/marmousi.sgy"
    if not line.exists():
        macrovel.simulate(
            REFERENCE / "models/marmousi.npz", line, options={"survey.far_offset": 3000}
        )
    return line


def marmousi_error(grid, sigma=300):
    """Both are smoothed in slowness over `sigma` m, and scored to 2 km down from x = 2 to 8 km."""
    truth = macrovel.read_model(REFERENCE / "models/marmousi.npz")
    found, true = (
        1 / gaussian_filter(1 / v, sigma / np.array(truth.spacing), mode="nearest")
        for v in (grid(truth.x[:, None], truth.z), truth.v)
    )
    region = np.outer((truth.x >= 2000) & (truth.x <= 8000), truth.z <= 2000)
    return 100 * np.sqrt(np.mean((found / true - 1)[region] ** 2))


def median_seconds(*jobs, repeats=7):
    """Time warm jobs in turn, so that a change of load meets them all alike."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for row in seconds:
        for number, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[number] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0)


def exact_slopes(truth, count, seed=0):
    """Return slope picks of random points on a truth's interfaces, by shooting both rays up."""
    random = np.random.default_rng(seed)
    model = SplineModel.fit(truth, truth.x[[0, -1]], truth.z[-1], (150, 75))
    bed, column = (random.integers(size, size=3 * count) for size in truth.interfaces.shape)
    x, z = truth.x[column], truth.interfaces[bed, column]
    dip = np.arctan(np.gradient(truth.interfaces, truth.x, axis=1))[bed, column]
    opening = np.arctan(random.uniform(150, np.minimum(1200, 0.8 * z)) / z)
    legs, arrived = [], np.ones(x.size, bool)
    for angle in (dip - opening, dip + opening):
        guess = z / model.velocity(x, z / 2) / np.cos(angle)
        rays, time, reached = rays_to_surface(model, x, z, np.pi - angle, guess)
        station = rays.end[:, 0]
        legs.append((station, time, np.sin(rays.end[:, 2]) / model.velocity(station, 0.0)))
        arrived &= reached & (station > truth.x[0]) & (station < truth.x[-1])
    (xs, ts, ps), (xr, tr, pr) = legs
    return SlopePicks(xs=xs, xr=xr, t=ts + tr, ps=ps, pr=pr)[arrived][:count]


def with_noise(picks, level=1.0, gross=0.1, seed=0):
    """Add `level` times 2 ms and 3e-6 s/m; put both slopes of the share `gross` 15 to 50 % off."""
    random, count = np.random.default_rng(seed), len(picks)
    bad = random.random(count) < gross
    slopes = {
        name: getattr(picks, name)
        * (1 + bad * random.choice([-1, 1], count) * random.uniform(0.15, 0.5, count))
        + random.normal(0, 3e-6 * level, count)
        for name in ("ps", "pr")
    }
    return replace(picks, t=picks.t + random.normal(0, 0.002 * level, count), **slopes)
