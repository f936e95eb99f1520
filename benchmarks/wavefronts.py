"""The wavefront methods' figures in docs/accuracy.md."""

import warnings
from dataclasses import replace

import numpy as np

import macrovel
from cases import median_seconds, simulated
from macrovel.data import VelocityGrid
from macrovel.models import SplineModel
from macrovel_focusing.operator import FocusingOperator

PAPER = {
    "spacing_x": 1000,
    "spacing_z": 350,
    "depth": 3500,
    "stages": 1,
    "minimum_velocity": 2200,
    "maximum_velocity": 4400,
}
PUBLISHED = {"weighted": False, "loss": "squares", "roughness": 0, "iterations": 2000}


def salt():
    line, truth_file = simulated("salt")
    truth = macrovel.read_model(truth_file)
    spline = SplineModel.fit(truth, (0, 16_000), 3500, (1000, 350))
    fitted = replace(truth, v=spline.grid(truth.x[:, None], truth.z))
    start = VelocityGrid([0, 16_000], [0, 3500], [[2200, 4400]] * 2)
    picks = macrovel.pick("crs", line, v0=2200).picks
    print(f"salt: {len(picks)} picks; the start model has {start.error(fitted):.2f} %")
    runs = [
        ("focusing", {}),
        ("focusing", {"solver": "lbfgsb"}),
        ("focusing", {"solver": "lbfgsb", **PUBLISHED}),
        ("nip", {}),
    ]
    unit = None
    for method, options in runs:

        def run(method=method, options={method: PAPER | options}):  # noqa: B006
            return macrovel.run(picks, method=method, start=start, v0=2200, options=options)

        result, (seconds,) = run(), median_seconds(run, repeats=1)
        unit = unit or seconds
        error, figures = result.velocity.error(fitted), result.record["figures"][method]
        print(f"  {method} {options}: {error:.2f} %, cost {seconds / unit:.1f}, {figures}")

    def gradient(way):
        forward = FocusingOperator(spline, picks, gradient=way)
        return forward.rmatvec(forward.predicted)

    adjoint, frechet = gradient("adjoint"), gradient("frechet")
    times = median_seconds(lambda: gradient("frechet"), lambda: gradient("adjoint"), repeats=21)
    difference = np.linalg.norm(adjoint - frechet) / np.linalg.norm(frechet)
    print(f"  gradients differ by {difference:.1e}; Frechet / adjoint = {times[0] / times[1]:.2f}")


def solved(scenario, seed, method, **options):
    line, truth_file = simulated(scenario, seed)
    truth = macrovel.read_model(truth_file)
    result = macrovel.run(line, method=method, v0=float(truth.v[:, 0].mean()), options=options)
    return result.velocity, truth


def scenarios():
    for scenario, seeds in (("gradient-layers", 3), ("syncline", 1), ("salt", 1)):
        pairs = [solved(scenario, seed, "layer-stripping") for seed in range(seeds)]
        print(f"{scenario}, layer-stripping:", *(f"{a.error(b):.2f} %" for a, b in pairs))
    for method in ("focusing", "nip"):
        for seed in range(3):
            found, truth = solved("diffractors", seed, method)
            lit = VelocityGrid(found.x, found.z, found.coverage)(truth.x[:, None], truth.z) > 0.5
            where = found.error(replace(truth, scored=lit))
            print(f"diffractors {seed}, {method}: {found.error(truth):.2f} %, {where:.2f} % if lit")
    for seed in range(3):
        found, truth = solved("passive", seed, "focusing")
        miss = np.median(np.hypot(*(found.sources - truth.sources).T))
        print(f"passive {seed}: {found.error(truth):.2f} %, median miss {miss:.0f} m")


def operators():
    for operator in ("hyperbolic", "non-hyperbolic"):
        pairs = [
            solved("lenses", seed, "focusing", crs={"operator": operator}) for seed in range(6)
        ]
        print(f"{operator}: {np.mean([found.error(truth) for found, truth in pairs]):.3f} %")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    salt()
    scenarios()
    operators()
