"""Killed runs, repeated runs, full disks and stored results."""

import errno
import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel_tables.picks import write_table
from macrovel_viewer.folder import Folder

SMALL = {
    "survey.last_shot": 1600,
    "survey.shot_spacing": 200,
    "survey.far_offset": 500,
    "survey.duration": 0.6,
}


@pytest.mark.slow
def test_a_killed_run_goes_on_from_its_picks(line_file, tmp_path):
    out = tmp_path / "out"
    arguments = ["run", line_file, "--out", out, "--method", "cdr"]
    with subprocess.Popen(
        [sys.executable, "-m", "macrovel", *arguments], stderr=subprocess.DEVNULL
    ) as process:
        while not list(out.glob(".unfinished/*slopes*")) and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert [path.name for path in out.iterdir()] == [".unfinished"]
    shutil.copytree(out, tmp_path / "other")
    resumed = macrovel.run(line_file, out, method="cdr")
    assert "The stage slopes is taken from an unfinished run." in resumed.record["assumptions"]
    assert not (out / ".unfinished").exists()
    np.testing.assert_allclose(resumed.velocity.v, macrovel.run(line_file, method="cdr").velocity.v)
    other = macrovel.run(line_file, tmp_path / "other", method="cdr", v0=1990)
    assert not any("unfinished" in note for note in other.record["assumptions"])


def test_a_simulation_goes_on_from_its_last_shot(tmp_path, monkeypatch):
    from macrovel_acoustic.propagator import Propagator

    earth, record, shots = earths.lens_truth(), Propagator.record, []
    macrovel.simulate(earth, tmp_path / "whole.sgy", options=SMALL)

    def counted(self, shot, wavelet):
        shots.append(shot.x)
        if len(shots) == 3:
            raise KeyboardInterrupt
        return record(self, shot, wavelet)

    monkeypatch.setattr(Propagator, "record", counted)
    with pytest.raises(KeyboardInterrupt):
        macrovel.simulate(earth, tmp_path / "line.sgy", options=SMALL, threads=1)
    assert not (tmp_path / "line.sgy").exists()
    macrovel.simulate(earth, tmp_path / "line.sgy", options=SMALL)
    assert shots.count(shots[0]) == 1
    assert (tmp_path / "line.sgy").read_bytes() == (tmp_path / "whole.sgy").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["line.sgy", "whole.sgy"]


def test_the_record_is_enough_to_repeat_a_run(command, table, tmp_path):
    flags = ("--v0", 1810, "--set", "focusing.stages=2", "--method", "dix,focusing")
    assert command("run", table, "--out", tmp_path / "a", *flags)[0] == 0
    assert command("repeat", tmp_path / "a/run.json", "--out", tmp_path / "b")[0] == 0
    np.testing.assert_array_equal(
        *(macrovel.read_model(tmp_path / n / "velocity.npz").v for n in "ab")
    )
    table.write_text(table.read_text() + "\n")
    assert "has changed" in command("repeat", tmp_path / "a", "--out", tmp_path / "c")[2]


def test_a_full_disk_keeps_the_old_result(command, table, tmp_path, monkeypatch):
    arguments = ("run", table, "--out", tmp_path / "out", "--method", "dix", "--force")
    command(*arguments)
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    code, _, errors = command(*arguments)
    assert (code, "No space left" in errors) == (2, True)
    assert {p.name: p.read_bytes() for p in (tmp_path / "out").iterdir() if p.is_file()} == before


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(
        tmp_path / "t.csv", {"reason": np.array(["=1+1", "a,b"]), "x": np.array([-1.5, np.nan])}
    )
    assert (tmp_path / "t.csv").read_text() == 'reason,x\n\'=1+1,-1.5\n"a,b",\n'


def test_a_stored_result_of_picks_opens_whole():
    folder = earths.ROOT / "tests/stored/1"
    model, section = (
        macrovel.read_model(folder / f"velocity.{suffix}") for suffix in ("npz", "sgy")
    )
    for grid in (model, section):
        assert grid(200.0, 500.0) == pytest.approx(earths.V0 + 500 * earths.GRADIENT, rel=0.01)
    assert model.std.shape == model.coverage.shape == model.v.shape
    assert len(macrovel.read_picks(folder / "picks.csv")) == 30
    assert json.loads((folder / "run.json").read_text())["format_version"] == int(folder.name)
    assert macrovel.repeat(folder).velocity.error(model) < 1


def test_a_stored_result_of_a_line_opens_whole(tmp_path):
    """It is of a uniform earth, with a well. Only its report is left out, for its size."""
    shutil.unpack_archive(earths.ROOT / "tests/stored/1-line.tar.xz", tmp_path, filter="data")
    folder = tmp_path / "result"
    record = json.loads((folder / "run.json").read_text())
    assert (record["format_version"], record["versions"]["macrovel"]) == (1, "0.2.0")
    model = macrovel.read_model(folder / "velocity.npz")
    assert set(model.arrays) >= {"trusted", "trusted_depth", "depth_std", "resolution"}
    assert model.std.shape == model.coverage.shape == model.v.shape
    for grid in (model, macrovel.read_model(folder / "velocity.sgy")):
        assert grid(400.0, 400.0) == pytest.approx(2000, rel=0.01)
    kinds = [macrovel.read_picks(folder / f"{name}.csv").family for name in ("picks", "slopes")]
    assert kinds == ["wavefronts", "slopes"]
    assert Folder(folder, macrovel.Registry()).record["verdict"] == "good"
    with pytest.warns(UserWarning, match="other versions"):
        again = macrovel.repeat(folder)
    assert again.record["options"]["constraints"]["wells"] == str(tmp_path / "well.csv")
    assert again.record["verdict"] == "good"
    assert again.velocity.error(replace(model, scored=model.arrays["trusted"])) < 0.5
