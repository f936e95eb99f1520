"""What the migration loop gains: benchmarks/loop.py [lines] [marmousi] [slow]."""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import macrovel
from cases import REFERENCE, marmousi, marmousi_error

BEDS = REFERENCE / "beds"


def show(name, result, error):
    print(name)
    for model, figures in zip(result.passes, result.record["passes"], strict=False):
        kept = ", kept" * figures["kept"]
        print(f"  error {error(model)}, flatness {figures['flatness']:.3f}{kept}", flush=True)


def against(folder):
    truth = macrovel.read_model(folder / "truth.npz")
    return lambda model: f"{model.error(truth):.2f}"


def lines():
    for name in ("lens", "beds", "land", "marine"):
        show(name, macrovel.run(REFERENCE / name / "line.sgy"), against(REFERENCE / name))


def smoothed_errors(model):
    return " and ".join(f"{marmousi_error(model, sigma):.2f} at {sigma} m" for sigma in (300, 150))


def slow():
    """The start is the truth's mean profile, less a tenth."""
    truth = macrovel.read_model(BEDS / "truth.npz")
    profile = gaussian_filter(truth.v.mean(axis=0), 200 / truth.spacing[1], mode="nearest")
    start = replace(truth, v=np.tile(0.9 * profile, (truth.x.size, 1)), scored=None, arrays={})
    result = macrovel.run(BEDS / "line.sgy", start=start, options={"loop.alone": True})
    show("beds, the loop alone from a slow start", result, against(BEDS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if not BEDS.exists():
        sys.exit(f"{BEDS} is absent")
    parts = sys.argv[1:] or ["lines", "marmousi", "slow"]
    if "lines" in parts:
        lines()
    if "marmousi" in parts:
        show("Marmousi", macrovel.run(marmousi()), smoothed_errors)
    if "slow" in parts:
        slow()
