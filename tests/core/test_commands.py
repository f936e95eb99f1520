import json
import shutil

import numpy as np
import pytest

import earths
import macrovel
from macrovel.data import Line


def test_run_on_a_line(command, line_file, tmp_path):
    line = shutil.copy(line_file, tmp_path / "<b>[red]{{7}}.sgy")
    out = tmp_path / "out"
    assert command(
        "run", line, "--out", out, "--quiet", "--threads", 1, "--method", "focusing,cdr"
    ) == (0, "", "")
    for name in ("velocity.npz", "velocity.sgy"):
        velocity = macrovel.read_model(out / name)(np.array([[500], [1200]]), [100, 600, 1000])
        np.testing.assert_allclose(velocity, earths.UNIFORM, rtol=0.015)
    record = json.loads((out / "run.json").read_text())
    assert sorted(file.name for file in out.iterdir()) == sorted([*record["files"], "run.json"])
    assert {"stack.sgy", "coherence.sgy", "gathers.sgy", "picks.csv"} < set(record["files"])
    assert record["resolved"]["model"]["roughness"] > 0
    assert len(record["inputs"][0]["sha256"]) == 64
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;[red]{{7}}" in page
    assert "<b>" not in page
    assert page.count("data:image/png") == page.count("src=") >= 10
    again = macrovel.run(line, method="focusing,cdr").velocity.v
    np.testing.assert_allclose(again, macrovel.read_model(out / "velocity.npz").v, rtol=1e-6)


@pytest.mark.parametrize(
    ("scarce", "method"), [(None, "joint"), ("slopes", "focusing"), ("wavefronts", "cdr")]
)
def test_the_default_follows_the_picks(line_file, tmp_path, monkeypatch, scarce, method):
    for kind in macrovel.Registry().all("data"):
        monkeypatch.setattr(type(kind), "enough", 10**6 if kind.name == scarce else 10)
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    result = macrovel.run(line_file, tmp_path, v0=2000)
    assert result.record["methods"] == [method]
    assert result.velocity(800.0, 600.0) == pytest.approx(earths.UNIFORM, rel=0.015)
    assert (tmp_path / "wavefronts.csv").exists() == (method == "joint")


def test_pick_then_chain_in_the_same_folder(command, line_file, tmp_path):
    table = tmp_path / "picks.csv"
    assert command("pick", "crs", line_file, "--out", table)[0] == 0
    assert macrovel.info(tmp_path / "picks-stack.sgy")["dt"] == 0.004
    before = table.read_bytes()
    assert command("run", table, "--out", tmp_path, "--method", "dix,focusing")[0] == 0
    assert table.read_bytes() == before
    assert "reflector_dip" in (tmp_path / "picks-2.csv").read_text()
    assert json.loads((tmp_path / "run.json").read_text())["resolved"]["model"]["start"] == "given"


def test_a_finished_result_needs_force(command, table, tmp_path):
    arguments = ("run", table, "--out", tmp_path / "out", "--method", "dix")
    assert command(*arguments)[0] == 0
    assert "--force" in command(*arguments)[2]
    (tmp_path / "out/notes.txt").write_text("mine")
    assert command(*arguments, "--force")[0] == 0
    assert (tmp_path / "out/notes.txt").read_text() == "mine"
    assert (
        "is an input" in command(*arguments, "--force", "--start", tmp_path / "out/velocity.npz")[2]
    )


def test_an_interrupted_run_leaves_no_result(table, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("macrovel_report.page.write_page", interrupt)
    with pytest.raises(KeyboardInterrupt):
        macrovel.run(table, tmp_path / "out", method="dix")
    assert [path.name for path in (tmp_path / "out").iterdir()] == [".unfinished"]


def test_set_wins_over_the_configuration_file(command, table, tmp_path):
    (tmp_path / "c.toml").write_text("[focusing]\nloss = 'huber'\nstages = 1\n[crs]\ndips = 1\n")
    arguments = ("--config", tmp_path / "c.toml", "--set", "focusing.loss=squares")
    assert "'crs' had no effect" in command("run", table, "--out", tmp_path / "o", *arguments)[2]
    options = json.loads((tmp_path / "o/run.json").read_text())["options"]["focusing"]
    assert (options["loss"], options["stages"]) == ("squares", 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run absent.sgy", "absent.sgy: no such file"),
        ("run empty", "empty: the file is empty"),
        ("run junk", "junk: "),
        ("run .", "is a folder"),
        ("run table.csv --method focussing", "Did you mean 'focusing'"),
        ("run table.csv --set focusing.los=huber", "Did you mean 'loss'"),
        ("run table.csv --set focusing.stages=many", "focusing.stages"),
        ("run table.csv --config table.csv", "table.csv: not valid TOML"),
        ("run table.csv --v0 1.8", "m/s"),
        ("run table.csv --units yards", "yards"),
        ("run table.csv --start junk", "junk: "),
        ("run table.csv --wells table.csv", "no column z"),
        ("run table.csv --method joint", "needs wavefront picks and slope picks"),
        ("check table.csv --model junk", "junk: "),
        ("compare lens", "Did you mean 'lenses'"),
        ("repeat table.csv", "not the record of a run"),
        ("pick crs table.csv", "table.csv: crs needs a line"),
        ("simulate lens", "Did you mean 'lenses'"),
    ],
)
def test_bad_input_is_one_message(command, table, monkeypatch, arguments, cause):
    monkeypatch.chdir(table.parent)
    table.with_name("empty").touch()
    table.with_name("junk").write_bytes(np.random.default_rng(0).bytes(9000))
    code, output, errors = command(*arguments.split(), "--out", "out")
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not table.with_name("out").exists()


def test_info(command, line_file):
    facts = json.loads(command("info", line_file, "--json")[1])
    samples = earths.plane_line().read(np.arange(49 * 47))
    assert (facts["traces"], facts["dt"], facts["max_offset"]) == (49 * 47, 0.004, 1200)
    assert facts["rms"] == pytest.approx(np.sqrt(np.mean(samples.astype(float) ** 2)))
    assert "1200 m" in command("info", line_file)[1]


def test_a_few_shots_are_refused():
    line = earths.plane_line()
    rows = np.flatnonzero(line.source_x < 200)
    few = Line.from_array(line.read(rows), line.source_x[rows], line.receiver_x[rows], line.dt)
    with pytest.raises(macrovel.InputError, match="4 shots are too few"):
        macrovel.run(few)
