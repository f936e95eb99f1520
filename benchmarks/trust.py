"""Flatness, the calibration of std, and the hard scenarios: figures of docs/accuracy.md.

Usage: python benchmarks/trust.py [flatness] [uncertainty] [lines] [texas] [hard]
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import macrovel
from cases import REFERENCE, marmousi, marmousi_error, on_truth, simulated
from macrovel.data import VelocityGrid
from macrovel.pipeline import chain
from macrovel_uncertainty import appraisal

LENS, TEXAS = REFERENCE / "lens", REFERENCE / "field/east-texas.sgy"


def flatness():
    def score(line, model, **more):
        return macrovel.check(line, model, **more)["kirchhoff"].figures["flatness"]

    line, truth = LENS / "line.sgy", macrovel.read_model(LENS / "truth.npz")
    result = macrovel.run(line, v0=1800)
    models = {
        "truth": truth,
        "default": result.velocity,
        "truth - 3 %": replace(truth, v=0.97 * truth.v),
        "truth + 3 %": replace(truth, v=1.03 * truth.v),
        "dix": macrovel.run(line, method="dix", v0=1800).velocity,
        "gradient": result.inversion.start,
    }
    for name, model in models.items():
        print(f"lens, {name}: flatness {score(line, model):.3f}, error {model.error(truth):.2f}")
    models = {"2200 m/s": VelocityGrid([0, 3000], [0, 3000], np.full((2, 2), 2200))}
    models["default"] = macrovel.run(TEXAS, units="feet").velocity
    for name, model in models.items():
        print(f"East Texas, {name}: flatness {score(TEXAS, model, units='feet'):.3f}")


def calibration(grid, truth):
    """Return the per cent of cells within two std of the truth, and the median std."""
    v, std = on_truth(grid, truth), on_truth(grid, truth, grid.std)
    inside = np.abs(v - truth.v) < 2 * std
    return 100 * inside[truth.scored].mean(), 100 * np.median((std / v)[truth.scored])


def uncertainty():
    truth, registry = macrovel.read_model(LENS / "truth.npz"), macrovel.Registry()
    tables = {family: LENS / f"{family}-noisy.csv" for family in ("wavefronts", "slopes")}
    tables["both"] = list(tables.values())
    for name in ("dix", "focusing", "nip", "cdr", "stereo", "adjoint-slope", "raypath", "joint"):
        grid = macrovel.run(
            tables[registry.get("method", name).takes], method=name, v0=1800
        ).velocity
        inside, median = calibration(grid, truth)
        print(
            f"{name}: {inside:.0f} % within two std, median {median:.2f} %, "
            f"error {grid.error(truth):.2f}"
        )
    for family in ("wavefronts", "slopes"):
        picks = macrovel.read_picks(tables[family])
        fewer = picks[np.abs(picks.stations.mean(axis=1) - 4000) > 750]
        grids = [macrovel.run(own, v0=1800).velocity for own in (picks, fewer)]
        before, after = (replace(g, v=g.std)(4000, np.arange(300, 2000, 50)).mean() for g in grids)
        print(f"{family}: std in a gap of 1.5 km goes from {before:.0f} to {after:.0f} m/s")
    for seed in range(3):
        line, true = simulated("lenses", seed)
        inside, median = calibration(macrovel.run(line).velocity, macrovel.read_model(true))
        print(f"lenses {seed}, from the line: {inside:.0f} % within two std, median {median:.2f} %")


def lines():
    """The reference lines with no option, and the share of the CPU time that trust takes."""
    spent = []

    def timed(function):
        def wrapped(*arguments):
            began = time.process_time()
            found = function(*arguments)
            spent.append(time.process_time() - began)
            return found

        return wrapped

    appraisal.with_uncertainty = timed(appraisal.with_uncertainty)
    chain.judge = timed(chain.judge)
    cases = [(name, {}) for name in ("lens", "beds", "land", "marine", "shale")]
    for name, options in [*cases, ("shale", {"constraints.wells": REFERENCE / "shale/well.csv"})]:
        spent.clear()
        began = time.process_time()
        result = macrovel.run(REFERENCE / name / "line.sgy", options=options)
        share = sum(spent) / (time.process_time() - began - sum(spent))
        grid, truth = result.velocity, macrovel.read_model(REFERENCE / name / "truth.npz")
        inside, median = calibration(grid, truth)
        print(
            f"{name}{' with its well' * bool(options)}: {result.record['verdict']}, error "
            f"{grid.error(truth):.2f}, {inside:.1f} % within two std, median {median:.2f} %; "
            f"trust adds {100 * share:.0f} % to the time"
        )


def texas():
    """How far the model moves without the worst eighth of its picks."""
    whole = macrovel.run(TEXAS, units="feet")
    size = np.nan_to_num(np.abs(whole.inversion.residuals), nan=np.inf)
    picks, grid = whole.picks[np.sort(np.argsort(size)[: 7 * size.size // 8])], whole.velocity
    other = macrovel.run([TEXAS, picks], units="feet").velocity
    within = np.abs(other(grid.x[:, None], grid.z) - grid.v) < 2 * grid.std
    print(
        f"East Texas: {whole.record['verdict']}; {100 * within[grid.arrays['trusted']].mean():.0f} "
        f"% of the trusted cells, to {grid.arrays['trusted_depth'].max():.0f} m, "
        "move by under two std"
    )


def hard():
    for seed in range(3):
        line, truth = simulated("marine", seed)
        print(f"marine {seed}: {macrovel.run(line).velocity.error(macrovel.read_model(truth)):.2f}")
    for method in (None, "dix"):
        grid = macrovel.run(marmousi(), method=method).velocity
        print(f"Marmousi, {method or 'default'}: {marmousi_error(grid):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if not LENS.exists():
        sys.exit(f"{LENS} is absent")
    for part in (flatness, uncertainty, lines, texas, hard):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
