"""Long lines and many picks: the scale tables of docs/performance.md.

Usage: python benchmarks/scale.py [land] [marine] [large_file] [many_picks]
"""

import json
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
from macrovel.pipeline.comparison.isolation import peak_megabytes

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


def tiled(source, path, copies, finer=1):
    """Write a line end to end, with `finer` times as many samples."""
    line = macrovel.read_line(source)
    groups = [np.flatnonzero(line.shot_x == x) for x in line.shot_positions]
    length = np.ptp(line.shot_x) + np.diff(line.shot_positions).max()
    ground, buried, receiver_z = (
        np.zeros(len(line)) if own is None else own
        for own in (line.source_elevation, line.source_depth, line.receiver_elevation)
    )
    shots = tuple(
        Shot(
            line.shot_x[group[0]] + length * copy,
            buried[group[0]] - ground[group[0]],
            line.receiver_x[group] + length * copy,
            -receiver_z[group],
            ground=-ground[group[0]],
        )
        for copy in range(copies)
        for group in groups
    )
    records = [resample_poly(line.read(group), finer, 1, axis=1) for group in groups]
    survey = Survey(shots=shots, dt=line.dt / finer, samples=line.samples * finer, frequency=18)
    write_shots(path, survey, records * copies)
    return path


def tenfold(name, folder):
    """A default run, with its report. Run `macrovel warm-up` first."""
    runs = []
    for copies in (1, 10):
        line = tiled(REFERENCE / name / "line.sgy", folder / "line.sgy", copies)
        seconds, memory, _ = measured("run", line, folder / "out", force=True)
        record = json.loads((folder / "out/run.json").read_text())
        passes = len(record.get("passes", [0])) - 1
        print(f"{name} x {copies}: {seconds:.0f} s, {memory:.0f} MB, passes of the loop: {passes}")
        print(record["seconds"], flush=True)
        runs.append(seconds)
    print(f"{name}: ten times the line takes {runs[1] / runs[0]:.1f} times as long", flush=True)


def land(folder):
    tenfold("land", folder)


def marine(folder):
    tenfold("marine", folder)


def large_file(folder):
    path = tiled(LENS, folder / "line.sgy", 14, 8)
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
    for part in (land, marine, large_file, many_picks) if LENS.exists() else (many_picks,):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
