"""Long lines and many picks: the scale tables of docs/performance.md.

Usage: python benchmarks/scale.py [long_line] [large_file] [many_picks]
"""

import multiprocessing
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from macrovel.kinematics import shoot_wavefronts
from scipy.signal import resample_poly

import macrovel
from cases import REFERENCE, exact_slopes, with_noise
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.io import write_shots
from macrovel.models import SplineModel
from macrovel_comparison.isolation import peak_megabytes

LENS = REFERENCE / "lens/line.sgy"


def _measured(function, arguments, more):
    warnings.simplefilter("ignore", UserWarning)
    start = time.perf_counter()
    result = getattr(macrovel, function)(*arguments, **more)
    return time.perf_counter() - start, peak_megabytes(), getattr(result, "velocity", None)


def measured(function, *arguments, **more):
    """Return the seconds, peak megabytes and model of a call in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured, (function, arguments, more))


def tiled(path, copies, finer=1):
    """Write the lens line end to end, with `finer` times as many samples."""
    line = macrovel.read_line(LENS)
    groups = [np.flatnonzero(line.shot_x == x) for x in line.shot_positions]
    records = [resample_poly(line.read(group), finer, 1, axis=1) for group in groups]
    shots = tuple(
        Shot(line.shot_x[group[0]] + 8000 * copy, 0.0, line.receiver_x[group] + 8000 * copy)
        for copy in range(copies)
        for group in groups
    )
    survey = Survey(shots=shots, dt=line.dt / finer, samples=line.samples * finer, frequency=18)
    write_shots(path, survey, records * copies)
    return path


def long_line(folder):
    runs = [
        measured("run", tiled(folder / "line.sgy", n), folder / "out", force=True)
        for n in (1, 1, 10)
    ]
    (short, small, _), (long, large, _) = runs[1:]
    print(f"run: {short:.1f} s {small:.0f} MB; tenfold: {long / short:.1f} times, {large:.0f} MB")


def large_file(folder):
    path = tiled(folder / "line.sgy", 14, 8)
    for picker in ("slopes", "crs"):
        seconds, memory, _ = measured("pick", picker, path, folder / f"{picker}.csv")
        print(
            f"pick {picker} on {path.stat().st_size / 1e9:.1f} GB: {seconds:.0f} s, {memory:.0f} MB"
        )


def many_picks(_):
    x, z = np.arange(0, 48_001, 50.0), np.arange(0, 3001, 25.0)
    v = (1800 + 0.6 * z) * (1 + 0.06 * np.sin(x[:, None] / 700) * np.sin(np.pi * z / 2000))
    beds = np.linspace(400, 2600, 12)[:, None] + 80 * np.sin(x / 900)
    scored = np.outer((x > 2000) & (x < 46_000), z < 2500)
    truth, random = VelocityGrid(x, z, v, interfaces=beds, scored=scored), np.random.default_rng(0)
    along, level = random.uniform(0, 48_000, 203_000), random.choice(beds[:, 0], 203_000)
    model = SplineModel.fit(truth, (0, 48_000), 3000, (150, 75))
    waves = shoot_wavefronts(
        model, along, level + 80 * np.sin(along / 900), np.arctan(80 / 900 * np.cos(along / 900))
    )[:200_000]
    waves = replace(waves, m_nip=waves.m_nip * random.normal(1, 0.02, len(waves)))
    slopes = with_noise(exact_slopes(truth, 200_000))
    grid = {"spacing_x": 175, "spacing_z": 100, "depth": 3200, "iterations": 2}
    for method, picks in {"focusing": waves, "nip": waves, "cdr": slopes, "stereo": slopes}.items():
        if method in sys.argv[1:] or not {"focusing", "nip", "cdr", "stereo"} & set(sys.argv):
            seconds, memory, found = measured(
                "run", picks, method=method, v0=1800, options={method: grid}
            )
            size = (np.ptp(found.x) / 175 + 4) * (3200 / 100 + 4)
            print(
                f"{method}, {len(picks)} picks on {size:.0f} coefficients: "
                f"{seconds:.0f} s, {memory:.0f} MB, error {found.error(truth):.2f}"
            )


if __name__ == "__main__":
    for part in (long_line, large_file, many_picks) if LENS.exists() else (many_picks,):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
