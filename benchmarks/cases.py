"""The benchmarks' inputs. Simulated lines are kept in benchmarks/results/."""

import os
from pathlib import Path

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
