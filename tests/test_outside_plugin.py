"""A plugin that is installed from outside the checkout adds a kind of data and all around it."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import earths
import macrovel
from macrovel.io import write_model

X, DEPTH = (part.ravel() for part in np.meshgrid(np.arange(0, 4001, 500), np.arange(100, 1501, 50)))
TIME = np.log1p(earths.GRADIENT * DEPTH / earths.V0) / earths.GRADIENT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    shutil.copytree(earths.ROOT / "tests/outside", folder / "source")
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target"]
    pip = [sys.executable, "-m", "pip", "install", *flags, folder / "site", folder / "source"]
    subprocess.run(pip, check=True, capture_output=True)
    return folder / "site"


@pytest.fixture
def call(site, tmp_path):
    def run(line, code=0, **variables):
        variables = os.environ | {"PYTHONPATH": str(site)} | variables
        arguments = [sys.executable, "-m", "macrovel", *line.split()]
        done = subprocess.run(arguments, cwd=tmp_path, env=variables, capture_output=True)
        assert done.returncode == code, done.stderr.decode()[-3000:]
        return done.stdout.decode()

    return run


def write_records(path):
    traces = -earths.ricker(0.002 * np.arange(500) - TIME[:, None])
    rows = np.column_stack([X, DEPTH, traces]).astype(np.float32)
    path.write_bytes(b"CHECKSHOTS\0\0" + rows.tobytes())


@pytest.mark.slow
def test_its_prior_parametrisation_imager_and_command(call, tmp_path):
    write_records(tmp_path / "records")
    (tmp_path / "well.csv").write_text("x,z,v,sigma_v\n500,2400,3100,1\n")
    call(
        "run records --out out --method vertical --v0 1800 --wells well.csv --imager smear "
        "--set processing.steps=check-shot-polarity --set vertical.depth=2500 "
        "--set sonic.velocity=3200 --set vertical.parametrisation=layer-cake"
    )
    model = macrovel.read_model(tmp_path / "out/velocity.npz")
    # Each prior holds its own point, and the one profile carries both along the line.
    assert model(3000, [2000, 2400]) == pytest.approx([3200, 3100], abs=10)
    assert np.ptp(model.v, axis=0).max() < 1e-6
    figures = json.loads((tmp_path / "out/run.json").read_text())["figures"]
    assert (figures["smear"]["flatness"], "kirchhoff" in figures) == (0.75, False)
    assert (tmp_path / "out/image.sgy").exists()
    assert call("deepest out/picks.csv") == "1500 m\n"


def test_its_line_is_processed_picked_inverted_resumed_and_reported(call, tmp_path):
    write_records(tmp_path / "records")
    run = "run records --out out --method vertical --v0 1800"
    run += " --set processing.steps=check-shot-polarity"
    call(run, code=9, CHECK_SHOTS_CRASH="")
    call(run)
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert "The stage peaks is taken from an unfinished run." in record["assumptions"]
    assert record["resolved"]["processing"]["steps"] == ["check-shot-polarity"]
    assert (record["verdict"], record["reasons"]) == ("doubtful", ["The wells are shallow."])
    model = macrovel.read_model(tmp_path / "out/velocity.npz")
    assert model.error(earths.gradient_truth()) < 0.5
    assert model.std is not None
    page = (tmp_path / "out/report.html").read_text()
    assert "<h2>Check shots</h2>" in page
    assert "<h2>Residuals</h2>" in page
    assert json.loads(call("info out/picks.csv --json"))["kind"] == "check-shots"


@pytest.mark.slow
def test_its_table_is_compared_and_its_method_checked(call, tmp_path):
    rows = np.column_stack([X / 1000, DEPTH, 1000 * TIME])
    np.savetxt(tmp_path / "t.csv", rows, delimiter=",", header="x [km],depth,time [ms]")
    write_model(tmp_path / "truth.npz", earths.gradient_truth())
    (row,) = json.loads(call("compare t.csv --out compared --truth truth.npz --json"))
    assert (row["method"], row["status"]) == ("vertical", "ok")
    assert row["rms_error_percent"] < 0.1
    assert all(finding["passed"] for finding in json.loads(call("plugins check vertical --json")))
    listed = json.loads(call("plugins list --json"))
    kinds = {row["kind"] for row in listed if row["distribution"] == "macrovel-check-shots"}
    assert kinds == {"data", "format", "processor", "picker", "method", "figure", "verdict"} | {
        "prior",
        "parametrisation",
        "imager",
        "command",
    }
