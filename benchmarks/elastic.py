"""Default runs on elastic lines: docs/accuracy.md.

Usage: python benchmarks/elastic.py [lines] [seeds]
"""

import sys
import warnings

import numpy as np

import macrovel
from cases import REFERENCE, depth_errors, on_truth, simulated

LINES = ("groundroll/line", "groundroll/vibrator", "shelf/line", "shelf-hard/line")
# The first eight were in view when the processing was designed.
SEEDS = {
    1: "minimum-phase",
    2: 40,
    3: "sweep",
    4: 100,
    5: "minimum-phase",
    6: 60,
    7: "sweep",
    8: 140,
    9: "minimum-phase",
    10: 25,
    11: "sweep",
    12: 80,
}


def show(name, line, truth):
    grid, truth = macrovel.run(line).velocity, macrovel.read_model(truth)
    depth = np.sqrt(np.mean(depth_errors(grid, truth)[truth.scored] ** 2))
    within = np.abs(on_truth(grid, truth) - truth.v) < 2 * on_truth(grid, truth, grid.std)
    print(
        f"{name:24}{grid.verdict:9} error {grid.error(truth):.2f} %, depth {depth:.1f} m, "
        f"{100 * within[truth.scored].mean():.0f} % within two std",
        flush=True,
    )


def lines():
    for name in LINES:
        line = REFERENCE / f"{name}.sgy"
        show(name, line, line.with_name("truth.npz"))


def seeds():
    """Each has a wavelet if it is on land, and else a water depth."""
    for seed, form in SEEDS.items():
        scenario, options = "streamer", {"streamer.water_depth": form}
        if isinstance(form, str):
            scenario, options = "land", {"survey.wavelet": form}
        options[f"{scenario}.elastic"] = True
        show(f"{scenario} {seed}, {form}", *simulated(scenario, seed, options))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (lines, seeds):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
