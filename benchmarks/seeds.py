"""Default runs on seeded earths: whether the loop and the statics help, and whether `std` holds.

Usage: python benchmarks/seeds.py [SCENARIO-SEED ...]
"""

import sys
import warnings

import numpy as np

import macrovel
from cases import depth_errors, on_truth, simulated

# No default has been chosen on these. But beds 201 to 204 were in view for the direct wave's fit,
# and land 201 for the loop's least number of picks.
SEEDS = {
    "streamer": range(202, 212),
    "beds": range(201, 211),
    "lenses": (200, 203, 206),
    "foothills": (200, 203, 206),
    "thrust": (201, 205),
    "land": (201, 205),
}


def held(errors, std, cells):
    """The per cent of the cells within two `std`, and the median `std` over the RMS error."""
    share = 100 * np.mean((np.abs(errors) < 2 * std)[cells])
    return f"{share:3.0f} % at {np.median(std[cells]) / np.sqrt(np.mean(errors[cells] ** 2)):.1f}"


def show(scenario, seed):
    line, truth = simulated(scenario, seed)
    result, truth = macrovel.run(line), macrovel.read_model(truth)
    grid = result.velocity
    error = grid.error(truth)
    no_loop = result.passes[0].error(truth) if result.passes else error
    no_statics = error
    if result.line.surface is not None:
        options = {"processing.skip": "near-surface,residual-statics"}
        no_statics = macrovel.run(line, options=options).velocity.error(truth)
    std, depth_std = (on_truth(grid, truth, own) for own in (grid.std, grid.arrays["depth_std"]))
    velocity = held(on_truth(grid, truth) / truth.v - 1, std / truth.v, truth.scored)
    depth = held(depth_errors(grid, truth), depth_std, truth.scored)
    print(
        f"{scenario:10}{seed} {grid.verdict:9} error {error:.2f} %, "
        f"without the loop {no_loop:.2f}, without statics {no_statics:.2f}; "
        f"std holds {velocity}, depth_std {depth}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    named = [name.rsplit("-", 1) for name in sys.argv[1:]]
    every = [(scenario, seed) for scenario, seeds in SEEDS.items() for seed in seeds]
    for scenario, seed in named or every:
        show(scenario, int(seed))
