"""Default runs on salt and sharp layers: benchmarks/salt.py [line] [given] [layers] [SEED...]."""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import macrovel
from cases import REFERENCE, depth_errors, simulated

SALT = REFERENCE / "salt"


def as_seen(grid, truth):
    """Return a model on the truth's axes, with its slowness averaged as the truth says."""
    sigma = float(truth.arrays.get("smoothing", 0)) / np.array(truth.spacing)
    slowness = gaussian_filter(1 / grid(truth.x[:, None], truth.z), sigma, mode="nearest")
    return replace(truth, v=1 / slowness)


def show(name, line, truth, seen, options=None):
    """`seen` is the truth as it is scored."""
    began = time.process_time()
    result = macrovel.run(line, options=options)
    seconds = time.process_time() - began
    grid = result.velocity
    model = as_seen(grid, truth)
    std = replace(grid, v=grid.std)(truth.x[:, None], truth.z)
    held = np.mean((np.abs(model.v - seen.v) < 2 * std)[truth.scored])
    depth = np.sqrt(np.mean(depth_errors(model, seen)[truth.scored] ** 2))
    words = [f"{model.error(seen):.2f} %", f"{depth:.0f} m", f"{100 * held:.0f} % within two std"]
    if "salt_top" in truth.arrays:
        inside = truth.arrays["salt_base"] > truth.arrays["salt_top"]
        for horizon, side in zip(result.interpretation.horizons, ("top", "base"), strict=False):
            miss = (horizon.depth(truth.x) - truth.arrays[f"salt_{side}"])[inside]
            words.append(f"{side} {np.sqrt(np.mean(miss**2)):.0f} m")
        for velocity in result.interpretation.measures.values():
            words.append(f"{velocity:.0f} m/s for {truth.v.max():.0f}")
    print(f"{name}: {', '.join(words)}, {result.appraisal.verdict}, {seconds:.0f} s", flush=True)
    for reason in result.record["reasons"]:
        print(f"  {reason}", flush=True)


def scenario(name, seed):
    line, truth = simulated(name, seed)
    truth = macrovel.read_model(truth)
    show(f"{name} {seed}", line, truth, as_seen(truth, truth))


def reference(given):
    truth, options = macrovel.read_model(SALT / "truth.npz"), {}
    if given:
        sides = [
            (side, np.column_stack([truth.x, truth.arrays[f"salt_{side}"]]))
            for side in ("top", "base")
        ]
        options["interpretation.drawn"] = [(side, points.tolist()) for side, points in sides]
    show("the salt line" + ", with its horizons" * given, SALT / "line.sgy", truth, truth, options)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in sys.argv[1:] or ["line", "given", "layers", *range(10)]:
        if part == "layers":
            scenario("syncline", 0)
            scenario("gradient-layers", 0)
        elif part not in ("line", "given"):
            scenario("salt-body", int(part))
        elif SALT.exists():
            reference(part == "given")
