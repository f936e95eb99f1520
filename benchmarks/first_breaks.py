"""First breaks against published picks, the land line's true earth, and soil as slow as sound.

python benchmarks/first_breaks.py
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np

import macrovel
from macrovel.data import Line

DATA = Path(os.environ.get("MACROVEL_DATA", "../shared/data"))
FIELD = DATA / "field"


def pick(files, **options):
    """Pick a line with no more processing than the picker needs."""
    start = time.process_time()
    options["processing.steps"] = "spectrum,debias,direct-wave"
    picks = macrovel.pick("first-breaks", files, options=options).picks
    print(f"  {len(picks)} picks in {time.process_time() - start:.1f} s of processor time")
    return picks


def compare(picks, rows, published, limit):
    """`rows` are those of our picks for each published time, or -1. Gap and lag are medians."""
    gaps = 1000 * (picks.t[rows] - published)[rows >= 0]
    print(
        f"  {np.mean(rows >= 0):.1%} of {rows.size} made; gap {np.median(abs(gaps)):.2f} ms; "
        f"{np.mean(abs(gaps) <= limit):.1%} within {limit} ms; lag {np.median(gaps):+.2f} ms"
    )


def matching(ours, theirs):
    index = {key: row for row, key in enumerate(ours)}
    return np.array([index.get(key, -1) for key in theirs])


def seg2():
    folder = FIELD / "seg2"
    picks = pick(sorted(folder.glob("*.dat")), **{"input.topography": f"{folder}/topography.txt"})
    published = macrovel.read_picks(folder / "picks.sgt")
    keys = (np.round(own.xs + 1j * own.xr, 1) for own in (picks, published))
    compare(picks, matching(*keys), published.t, 4)


def eubabrunn():
    picks = pick(FIELD / "eubabrunn.sgy")
    shot, channel, t = np.loadtxt(FIELD / "eubabrunn-picks.csv", delimiter=",", skiprows=1).T
    compare(picks, matching(picks.shot + 1j * picks.channel, shot + 1j * channel), t, 8)


def danube():
    grid = macrovel.run(pick(FIELD / "danube.sgy")).velocity
    burial = grid.z - grid.arrays["surface"][:, None]
    for top, base in ((0, 3), (8, 12), (12, 30)):
        lit = grid.seen & (burial >= top) & (burial <= base)
        print(f"  {np.median(grid.v[lit]):.0f} m/s from {top} to {base} m, where rays pass")


def land():
    picks, truth = pick(DATA / "land/line.sgy"), macrovel.read_model(DATA / "land/truth.npz")
    far = np.abs(picks.offset) > 300
    ahead = picks.t[far] < 0.8 * np.abs(picks.offset[far]) / 1000
    print(f"  {ahead.mean():.1%} of those beyond 300 m are well before the direct wave")
    x, burial = truth.x[(truth.x >= 500) & (truth.x <= 7500)], np.arange(0.25, 250, 0.5)
    times = []
    for grid in (macrovel.run(picks).velocity, truth):
        ground = np.interp(x, grid.x, grid.arrays["surface"])
        times.append(250 * np.mean(1 / grid(x[:, None], ground[:, None] + burial), axis=1))
    gaps = 1000 * (times[0] - times[1])
    print(
        f"  vertical time to 250 m: {np.sqrt(np.mean(gaps**2)):.1f} ms RMS, {gaps.mean():+.1f} mean"
    )


def blow(time, frequency):
    """Berlage's causal wavelet, with a peak of about one."""
    cycles = np.maximum(time * frequency, 0)
    return 5.5 * cycles * np.exp(-2.2 * cycles) * np.sin(2 * np.pi * cycles)


def slow_soil(random):
    """Return five shots into 24 geophones, and the times of the ground's and the air's waves."""
    soil, spacing = random.choice([150, 180, 220, 260, 290, 335, 345]), random.choice([1, 2, 3])
    thickness, frequency = min(random.uniform(2.5, 8), 3 * spacing), random.uniform(35, 70)
    shots, stations = np.array([-0.5, 5.5, 11.5, 17.5, 23.5]), np.arange(24.0)
    xs, xr = (spacing * own.reshape(-1, 1) for own in np.meshgrid(shots, stations, indexing="ij"))
    distance, time = abs(xr - xs), 0.00025 * np.arange(1200)
    head = distance / 1800 + 2 * thickness * np.sqrt(soil**-2.0 - 1800**-2.0)
    first = np.minimum(distance / soil, head)
    traces = blow(time - first, frequency * (1 + 0.4 * np.exp(-distance / 8)))
    roll = blow(time - distance / (0.45 * soil), frequency / 2)
    traces += random.choice([0, 5]) * (distance > 4) * roll
    traces += random.choice([0.003, 0.02]) * random.standard_normal(traces.shape)
    # Wind carries the air wave, and each geophone couples to it in its own way.
    sound = distance / (random.uniform(330, 348) + random.uniform(-3, 3) * np.sign(xr - xs))
    since = np.maximum(time - sound - random.normal(0, 0.0002, xs.shape), 0)
    pitch = random.uniform(2.5, 6) * frequency * random.uniform(0.85, 1.15, xs.shape)
    ringing = np.sin(2 * np.pi * pitch * since) * np.exp(-since / 0.005)
    air = random.choice([blow(since, pitch), -blow(since, pitch), abs(blow(since, pitch)), ringing])
    strength = random.choice([0.1, 0.3, 1, 3]) * (soil < 300 or random.random() < 0.3)
    traces += strength * random.lognormal(0, 0.3, xs.shape) * air
    numbers = {"shot": np.repeat(np.arange(5), 24), "channel": np.tile(stations, 5)}
    line = Line.from_array(traces, xs.ravel(), xr.ravel(), 0.00025, **numbers)
    return line, first.ravel(), sound.ravel()


def air_wave():
    options = {"processing.steps": "spectrum,debias,direct-wave", "first-breaks.tomography": False}
    made, wrong, on_air = np.zeros((3, 60), int)
    for seed in range(60):
        line, first, sound = slow_soil(np.random.default_rng(seed))
        try:
            picks = macrovel.pick("first-breaks", line, options=options).picks
        except macrovel.InputError:
            print(f"  seed {seed} has no picks")
            continue
        traces = (24 * picks.shot + picks.channel).astype(int)
        off = abs(picks.t - first[traces]) > 0.003
        made[seed], wrong[seed] = len(picks), off.sum()
        on_air[seed] = np.sum(off & (abs(picks.t - sound[traces]) < 0.003))
    print(
        f"  {made.mean() / 120:.1%} of the traces are picked, {wrong.sum() / made.sum():.1%} of "
        f"them over 3 ms off; {np.sum(on_air >= 5)} of 60 lines have five picks on the air wave"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for case in (seg2, eubabrunn, danube, land, air_wave):
        print(case.__name__)
        case()
