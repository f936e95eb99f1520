"""Signals, checkpoints of the processing, and files that are the user's own."""

import json
import pickle
import signal
import stat
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
import seas
from macrovel import hooks
from macrovel.io import write_model
from macrovel.io.files import atomic
from macrovel.pipeline import seal

posix = pytest.mark.skipif(sys.platform == "win32", reason="signals and modes are POSIX's")
RECALLED = "The stage conditioning is taken from an unfinished run."


def interrupted(*_):
    raise KeyboardInterrupt


class Marking(hooks.Processor):
    name = "marking"

    def design(self, line, options, context):
        return replace(line, facts={**line.facts, "marked": True})

    @hooks.hookimpl
    def macrovel_processors(self):
        return [self]


@pytest.fixture
def processed_only(line_file, tmp_path, monkeypatch):
    """The folder of a run that was cut short just after its processing."""
    with monkeypatch.context() as patch:
        patch.setattr("macrovel.pipeline.workflow.run_chain", interrupted)
        with pytest.raises(KeyboardInterrupt):
            macrovel.run(line_file, tmp_path, method="dix")
    return tmp_path


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_ends_a_simulation_cleanly(name, tmp_path):
    number, line = getattr(signal, name), tmp_path / "line.sgy"
    call = [sys.executable, "-m", "macrovel", "simulate", "lenses", "--out", line, "--quiet"]
    with subprocess.Popen(call, stderr=subprocess.PIPE) as process:
        while not list(tmp_path.glob(".*.unfinished/*.0.npz")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert [file.name for file in tmp_path.iterdir()] == [".line.sgy.unfinished"]


def test_a_killed_writers_draft_goes_with_the_next_write(tmp_path):
    for name in (".a[1].txt.123.partial", ".other.txt.123.partial"):
        (tmp_path / name).write_text("half")
    with atomic(tmp_path / "a[1].txt") as draft:
        draft.write_text("whole")
    assert {file.name for file in tmp_path.iterdir()} == {"a[1].txt", ".other.txt.123.partial"}


def test_a_run_goes_on_from_its_processing(line_file, processed_only):
    resumed, whole = (macrovel.run(line_file, out, method="dix") for out in (processed_only, None))
    assert RECALLED in resumed.record["assumptions"]
    np.testing.assert_array_equal(resumed.velocity.v, whole.velocity.v)
    for part in ("options", "resolved", "warnings"):
        assert resumed.record[part] == whole.record[part]


def test_other_plugins_process_the_line_afresh(line_file, processed_only):
    registry = macrovel.Registry(Marking())
    assert macrovel.run(line_file, processed_only, method="dix", registry=registry).line.facts[
        "marked"
    ]


@posix
def test_a_signal_is_not_taken_for_a_broken_plugin(command, monkeypatch):
    monkeypatch.setattr(
        "macrovel.registry._inspected", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    assert command("plugins", "list")[0] == 128 + signal.SIGTERM


def test_marine_traces_wait_beside_the_output_and_go_with_success(tmp_path, monkeypatch):
    from macrovel_process import processing

    (system := tmp_path / "system").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(system))
    line = earths.write_line(tmp_path / "sea.sgy", seas.sea_line(260, shots=16))
    out, steps = tmp_path / "out/line.sgy", ["spectrum", "direct-wave", "sea", "water-waves"]
    options = {"processing.steps": steps, "constraints.water_depth": 260}

    with monkeypatch.context() as patch:
        patch.setattr(processing, "_blocks", interrupted)
        with pytest.raises(KeyboardInterrupt):
            processing.process(line, out, options=options)
    assert len(list(out.parent.glob(".*.unfinished/macrovel-*"))) == 1
    monkeypatch.setattr("macrovel.pipeline.inputs.process", interrupted)
    done = processing.process(line, out, options=options)
    assert not [*system.iterdir(), *out.parent.glob(".*")]
    assert np.abs(done.line.read([0])).max() > 0
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(done.line)).read(0), done.line.read(0))


def test_a_line_whose_report_was_cut_short_does_not_block_the_next(
    line_file, tmp_path, monkeypatch
):
    from macrovel_process.processing import process

    monkeypatch.setattr("macrovel_report.page.write_page", interrupted)
    with pytest.raises(KeyboardInterrupt):
        process(line_file, tmp_path / "line.sgy")
    assert [file.name for file in tmp_path.iterdir()] == [".line.sgy.unfinished"]
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    process(line_file, tmp_path / "line.sgy")
    assert {file.name for file in tmp_path.iterdir()} == {"line.sgy", "line-statics.csv"}


@posix
def test_a_trial_ends_though_its_study_was_killed_before_it_started():
    with subprocess.Popen([sys.executable, "-c", ""]) as study:
        pass
    script = "import time, macrovel.pipeline.comparison.isolation as own; "
    script += f"own._detach({study.pid}); time.sleep(60)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 1


def test_only_a_sealed_pickle_is_opened():
    kept = seal.sealed({"a": 1})
    assert seal.unsealed(kept) == {"a": 1}
    with pytest.raises(seal.SealError):
        seal.unsealed(kept[:32] + pickle.dumps({"a": 2}))


def test_the_users_own_failed_json_stays(table, tmp_path):
    own = json.dumps({"verdict": "unusable", "files": ["failed.html"]})
    (out := tmp_path / "out").mkdir()
    for name in ("failed.json", "failed.html"):
        (out / name).write_text(own)
    line = earths.write_line(tmp_path / "empty.sgy", earths.plane_line(planes=()))
    with pytest.raises(macrovel.InputError):
        macrovel.run(line, out, method="dix")
    assert json.loads((out / "failed-2.json").read_text())["files"] == ["failed-2.html"]
    macrovel.run(table, out, method="dix")
    assert {file.name: file.read_text() for file in out.glob("failed*")} == {
        "failed.json": own,
        "failed.html": own,
    }


@posix
def test_force_keeps_permissions(table, tmp_path):
    out, model = tmp_path / "out", tmp_path / "model.sgy"
    write_model(model, macrovel.run(table, out, method="dix").velocity)
    private = [out / "velocity.npz", out / "run.json", model]
    for file in private:
        file.chmod(0o640)
    macrovel.run(table, out, method="dix", force=True)
    macrovel.convert(out / "velocity.npz", model, force=True)
    assert [stat.S_IMODE(file.stat().st_mode) for file in private] == [0o640] * 3
