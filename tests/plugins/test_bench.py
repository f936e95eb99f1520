"""Exact picks, sweeps, paired differences, the standard suite, and the gallery."""

import json

import numpy as np
import pytest
from macrovel.kinematics import exact_slopes, exact_wavefronts

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.pipeline import Study
from macrovel.pipeline.comparison.design import read_design
from macrovel.pipeline.comparison.noise import noisy_picks
from macrovel.pipeline.comparison.scoring import covered_percent, depth_error
from macrovel_commands import standard
from macrovel_gallery.catalogue import EXPERIMENTS

REGISTRY = macrovel.Registry()


def test_exact_picks_obey_snells_law_at_a_step():
    z = np.arange(0, 1501.0, 2)
    v = np.tile(np.where(z < 500, 2000, 3000) + 0.0, (2, 1))
    v[:, z == 500] = 2500
    earth = VelocityGrid([0, 4000], z, v, interfaces=[[1100, 1100]])
    picks = exact_slopes(earth, 1500, spacing=1000)
    sines = picks.pr[:, None] * [2000, 3000]
    paths = np.array([500, 600]) / np.sqrt(1 - sines**2)
    assert picks.t == pytest.approx(2 * paths @ [1 / 2000, 1 / 3000], abs=5e-4)
    assert picks.xr - picks.xs == pytest.approx(2 * (paths * sines).sum(axis=1), abs=2)
    rms = np.sqrt((500 * 2000 + 600 * 3000) / 0.45)
    assert exact_wavefronts(earth, spacing=1000).rms_velocity == pytest.approx(rms, rel=2e-3)


def test_a_dipping_step_gives_smooth_curvatures():
    x, z = np.arange(0, 4001.0, 10), np.arange(0, 1501.0, 5)
    v = 2000 + 800 * np.clip((z - 500 - 0.05 * x[:, None]) / 5, 0, 1)
    earth = VelocityGrid(x, z, v, interfaces=[1200 + 0 * x])
    assert np.abs(np.diff(exact_wavefronts(earth, spacing=200).rms_velocity, 2)).max() < 10


def test_outliers_are_that_share_of_the_picks():
    exact = earths.gradient_slopes(2000)[0]
    picks = noisy_picks(exact, REGISTRY.get("data", "slopes"), 0.0, 1, outliers=0.1)
    off = np.array(
        [abs(getattr(picks, n) - getattr(exact, n)) / exact.error(n) for n in ("t", "ps", "pr")]
    )
    assert (off > 0).sum(axis=0).max() == 1
    assert (off > 0).sum() == pytest.approx(200, abs=40)
    assert 5 <= off[off > 0].min() < off.max() <= 30


def test_a_sweep_makes_variants_of_the_methods_that_it_bears_on():
    sweep = {"cdr.loss": ["huber", "squares"], "anisotropy.kind": ["none"]}
    study = {"scenarios": ["lenses"], "methods": ["dix", "joint"], "sweep": sweep}
    variants = read_design(study, REGISTRY).variants
    assert list(variants) == [
        "dix, anisotropy.kind=none",
        "joint, cdr.loss=huber, anisotropy.kind=none",
        "joint, cdr.loss=squares, anisotropy.kind=none",
    ]
    assert list(variants.values())[2].options["cdr"] == {"loss": "squares"}
    with pytest.raises(macrovel.InputError, match=r"cdr\.loss"):
        read_design(study | {"sweep": {"cdr.loss": ["l7"]}}, REGISTRY)


def test_the_depth_error_and_the_coverage():
    z, v = np.linspace(0, 1000, 501), np.full((2, 501), 2000.0)
    truth = VelocityGrid([0, 1], z, v, scored=np.tile(z == 500, (2, 1)))
    assert depth_error(VelocityGrid([0, 1], z, 1.1 * v), truth) == pytest.approx(50)
    assert covered_percent(VelocityGrid([0, 1], z, v + 30, std=0 * v + [[10], [20]]), truth) == 50


def test_paired_differences_and_typeset_tables():
    common = {"input": "a_1 & b", "noise": None, "status": "ok", "seconds": 1.0}
    errors = {"old": [1.0, 5.0, 9.0], "<new>|": [0.5, 4.4, 8.6]}
    rows = [
        common | {"variant": name, "seed": seed, "rms_error_percent": error}
        for name, own in errors.items()
        for seed, error in enumerate(own)
    ]
    study = Study(rows, {}, "old")
    (pair,) = study.paired
    half = 4.303 * 0.1 / np.sqrt(3)
    assert (pair["low"], pair["high"]) == pytest.approx((-0.5 - half, -0.5 + half), abs=1e-3)
    assert r"| \<new\>\| | error (%) | -0.50 | -0.75 to -0.25 | 3 |" in study.to_markdown()
    assert r"a\_1 \& b & error (\%) & 4.50 $\pm$ 4.05 & 5.00 $\pm$ 4.00 \\" in study.to_latex()


def test_a_new_trial_joins_the_stored_ones_and_repeats_its_own(tmp_path):
    study = standard.study("dix", "quick", REGISTRY)
    study |= {"inputs": {"lenses": study["inputs"]["lenses"]}, "seeds": [1]}
    new, *stored = macrovel.compare(study, tmp_path)
    rows = json.loads(standard.STORED.read_text())
    old = next(
        row for row in rows if (row["variant"], row["input"], row["seed"]) == ("dix", "lenses", 1)
    )
    for name in ("rms_error_percent", "depth_error_m", "misfit"):
        assert new[name] == pytest.approx(old[name], rel=0.02), "run benchmarks/standard.py"
    assert len(stored) == 8
    assert all(f"--methods {row['variant']} " in row["command"] for row in stored)
    assert "Paired differences from dix" in (tmp_path / "tables.tex").read_text()


def test_the_standard_suite_shows_its_stored_results(command, tmp_path):
    code, text, _ = command("compare", "standard", "--full", "--out", tmp_path)
    assert (code, "thrust" in text, "0 of 12" in text) == (0, True, True)


def test_every_experiment_is_listed_and_has_its_page(command):
    code, text, _ = command("reproduce")
    assert (code, [line.split()[0] for line in text.splitlines()]) == (0, list(EXPERIMENTS))
    assert {page.stem for page in (earths.ROOT / "docs/gallery").glob("*.md")} == set(EXPERIMENTS)
    code, _, errors = command("reproduce", "znak-slat", "--out", "none")
    assert (code, "znak-salt" in errors) == (2, True)


# For each quick form, a number and the range that it must lie in.
EXPECTED = {
    "znak-salt": ("default_error", 0, 9),
    "biloti-syncline": ("syncline_error", 0, 20),
    "biloti-gradients": ("refined_error", 0, 6),
    "law-trad-dip-bars": ("bar_error", 0, 15),
    "law-trad-picking-errors": ("weighted_error", 0, 2.5),
    "law-trad-stereo": ("error_c", 0, 2),
    "law-trad-adjoint": ("last_correlation", 0.8, 1),
    "harlan-resolution": ("exact", 0.9, 1),
    "harlan-diffractions": ("diffraction, over midpoint", 0, 0.5),
    "khaniani-step": ("step", 180, 220),
    "khaniani-marmousi": ("correlation", 0.3, 1),
}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_quick_form(name, command, tmp_path):
    assert command("reproduce", name, "--quick", "--out", tmp_path)[0] == 0
    key, least, most = EXPECTED[name]
    assert (
        least < np.max(json.loads((tmp_path / f"{name}.json").read_text())["numbers"][key]) < most
    )
    assert f"]({name}.png)" in (tmp_path / f"{name}.md").read_text()
    assert "exists" in command("reproduce", name, "--quick", "--out", tmp_path)[2]
