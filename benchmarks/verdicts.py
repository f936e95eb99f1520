"""The verdict against the true error, on sound and spoilt inputs: the table of docs/trust.md.

Usage: python benchmarks/verdicts.py [--seed FIRST] [--reasons] [CASE ...]
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np

import macrovel
import spoilt
from cases import depth_errors, on_truth
from deliveries import FLAWS, flawed

SOUND = {
    "exact_wavefronts": 2,
    "clean_slopes": 2,
    "noisy_wavefronts": 5,
    "noisy_slopes": 5,
    "slopes_without_v0": 3,
    "with_well": 3,
    "line": 3,
    "true_model": 2,
}
SPOILT = """one_way_times table_in_feet v0_too_slow v0_too_fast late_times reversed_dips very_noisy
    multiples only_multiples_at_depth statics long_statics one_reflector_on_half_a_line
    deep_reflectors_only well_in_feet well_too_fast shale shale_taken_as_isotropic
    nmo_corrected_line line_with_statics line_with_multiples line_in_feet line_with_wrong_v0
    model_too_slow model_too_fast_at_depth"""
# Another earth gives the very same picks, so no verdict can tell these. They are not counted.
UNTELLABLE = ["elliptical_shale", "one_way_times_without_v0"]
# Of the seeds from this one on, only that of only_multiples_at_depth has had a say in a threshold.
FIRST_SEED = 500
BANDS = ("under 2 %", "2 to 5 %", "over 5 %", "no model")


def judged(case):
    """Return the record, and in the trusted cells both errors and the share within two std, %."""
    if case.model is not None:
        record = macrovel.check(case.source, case.model).record
        return record, case.model.error(case.truth), np.nan, np.nan
    try:
        result = macrovel.run(case.source, **case.arguments)
    except macrovel.InputError as error:
        reasons = [str(error), *getattr(error, "__notes__", ())]
        return {"verdict": "unusable", "reasons": reasons}, np.nan, np.nan, np.nan
    grid, truth = result.velocity, case.truth
    v, std, trusted = (
        on_truth(grid, truth, own) for own in (grid.v, grid.std, grid.arrays["trusted"])
    )
    # The model goes on beyond its edges, where it claims nothing.
    cells = (trusted > 0.5) & ((truth.x >= grid.x[0]) & (truth.x <= grid.x[-1]))[:, None]
    cells = cells if cells.any() else np.ones(v.shape, bool)
    error = 100 * np.sqrt(np.mean((v / truth.v - 1)[cells] ** 2))
    depths = (truth.z + 0 * v)[cells]
    depth = 100 * np.linalg.norm(depth_errors(grid, truth)[cells]) / np.linalg.norm(depths)
    return result.record, error, depth, 100 * np.mean((np.abs(v - truth.v) < 2 * std)[cells])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seed", type=int, default=FIRST_SEED)
    parser.add_argument("--reasons", action="store_true")
    asked, counts = parser.parse_args(), Counter()
    names = [name for name, count in SOUND.items() for _ in range(count)]
    for number, name in enumerate(asked.cases or [*names, *SPOILT.split(), *UNTELLABLE, *FLAWS]):
        # Lines take long to simulate, so there are only three.
        on_line = {"line", "model"} & set(name.split("_")) and "reflector" not in name
        seed, began = asked.seed + (number % 3 if on_line else number), time.process_time()
        case = flawed(name) if name in FLAWS else getattr(spoilt, name)(seed)
        record, error, depth, covered = judged(case)
        print(
            f"{name:30} {seed:4} {record['verdict']:9} error {error:6.2f} %, in depth "
            f"{depth:5.2f} %, {covered:3.0f} % within two std, {time.process_time() - began:.0f} s",
            flush=True,
        )
        if asked.reasons:
            measures = record.get("resolved", {}).get("uncertainty", {})
            print("   ", *(f"{k.removesuffix('_percent')} {v:.2g}," for k, v in measures.items()))
            print("".join(f"    - {reason}\n" for reason in record["reasons"]), end="")
        if name not in UNTELLABLE:
            counts[BANDS[np.searchsorted([2, 5, np.inf], error)], record["verdict"]] += 1
    print("| Error in the trusted cells | good | doubtful | unusable |\n|---|---|---|---|")
    for band in BANDS:
        row = (str(counts[band, grade]) for grade in ("good", "doubtful", "unusable"))
        print(f"| {band} | {' | '.join(row)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
