"""Each remedy that a finding names, followed in a case that has the fault: docs/trust.md.

Usage: python benchmarks/remedies.py [--reasons] [REMEDY ...]

Each function returns the words of the advice, the case, and the case with that advice followed.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from macrovel.kinematics import FirstArrivalPicks, WavefrontPicks

import macrovel
import spoilt
from cases import HERE, REFERENCE, exact_slopes, with_noise
from macrovel.data import VelocityGrid
from spoilt import Case
from verdicts import judged

SEED = 600


def given(case, **more):
    """Return a case with further arguments, of which `options` are added to its own."""
    options = case.arguments.get("options", {}) | more.pop("options", {})
    return replace(case, arguments=case.arguments | more | {"options": options})


def leave_out_v0():
    case = spoilt.v0_too_fast(SEED)
    return "leave it out to have it estimated", case, given(case, v0=None)


def two_way_times():
    return "two-way times", spoilt.one_way_times(SEED), spoilt.noisy_wavefronts(SEED)


def time_zero():
    return "time zero", spoilt.late_times(SEED), spoilt.noisy_slopes(SEED)


def units_feet():
    case, path = spoilt.table_in_feet(SEED), HERE / "results/feet.csv"
    columns = case.source.columns()
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="")
    case = replace(case, source=path)
    return "--units feet", case, given(case, units="feet")


def head_the_well_in_feet():
    case, path = spoilt.well_in_feet(SEED), HERE / "results/well-headed.csv"
    rows = np.loadtxt(case.arguments["options"]["constraints.wells"], delimiter=",", skiprows=1)
    heading = "x [m], z [ft], v [m/s]"
    np.savetxt(path, rows, delimiter=",", header=heading, comments="")
    return heading, case, given(case, options={"constraints.wells": path})


def leave_out_multiples():
    case = spoilt.only_multiples_at_depth(SEED)
    time = 0.8 * float(np.median(spoilt.noisy_slopes(SEED).source.t))
    polygon = [[-1000, time], [9000, time], [9000, 9], [-1000, 9]]
    return "multiples", case, given(case, options={"selection.polygons": [polygon]})


def correct_statics():
    return "static", spoilt.statics(SEED), spoilt.noisy_slopes(SEED)


def more_reflectors():
    return "too few reflectors", spoilt.deep_reflectors_only(SEED), spoilt.noisy_slopes(SEED)


def longer_offsets():
    picks = with_noise(exact_slopes(spoilt.earth(SEED), 2400, SEED), 4.0, seed=SEED)
    offset = np.abs(picks.xr - picks.xs)
    short, long = (spoilt.held(picks[own][:200], SEED) for own in (offset < 600, offset > 1000))
    return "offsets", short, long


def wider_bounds():
    case = given(spoilt.noisy_wavefronts(SEED), method="focusing")
    bound = {"focusing.maximum_velocity": 1.3 * case.arguments["v0"]}
    return "maximum_velocity", given(case, options=bound), case


def more_iterations():
    options = {"focusing.iterations": 1, "focusing.stages": 1}
    start = VelocityGrid([0, 8000], [0, 3000], [[2100, 5500]] * 2)
    case = given(spoilt.noisy_wavefronts(SEED), method="focusing", start=start, options=options)
    return "iterations", case, given(case, options={"focusing.iterations": 20})


def smaller_spacing():
    truth = macrovel.read_model(REFERENCE / "lens/truth.npz")
    arguments = {"v0": 1800, "method": "stereo", "options": {"stereo.spacing_z": 800}}
    case = Case(REFERENCE / "lens/slopes.csv", truth, arguments)
    return "spacing_z", case, given(case, options={"stereo.spacing_z": 200})


def anisotropy():
    case = spoilt.shale_taken_as_isotropic(SEED)
    return "--anisotropy vti", case, given(case, options={"anisotropy.kind": "vti"})


def wells_for_delta():
    case, path = spoilt.shale(SEED), HERE / "results/well-shale.csv"
    x, z = case.truth.x.mean(), case.truth.z[case.truth.z > 0]
    rows = np.column_stack([x + 0 * z, z, case.truth(x, z)])
    np.savetxt(path, rows, delimiter=",", header="x,z,v", comments="")
    return "--wells", case, given(case, options={"constraints.wells": path})


def layer_stripping():
    truth = macrovel.read_model(REFERENCE / "layers/truth.npz")
    case = Case(REFERENCE / "layers/wavefronts-noisy.csv", truth, {"v0": 1600})
    return "layer-stripping", case, given(case, method="layer-stripping")


def shorter_horizons():
    x, depth = np.meshgrid(np.arange(0, 500, 25.0), [400.0, 800])
    x, time = (x + np.array([[0], [7500]])).ravel(), depth.ravel() / 1000
    picks = WavefrontPicks(x=x, t0=time, p=0 * time, m_nip=2 / (time * 2000**2))
    truth = VelocityGrid([0, 8000], [0, 800], np.full((2, 2), 2000.0))
    case = Case(picks, truth, {"method": "layer-stripping", "v0": 2000})
    shorter = {"layer-stripping.shortest_horizon": 0.03}
    return "shortest_horizon", case, given(case, options=shorter)


def shots_among_the_receivers():
    z = np.arange(0.1, 4, 0.2)
    truth = VelocityGrid([10, 36], z, np.tile(np.where(z < 2.1, 300.0, 1400.0), (2, 1)))
    cases = []
    for shots in ([-20, -10, 56, 66], [-10, -1, 11, 23, 35, 47, 56]):
        xs, xr = (own.ravel() for own in np.meshgrid(shots, 2.0 * np.arange(24)))
        time = np.minimum(abs(xr - xs) / 300, 0.01367 + abs(xr - xs) / 1400)
        cases.append(Case(FirstArrivalPicks(xs=xs, xr=xr, t=time), truth))
    return "Add shots", *cases


REMEDIES = (
    *(leave_out_v0, two_way_times, time_zero, units_feet, head_the_well_in_feet),
    *(leave_out_multiples, correct_statics, more_reflectors, longer_offsets),
    *(wider_bounds, more_iterations, smaller_spacing, anisotropy),
    *(wells_for_delta, layer_stripping, shorter_horizons, shots_among_the_receivers),
)


def outcome(case):
    """Return the verdict with the error in the trusted cells, or else in all; and the reasons."""
    record, error, _ = judged(case)
    return f"`{record['verdict']}`, {error:.1f} %", " ".join(record["reasons"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    (HERE / "results").mkdir(exist_ok=True)
    asked = [name for name in sys.argv[1:] if name != "--reasons"]
    print("| Remedy | Named | Before | After |\n|---|---|---|---|")
    for remedy in (own for own in REMEDIES if own.__name__ in asked or not asked):
        words, *cases = remedy()
        (before, reasons), (after, left) = map(outcome, cases)
        print(f"| {remedy.__name__} | {words in reasons} | {before} | {after} |", flush=True)
        if "--reasons" in sys.argv:
            print(f"    before: {reasons}\n    after: {left}")
