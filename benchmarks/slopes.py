"""The slope methods' figures in docs/accuracy.md: the two claims of Law and Trad."""

import multiprocessing
import resource
import time
import warnings

import numpy as np
from macrovel.kinematics import SlopePicks, Traveltimes
from scipy.ndimage import map_coordinates

import macrovel
from cases import exact_slopes, with_noise
from macrovel.data import VelocityGrid

METHODS = ("cdr", "stereo", "adjoint-slope")


def build(name, seed=0):
    scenario = macrovel.Registry().get("scenario", name)
    return scenario.build(scenario.options(seed=seed))


def noise():
    print("| Noise |", " | ".join(METHODS), "|")
    truths = [build("lenses", seed).truth for seed in (1, 2)]
    exact = [exact_slopes(truth, 1500) for truth in truths]
    for level in (0, 1, 3, 9):
        errors = [
            [
                macrovel.run(
                    with_noise(picks, level, 0), method=method, v0=truth.v[0, 0]
                ).velocity.error(truth)
                for method in METHODS
            ]
            for truth, picks in zip(truths, exact, strict=True)
        ]
        print(f"| {level} |", " | ".join(f"{e:.2f}" for e in np.mean(errors, axis=0)), "|")


def on_fixed_stations(truth, count):
    """Picks of random scatter points, between stations that are 100 m apart."""
    random, step = np.random.default_rng(0), 20.0
    x, z = np.arange(-100, 8101, step), np.arange(0, 3001, step)
    grid, stations = VelocityGrid(x, z, truth(x[:, None], z)), np.arange(0, 8001, 100.0)
    maps = [Traveltimes(grid, stations + k * step).times for k in (-1, 0, 1)]
    source, apart = random.integers(0, 61, count), random.integers(4, 21, count)
    middle = 100 * (source + apart / 2)
    depth = random.uniform(np.maximum(300, 70 * apart), 2600)
    across = np.clip(middle + 0.2 * depth * random.uniform(-1, 1, count), 0, 8000)
    legs = []
    for station in (source, source + apart):
        place = [station, (across + 100) / step, depth / step]
        before, at, after = (map_coordinates(times, place, order=1) for times in maps)
        legs.append((stations[station], at, (after - before) / (2 * step)))
    (xs, ts, ps), (xr, tr, pr) = legs
    return with_noise(SlopePicks(xs=xs, xr=xr, t=ts + tr, ps=ps, pr=pr), gross=0)


def cost(method, picks, v0):
    """Seconds for two iterations and peak megabytes, warm, in a process of its own."""
    warnings.simplefilter("ignore", UserWarning)
    options = {
        method: {"stages": 1, "iterations": 2, "spacing_x": 300, "spacing_z": 150, "depth": 3200}
    }
    macrovel.run(picks[:200], method=method, v0=v0, options=options)
    start = time.perf_counter()
    macrovel.run(picks, method=method, v0=v0, options=options)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def scaling():
    print("| Picks |", " | ".join(METHODS), "| (time over cdr's for 1,000 picks, peak MB)")
    truth, unit = build("lenses", 1).truth, None
    every = on_fixed_stations(truth, 100_000)
    for count in (1000, 10_000, 100_000):
        cells = []
        for method in METHODS:
            with multiprocessing.get_context("forkserver").Pool(1) as pool:
                seconds, memory = pool.apply(cost, (method, every[:count], truth.v[0, 0]))
            unit = unit or seconds
            cells.append(f"{seconds / unit:.1f}, {memory:.0f} MB")
        print(f"| {count:,} |", " | ".join(cells), "|")


def anomaly():
    experiment = build("anomaly")
    truth = experiment.truth
    start = VelocityGrid(truth.x, truth.z, np.tile(2200 + 0.25 * truth.z, (truth.x.size, 1)))

    def peak(grid):
        change = grid(truth.x[:, None], truth.z) - start.v
        i, j = np.unravel_index(change.argmax(), change.shape)
        return f"{change.max():.0f} m/s at ({truth.x[i]:.0f}, {truth.z[j]:.0f})"

    print("anomaly:", peak(truth))
    for name, options in (("first update", {"stages": 1, "iterations": 1}), ("final", {})):
        for method in METHODS:
            result = macrovel.run(
                experiment.picks, method=method, start=start, v0=2200, options={method: options}
            )
            print(f"  {method}, {name}: {peak(result.velocity)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    anomaly()
    noise()
    scaling()
