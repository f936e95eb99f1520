"""The benchmarks' inputs. Simulated lines are kept in benchmarks/results/."""

import os
import time
from pathlib import Path

import numpy as np

import macrovel

HERE = Path(__file__).parent
REFERENCE = Path(os.environ.get("MACROVEL_DATA", HERE / "../../shared/data"))


def simulated(scenario, seed=0):
    """Return the files of a scenario's line and truth."""
    line = HERE / "results" / f"{scenario}-{seed}.sgy"
    truth = line.with_name(f"{line.stem}-truth.npz")
    if not truth.exists():
        macrovel.simulate(scenario, line, options={f"{scenario}.seed": seed}, force=True)
    return line, truth


def median_seconds(*jobs, repeats=7):
    """Time warm jobs in turn, so that a change of load meets them all alike."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for row in seconds:
        for number, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[number] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0)
