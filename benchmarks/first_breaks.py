"""First breaks against published picks, and against the land line's true earth.

python benchmarks/first_breaks.py
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np

import macrovel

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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for case in (seg2, eubabrunn, danube, land):
        print(case.__name__)
        case()
