"""Every method on every scenario that it fits: the table of docs/methods.md.

Each scenario's comparison is kept in benchmarks/results/; delete it there to run it again.
"""

import json
import sys
import warnings

import numpy as np

import macrovel
from cases import HERE, simulated

# With their default effort, these two would take five times as long as all the others together.
OPTIONS = {"fwi": {"shots": 6, "iterations": 4}, "time-fwi": {"iterations": 2}}


def rows_of(scenario):
    out = HERE / "results" / f"compare-{scenario}"
    if not (out / "record.json").exists():
        line, truth = simulated(scenario)
        macrovel.compare(line, out, truth=truth, options=OPTIONS)
    return {row["method"]: row for row in json.loads((out / "compare.json").read_text())}


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    registry = macrovel.Registry()
    scenarios, methods = sys.argv[1:] or registry.names("scenario"), registry.names("method")
    tables = [rows_of(scenario) for scenario in scenarios]
    errors = np.array([[t[m]["rms_error_percent"] or np.nan for t in tables] for m in methods])
    shared = np.isfinite(errors).sum(axis=0) > len(methods) / 2
    with np.errstate(invalid="ignore"):
        behind = np.exp(np.nanmean(np.log(errors / np.nanmin(errors, axis=0))[:, shared], axis=1))
    print("| Method | Over the best |", " | ".join(scenarios), "|")
    print("|---" * (len(scenarios) + 2) + "|")
    for row in np.argsort(behind):
        cells = [f"{error:.2f}" if np.isfinite(error) else "" for error in errors[row]]
        print(f"| `{methods[row]}` | {behind[row]:.2f} |", " | ".join(cells), "|")
