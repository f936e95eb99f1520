import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel import InputError
from macrovel.data import Line, VelocityGrid
from macrovel.hooks import hookimpl
from macrovel.io import write_model
from macrovel.pipeline import Study
from macrovel.pipeline.comparison import isolation
from macrovel.pipeline.comparison import trials as studies
from macrovel.pipeline.comparison.isolation import Outcome
from macrovel.pipeline.comparison.noise import noisy_line, noisy_picks
from macrovel.pipeline.comparison.table import study_tables
from macrovel_crs.plugin import Crs

STUDY = """
methods = ["dix"]
seeds = [1, 2]
noise = [0, 3]

[inputs.gradient]
source = "table.csv"
truth = "truth.npz"
v0 = 1800

[variants."<b>$_$"]
method = "focusing"
options.focusing = {stages = 1, iterations = 3}
"""


class NoAppraisal:
    """The standard error takes most of the time of a small run, and no study looks at it."""

    @hookimpl(wrapper=True)
    def macrovel_appraisers(self):
        yield
        return []


@pytest.fixture
def performed(monkeypatch):
    """Run trials in this process, which saves its start, and list them."""
    trials = []

    def run(trial):
        trials.append(trial)
        return replace(trial, registry=macrovel.Registry(NoAppraisal())).perform(1)

    monkeypatch.setattr(studies, "run_isolated", run)
    return trials


def test_a_file_is_run_and_then_extended(table, command, performed):
    write_model(table.with_name("truth.npz"), earths.gradient_truth())
    (file := table.with_name("study.toml")).write_text(STUDY)
    out = table.with_name("out")
    code, printed, _ = command("compare", file, "--out", out)
    rows = json.loads((out / "compare.json").read_text())
    assert (code, len(rows), len(performed)) == (0, 6, 6)
    assert "±" in printed
    exact, first, second = (r["rms_error_percent"] for r in rows if r["method"] == "focusing")
    assert exact < min(first, second) < max(first, second) < 5
    model = macrovel.read_model(out / rows[1]["model"])
    assert model.error(earths.gradient_truth()) < 0.5
    with (out / "summary.csv").open() as text:
        last = list(csv.DictReader(text))[-1]
    assert float(last["mean"]) == pytest.approx((first + second) / 2)
    assert float(last["spread"]) == pytest.approx(abs(first - second) / np.sqrt(2))
    page = (out / "compare.html").read_text()
    assert ("<b>$" in page, "&lt;b&gt;$" in page, page.count("<img")) == (False, True, 1)

    file.write_text(STUDY.replace("[1, 2]", "[1, 2, 3]"))
    longer = macrovel.compare(file, out)
    assert (longer[:6], len(performed)) == (rows, 8)
    assert longer.to_pandas().groupby("variant").size().tolist() == [4, 4]
    # Other picks in the same file make the kept trials void.
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    file.write_text(STUDY.replace("[0, 3]", "[0]"))
    macrovel.compare(file, out)
    macrovel.compare(file, out, force=True)
    assert len(performed) == 12


def test_a_study_that_was_cut_short_goes_on(table, monkeypatch):
    started = []

    def run(trial):
        started.append(trial.seed)
        if len(started) == 2:
            raise KeyboardInterrupt
        return Outcome("failed", "no", seconds=None if len(started) == 3 else 1.0)

    monkeypatch.setattr(studies, "run_isolated", run)
    study = {"inputs": {"a": {"source": table}}, "noise": 1, "seeds": range(3)}
    with pytest.raises(KeyboardInterrupt):
        macrovel.compare(study, table.with_name("out"))
    for _ in range(2):
        with pytest.warns(UserWarning, match="default failed in 3 of 3 trials, first on a: no"):
            macrovel.compare(study, table.with_name("out"))
    assert started == [0, 1, 1, 2, 1]  # the last is that whose process had died


def test_a_trial_runs_in_a_process_of_its_own():
    given = {"source": earths.gradient_picks()[0], "truth": earths.gradient_truth()}
    study = {"inputs": {"a": given}, "methods": "dix", "options": {"cdr.loss": "huber"}}
    with pytest.warns(UserWarning, match="The options of 'cdr' in the study had no effect"):
        (row,) = macrovel.compare(study)
    assert row["rms_error_percent"] < 10 < row["peak_mb"]


@pytest.mark.filterwarnings("ignore::UserWarning")  # so short a line gets a doubtful verdict
def test_variants_share_picks_only_if_they_process_alike(performed, tmp_path, monkeypatch):
    whole = earths.plane_line()
    few = np.flatnonzero((whole.source_x <= 800) & (whole.offset >= -600))
    line = Line.from_array(
        whole.read(few)[:, :200], whole.source_x[few], whole.receiver_x[few], 0.004
    )
    variants = {
        "plain": {},
        "smooth": {"options": {"dix.smoothing_z": 900}},
        "early": {"options": {"selection.time_range": "0:0.7"}},
    }
    study = {
        "inputs": {"planes": {"source": line}},
        "variants": {name: own | {"method": "dix"} for name, own in variants.items()},
    }
    picked, pick = [], Crs.pick
    monkeypatch.setattr(Crs, "pick", lambda *given: picked.append(given) or pick(*given))
    rows = macrovel.compare(study, tmp_path)
    assert len(list(tmp_path.glob("study-trials/picks/*"))) == 2
    assert (len(performed), len(picked)) == (3, 2)
    registry = macrovel.Registry(NoAppraisal())
    alone = macrovel.run(line, method="dix", registry=registry, **variants["smooth"])
    np.testing.assert_allclose(macrovel.read_model(tmp_path / rows[1]["model"]).v, alone.velocity.v)
    best = max(rows, key=lambda row: row["flatness"])
    assert (rows.summary[0]["measure"], rows.ranking[0]["variant"]) == ("flatness", best["variant"])


def test_each_seed_and_level_of_a_scenario_is_simulated_once(monkeypatch, tmp_path):
    simulated = []

    def record(job, experiment, out):
        simulated.append((job.sections["gradient"]["seed"], job.sections["survey"]))
        out.parent.mkdir(parents=True, exist_ok=True)
        out.touch()

    monkeypatch.setattr("macrovel.pipeline.simulation.record", record)
    monkeypatch.setattr(studies, "run_isolated", lambda trial: Outcome("failed", "no", seconds=1))
    study = {"scenarios": "gradient", "methods": "dix,cdr", "seeds": [4, 5], "noise": [0.5]}
    with pytest.warns(UserWarning, match="failed in 2 of 2"):
        macrovel.compare(study, tmp_path, options={"survey.frequency": 10})
    assert simulated == [(n, {"frequency": 10, "noise": 0.5, "seed": n}) for n in (4, 5)]


def test_a_failure_counts_in_means_and_ranks():
    errors = {"steady": [2.0, 2.0], "fragile": [1.0, None], "broken": [None, None]}
    rows = [
        {"input": "a", "noise": None, "seed": seed, "variant": variant, "seconds": 1.0}
        | {"status": "failed" if error is None else "ok", "rms_error_percent": error}
        for variant, own in errors.items()
        for seed, error in enumerate(own)
    ]
    study = Study(rows, {})
    assert [row["mean"] for row in study.summary] == [2.0, 50.5, 100.0]
    assert [(row["variant"], row["mean_rank"], row["failed"]) for row in study.ranking] == [
        ("steady", 1.5, 0),
        ("fragile", 2.0, 1),
        ("broken", 3.0, 2),
    ]
    assert [row["over_best"] for row in study.ranking] == pytest.approx(np.sqrt([2, 50, 5000]))
    assert study.ranking[0]["over_best_spread"] == pytest.approx(np.sqrt(0.5))
    cells = next(iter(study_tables(study).values()))[1]
    assert cells[2:] == ["2.00 ± 0.00", "50.50 ± 70.00, 1 failed", "failed"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('scenarios = ["demo"]\nmethods = ["cdr", "cdr"]', "'cdr' is named twice"),
        ('scenarios = ["demo"]\nmethods = ["cdr"]\n[variants.cdr]', "'cdr' is named twice"),
        ('scenarios = ["demo"]\n[variants.a]\n[variants.a]', "only once"),
        ('scenarios = ["demo"]\nseed = [1]', "Did you mean 'seeds'"),
        ('scenarios = ["demo"]\n[variants.a]\nseeds = [1]', "above the first heading"),
        ('scenarios = ["demo"]\n[variants.a]\ncdr.loss = "huber"', "options.cdr.NAME"),
        ('scenarios = ["demo"]\n[variants.a]\noptions.cdr.los = 1', "variants.a: cdr has no op"),
        ('scenarios = ["demo"]\nnoise = [-1]', "noise = -1"),
        ('scenarios = ["dmeo"]', "Did you mean 'demo'"),
        ('inputs = ["line.sgy"]', r"\[inputs.LABEL\]"),
        ('[inputs.a]\nsource = "absent.sgy"', "absent.sgy: no such file"),
        ('[inputs.a]\nsource = "study.toml"', "study.toml"),
        ("[inputs.a]\nv0 = 1800", "either a scenario or a source"),
        ("seeds = [1]", "no scenarios and no inputs"),
    ],
)
def test_a_faulty_study_is_refused_before_any_work(text, message, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        macrovel.compare(tmp_path / "study.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_method_named_twice_is_told_of(table, monkeypatch):
    monkeypatch.setattr(
        "macrovel.pipeline.comparison.trials.run_isolated", lambda own: Outcome("failed")
    )
    with pytest.warns(UserWarning, match="dix is named twice"):
        assert len(macrovel.compare(table, methods="dix, dix")) == 1


def test_noise_has_the_level_that_was_asked_for():
    picks = earths.gradient_slopes()[0]
    noisy = noisy_picks(picks, macrovel.Registry().get("data", "slopes"), 2.0, 1)
    assert np.std((noisy.t - picks.t) / picks.error("t")) == pytest.approx(2, rel=0.1)
    np.testing.assert_array_equal(noisy.stations, picks.stations)

    line, numbers = earths.plane_line(noise=1.0, planes=()), np.arange(0, 2000, 7)
    noisy = noisy_line(line, 0.5, 1)
    assert np.std(noisy.read(numbers) - line.read(numbers)) == pytest.approx(0.5, rel=0.05)
    np.testing.assert_array_equal(noisy.read([7]), noisy.read(numbers)[1:2])


def test_models_are_scored_at_the_same_elevations():
    truth = replace(earths.gradient_truth(), arrays={"datum": np.array(100.0)})
    higher = VelocityGrid(truth.x, truth.z + 50, truth.v, arrays={"datum": np.array(150.0)})
    assert higher.error(truth) == pytest.approx(0, abs=1e-9)


def test_a_trial_runs_again_when_the_data_of_its_start_change(table, tmp_path, performed):
    start = tmp_path / "start.rsf"
    study = {"methods": ["dix"], "inputs": {"a": {"source": str(table), "start": str(start)}}}
    start.write_text('n1=3 d1=1500 o1=0 n2=3 d2=4000 o2=-1000 data_format=native_float in="v.bin"')
    counts = []
    for velocity in (2000, 2000, 2200):
        np.full(9, velocity, np.float32).tofile(tmp_path / "v.bin")
        macrovel.compare(study, tmp_path / "out")
        counts.append(len(performed))
    assert counts == [1, 1, 2]


@pytest.mark.parametrize(("cause", "tries"), [(OSError(28, "No space"), 2), (ValueError(), 1)])
def test_only_a_failure_of_the_machine_is_tried_again(cause, tries, table, tmp_path, monkeypatch):
    trials = []

    def perform(trial, threads):
        trials.append(trial)
        try:
            raise cause
        except Exception:
            raise InputError("it cannot go on") from None

    monkeypatch.setattr(studies.Trial, "perform", perform)
    monkeypatch.setattr(studies, "run_isolated", lambda trial: isolation._perform(trial, 1))
    study = {"methods": ["dix"], "inputs": {"a": {"source": str(table)}}}
    for _ in range(2):
        with pytest.warns(UserWarning, match="cannot go on"):
            macrovel.compare(study, tmp_path / "out")
    assert len(trials) == tries


def test_another_studys_tables_are_not_overwritten(table, tmp_path, performed):
    for name in ("first", "second"):
        (tmp_path / f"{name}.toml").write_text('methods = ["dix"]\ninputs.a.source = "table.csv"')
    macrovel.compare(tmp_path / "first.toml", tmp_path / "out")
    with pytest.raises(InputError, match=r"another study \(first.toml\)"):
        macrovel.compare(tmp_path / "second.toml", tmp_path / "out")
    assert json.loads((tmp_path / "out/record.json").read_text())["name"] == "first.toml"


def test_a_study_follows_how_its_truth_is_read_and_its_wells(table, tmp_path, performed):
    np.full((9, 31), 2000, np.float32).tofile(tmp_path / "truth.bin")
    given = {"source": str(table), "truth": str(tmp_path / "truth.bin")}
    errors, log = [], tmp_path / "log"
    for dz, velocity in ((30, 2000), (100, 2000), (100, 2010)):
        log.write_text(f"x,z,v\n2000,300,{velocity}\n2000,400,{velocity + 50}\n")
        options = {
            "model.shape": [9, 31],
            "model.spacing": [500, dz],
            "constraints.wells": [str(log)],
        }
        study = {"methods": ["dix"], "inputs": {"a": given}, "options": options}
        errors.append(macrovel.compare(study, tmp_path / "out")[0]["rms_error_percent"])
    assert errors[1] > 1.2 * errors[0]  # the earth departs further from 2000 m/s at depth
    assert len(performed) == 3
