import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
import unruly
from macrovel.data import Inversion, VelocityGrid
from macrovel.hooks import Context
from macrovel.io import write_model, write_picks
from macrovel_comparison.isolation import Entry, Outcome
from macrovel_first_arrivals.picks import FirstArrivalPicks


def test_every_method_is_a_row_whatever_it_does(table, tmp_path):
    rows = macrovel.compare(
        table,
        tmp_path / "out",
        methods="raises,dies,focusing,cdr",
        truth=earths.gradient_truth(),
        v0=1800,
        registry=macrovel.Registry(unruly),
    )
    assert json.loads((tmp_path / "out/compare.json").read_text()) == rows
    good, *others = rows
    assert (good["method"], good["status"], good["flatness"]) == ("focusing", "ok", None)
    assert good["rms_error_percent"] < 0.2 < good["peak_mb"]
    assert [(row["status"], row["reason"]) for row in others] == [
        ("failed", "ValueError: <i>no</i>"),
        ("failed", "its process ended with exit code 7"),
        ("failed", "cdr needs slope picks, not wavefront picks"),
    ]
    with (tmp_path / "out/compare.csv").open() as file:
        assert [row["method"] for row in csv.DictReader(file)] == [row["method"] for row in rows]
    page = (tmp_path / "out/compare.html").read_text()
    assert ("<i>no</i>" in page, "&lt;i&gt;no" in page, page.count("<img")) == (False, True, 1)


def test_the_time_limit(table):
    (row,) = macrovel.compare(
        table, methods="sleeps", time_limit=1, registry=macrovel.Registry(unruly)
    )
    assert row["status"] == "timeout"


def test_the_command_on_a_line(command, line_file, tmp_path):
    truth = earths.gradient_truth()
    write_model(
        tmp_path / "truth.npz", type(truth)(truth.x - 500, truth.z, 0 * truth.v + earths.UNIFORM)
    )
    flags = ("--methods", "dix+cdr", "--truth", tmp_path / "truth.npz", "--json")
    (row,) = json.loads(command("compare", line_file, "--out", tmp_path / "out", *flags)[1])
    assert row["rms_error_percent"] < 2
    assert row["flatness"] > 0.7


def test_two_tables_are_inverted_jointly(table, tmp_path):
    write_picks(tmp_path / "slopes.csv", earths.gradient_slopes()[0])
    result = macrovel.run([table, tmp_path / "slopes.csv"], v0=1800)
    assert result.record["methods"] == ["joint"]
    assert result.velocity.error(earths.gradient_truth()) == pytest.approx(0, abs=0.1)


def test_a_methods_row_does_not_depend_on_the_others(line_file):
    truth = earths.gradient_truth()
    truth = type(truth)(truth.x - 500, truth.z, 0 * truth.v + earths.UNIFORM)
    errors = []
    for methods in ("dix", "dix,cdr"):
        rows = macrovel.compare(line_file, methods=methods, truth=truth)
        errors += [row["rms_error_percent"] for row in rows if row["method"] == "dix"]
    assert errors[0] == pytest.approx(errors[1], rel=1e-9)


def test_models_are_handed_over_and_taken_back_as_in_a_run(table, monkeypatch):
    """The line's datum lies 100 m under that of the start model and the truth."""
    line = replace(earths.plane_line(), source_elevation=120.0, receiver_elevation=120.0)
    x, z, contexts = np.array([0.0, 4000.0]), np.arange(0, 2001.0, 100), []
    earth = VelocityGrid(x, z, np.tile(1800 + z, (2, 1)), arrays={"datum": np.array(220.0)})
    truth = replace(earth, scored=np.tile((z >= 100) & (z < 1500), (2, 1)))

    def returns_its_start(entry):
        contexts.append(entry.context)
        return Outcome("ok", velocity=replace(entry.context.start, arrays={}))

    monkeypatch.setattr("macrovel_comparison.comparison.run_isolated", returns_its_start)
    monkeypatch.setattr("macrovel_comparison.comparison.apply_checks", lambda *_: {})
    steps = {"processing.steps": "spectrum,statics"}
    (row,) = macrovel.compare([line, table], methods="dix", start=earth, truth=truth, options=steps)
    assert contexts[0].start(0, 0) == 1900
    assert contexts[0].longest_offset == np.abs(line.offset).max()
    assert row["rms_error_percent"] == pytest.approx(0, abs=1e-9)


def test_a_model_of_first_arrivals_is_judged_as_one(monkeypatch):
    judged, registry = [], macrovel.Registry()
    picks = FirstArrivalPicks(xs=[0.0, 0.0], xr=[5.0, 10.0], t=[0.01, 0.02])
    model = earths.gradient_model()
    found = Inversion(model=model), model.grid
    monkeypatch.setattr("macrovel.pipeline.solving.solve", lambda *_: found)
    monkeypatch.setattr("macrovel.pipeline.judging.judge", lambda result, _: judged.append(result))
    Entry([("refraction", picks, None, [])], Context(v0=500, registry=registry), 1).perform(1)
    assert (judged[0].picks, judged[0].record["v0"]) == (picks, 500)
