import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
import unruly
from macrovel.data import VelocityGrid
from macrovel.io import write_model, write_picks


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_methods_row_does_not_depend_on_the_others(line_file):
    truth = earths.gradient_truth()
    truth = type(truth)(truth.x - 500, truth.z, 0 * truth.v + earths.UNIFORM)
    errors = []
    for methods in ("dix", "dix,cdr"):
        rows = macrovel.compare(line_file, methods=methods, truth=truth)
        errors += [row["rms_error_percent"] for row in rows if row["method"] == "dix"]
    assert errors[0] == pytest.approx(errors[1], rel=1e-9)


def test_a_chain_is_scored_as_a_run_gives_it(table, tmp_path):
    """The line's datum lies 100 m under that of the start model and the truth."""
    line = replace(earths.plane_line(), source_elevation=120.0, receiver_elevation=120.0)
    x, z = np.array([0.0, 4000.0]), np.arange(0, 2001.0, 100)
    earth = VelocityGrid(x, z, np.tile(1800 + z, (2, 1)), arrays={"datum": np.array(220.0)})
    truth = replace(earth, scored=np.tile((z >= 100) & (z < 1500), (2, 1)))
    given = {"start": earth, "options": {"processing.steps": "spectrum,statics"}}
    given["registry"] = macrovel.Registry(unruly)
    (row,) = macrovel.compare([line, table], tmp_path, methods="idles+idles", truth=truth, **given)
    run = macrovel.run([line, table], method="idles,idles", **given)
    assert run.inversion.model.grid(0, 0) == 1900
    assert row["rms_error_percent"] == run.velocity.error(truth) == pytest.approx(0, abs=1e-9)
    assert row["verdict"] == run.record["verdict"]
    np.testing.assert_array_equal(
        macrovel.read_model(tmp_path / "idles+idles.npz").v, run.velocity.v
    )


def test_a_script_that_compares_is_not_run_again(table, tmp_path):
    (tmp_path / "script.py").write_text(
        f"import macrovel\nprint(macrovel.compare({str(table)!r}, methods='dix')[0]['status'])"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "ok\n"
