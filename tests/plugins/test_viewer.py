"""The viewer, in headless Chromium and without it. Each test talks to its own server alone."""

import http.client
import json
import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

import earths
import macrovel
from macrovel import InputError, Registry
from macrovel.io import write_picks
from macrovel_segy.traces import TraceFile

pytest.importorskip("bokeh", reason="the viewer needs the extra 'view'")

from bokeh.document import Document

from macrovel_viewer.edits import Edits, outline
from macrovel_viewer.page import Page
from macrovel_viewer.rerun import next_folder
from macrovel_viewer.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the verdicts of tiny runs

NAME = "<img src=x onerror=alert(1)> $$x$$"
MODEL = "name => Bokeh.documents[0].get_model_by_name(name)"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    line = earths.write_line(folder / "line.sgy", earths.plane_line())
    options = {"selection.x_range": "300:1500", "focusing.stages": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("macrovel_report.page.write_page", lambda *_: None)
        macrovel.run(line, folder / "result", method="focusing", v0=2000, options=options)
    return folder / "result"


@pytest.fixture
def result(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / ("result" if os.name == "nt" else NAME))


@contextmanager
def viewer(folder):
    command = [sys.executable, "-m", "macrovel", "view", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@pytest.fixture
def tab():
    playwright = pytest.importorskip("playwright.sync_api", reason="it drives the browser")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no Chromium is on the PATH or named by CHROMIUM; 'make browser' installs one")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 1400, "height": 950})
        tab.set_default_timeout(300_000)  # an inversion may have to compile its kernels first
        yield tab
        browser.close()


def pixel(tab, plot, x, y):
    script = f"""([name, x, y]) => {{
        const view = Bokeh.index.get_one(({MODEL})(name)), box = view.el.getBoundingClientRect()
        return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
    }}"""
    return tab.evaluate(script, [plot, x, y])


def column(tab, source, name):
    script = f"([source, name]) => Array.from(({MODEL})(source).data[name])"
    return np.array(tab.evaluate(script, [source, name]))


def test_a_user_excludes_an_event_and_sees_the_new_model(tab, result):
    addresses, faults = [], []
    tab.on("request", lambda request: addresses.append(request.url))
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("dialog", lambda dialog: faults.append(dialog.message))

    def press(label):
        tab.get_by_role("button", name=label).click()

    def read(words):
        tab.get_by_text(words).first.wait_for()

    with viewer(result) as address:
        tab.goto(address)
        tab.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle")
        read(result.name)
        tab.mouse.move(*pixel(tab, "model", 600, 500))
        tab.mouse.click(*pixel(tab, "model", 600, 500))
        read("at x = 600 m, ")
        caption = tab.evaluate(f"() => ({MODEL})('gather-caption').text")
        assert float(caption.split()[4]) == pytest.approx(600, abs=30)
        told = tab.locator(".bk-tooltip-row-value").nth(2).inner_text()
        assert float(told) == pytest.approx(earths.UNIFORM, rel=0.03)
        press("Next")
        read("at x = 650 m, ")

        before = column(tab, "used", "t")
        tab.mouse.move(*pixel(tab, "picks", column(tab, "used", "x").min() - 8, 0.3))
        tab.mouse.down()
        tab.mouse.move(*pixel(tab, "picks", column(tab, "used", "x").max() + 8, 0.5), steps=3)
        tab.mouse.up()
        count = (abs(before - 0.4) < 0.1).sum()
        read(f"{count} of {before.size} picks are selected")
        press("Exclude picks")
        read("Edits: 1 polygon, not saved")
        assert column(tab, "left-out", "t").size == count > 5

        # A save that fails loses nothing, and nor does reloading the page.
        (result / "edits.toml").mkdir()
        press("Save edits")
        read("Saving has failed")
        tab.reload()
        read("Edits: 1 polygon, not saved")
        (result / "edits.toml").rmdir()
        press("Save edits")
        read("Saved as")
        (polygon,) = tomllib.loads((result / "edits.toml").read_text())["selection"]["polygons"]

        press("Invert again")
        read(f"into {result.name}-2")
        read(f"Change from {result.name} to {result.name}-2")
        script = f"name => ({MODEL})(name).data.velocity[0].reduce((a, b) => a + b)"
        old, new = (tab.evaluate(script, f"{age}-velocity") for age in ("old", "new"))
    again = result.with_name(f"{result.name}-2")
    record = json.loads((again / "run.json").read_text())
    assert record["options"]["selection"]["polygons"] == [polygon]
    assert record["options"]["selection"]["x_range"] == [300, 1500]
    assert (~macrovel.read_picks(again / "picks.csv").used).sum() == count
    assert new != old
    assert new / (700 * 450) == pytest.approx(
        macrovel.read_model(again / "velocity.npz").v.mean(), rel=1e-3
    )
    assert not faults
    assert all(own == address or own.startswith("data:") for own in addresses)


def test_only_the_page_with_its_token_is_answered(finished):
    with viewer(finished) as address:
        url = urlsplit(address)
        assert url.hostname == "127.0.0.1"

        def status(path, **headers):
            connection = http.client.HTTPConnection(url.hostname, url.port)
            connection.request(
                "GET", path, headers={k.replace("_", "-"): v for k, v in headers.items()}
            )
            code = connection.getresponse().status
            connection.close()
            return code

        socket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
        socket["Sec_WebSocket_Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="
        assert status(f"/?{url.query}") == 200
        assert status(f"/?{url.query}", Origin=f"http://{url.netloc}") == 200
        for path in ("/", "/?token=", f"/?{url.query[:-1]}", "/?token=%ff", "/run.json"):
            assert status(path) == 403
        assert status("/ws", Origin=f"http://{url.netloc}", **socket) == 403
        for origin in ("http://other.invalid", "null", "http://127.0.0.1:1"):
            assert status(f"/?{url.query}", Origin=origin) == 403
            assert status(f"/ws?{url.query}", Origin=origin, **socket) == 403
        assert status(f"/?{url.query}", Host=f"other.invalid:{url.port}") == 403
        for path in ("/run.json", "/../line.sgy", "/static/js/bokeh.js", "/autoload.js"):
            assert status(f"{path}?{url.query}") == 404
        with pytest.raises(InputError, match="cannot listen there"):
            Registry().get("command", "view").run(finished, url.port)


def opened(folder):
    page = Page(document := Document(), workspace := Workspace(folder, Registry()))
    page.show()
    return page, workspace, document.get_model_by_name


def test_only_the_shown_traces_are_read(result, finished, monkeypatch):
    line, counts = macrovel.read_line(finished.with_name("line.sgy")), []

    def counted(self, traces, read=TraceFile._records):
        counts.append(len(traces) * (self.path.name == "line.sgy"))
        return read(self, traces)

    monkeypatch.setattr(TraceFile, "_records", counted)
    shots = opened(result)[1].shots
    assert 0 < sum(counts) < len(line) / 10
    shot, _ = shots.shot(12)
    same = (line.shot == shot.shot[0]) & np.isin(line.receiver_x, shot.receiver_x)
    traces = np.flatnonzero(same)[np.argsort(line.receiver_x[same])]
    np.testing.assert_array_equal(shot.read(np.arange(len(shot))), line.read(traces))
    # An earlier release wrote no index.
    (result / "traces.index").unlink()
    assert len(opened(result)[1].shots) == line.shot_positions.size


def test_no_file_is_read_that_the_record_does_not_list(result, tmp_path):
    record = json.loads((result / "run.json").read_text())
    (result / "picks.csv").rename(tmp_path / "picks.csv")
    record["files"].append("../picks.csv")
    record["inputs"] = []
    (result / "run.json").write_text(json.dumps(record))
    _, workspace, model = opened(result)
    assert workspace.folder.tables == []
    assert "line.sgy is no input of this result" in model("shot-caption").text


def test_a_first_break_is_moved_undone_and_used(command, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    xs, xr = np.repeat([-2.0, 23, 48], 24), np.tile(2.0 * np.arange(24), 3)
    write_picks(tmp_path / "breaks.csv", FirstArrivalPicks(xs=xs, xr=xr, t=abs(xr - xs) / 800))
    macrovel.run(tmp_path / "breaks.csv", tmp_path / "out", options={"refraction.stages": 1})
    page, workspace, model = opened(tmp_path / "out")
    for mode, offset, time in ((1, 7.3, 0.0095), (2, -9, 0.02), (1, 11, 0.03)):
        model("click").value = model("click").options[mode]
        page._shot._clicked(SimpleNamespace(x=offset, y=time))
    page._undone()
    assert model("first-breaks").data["t"][[15, 17]].tolist() == [0.0095, 11 / 800]
    assert page._saved()
    assert Edits(workspace.edits.path, {}).state.first_breaks == ((23, 30, 0.0095), (23, 14, 0))
    flags = ("--config", workspace.edits.path, "--out", tmp_path / "new")
    assert command("repeat", tmp_path / "out", *flags)[0] == 0
    picks = macrovel.read_picks(tmp_path / "new/picks.csv")
    assert (picks.t[24 + 15], np.flatnonzero(~picks.used).tolist()) == (0.0095, [24 + 7])


def test_a_saved_polygon_can_be_removed(result):
    (result / "edits.toml").write_text(
        "[focusing]\nstages = 2  # mine\n[selection]\npolygons = [[[0, 0], [9000, 0], [0, 0.6]]]\n"
    )
    page, _, model = opened(result)
    assert model("left-out").data["t"].size
    box = {"type": "rect", "x0": 500, "x1": 800, "y0": 0.3, "y1": 0.5}
    page._picks._selected(SimpleNamespace(final=True, geometry=box))
    page._picks._edit(page._picks._untouched())
    assert not model("left-out").data["t"].size
    page._saved()
    text = (result / "edits.toml").read_text()
    assert "stages = 2  # mine" in text
    assert tomllib.loads(text)["selection"]["polygons"] == []


def test_a_lasso_gets_few_corners():
    angle = np.linspace(0, 2 * np.pi, 900)
    corners = np.array(outline(500 + 300 * np.cos(angle), 1 + 0.1 * np.sin(angle)))
    assert 30 < len(corners) < 90
    np.testing.assert_allclose(np.hypot(*((corners - [500, 1]) / [300, 0.1]).T), 1, atol=1e-3)
    assert outline([1, 1, 1, 1], [0, 1, 2, 3]) is None


def test_each_run_gets_a_new_folder(tmp_path):
    (tmp_path / "out-2").mkdir()
    names = [next_folder(tmp_path / name).name for name in ("out", "out-2", "line-2024")]
    assert names == ["out-3", "out-3", "line-2024-2"]


def test_what_cannot_be_opened_is_refused(command, result, tmp_path, monkeypatch):
    assert "holds no finished run" in command("view", tmp_path)[2]
    (result / "edits.toml").write_text("[selection\n")
    assert "edits.toml: not valid TOML" in command("view", result)[2]
    monkeypatch.setattr("macrovel_viewer.plugin.find_spec", lambda name: None)
    code, _, errors = command("view", result)
    assert (code, "pip install 'macrovel[view]'" in errors) == (2, True)


def test_picks_that_a_spreadsheet_has_saved_do_not_cost_the_page(result):
    picks = result / "picks.csv"
    picks.write_text(picks.read_text().replace(",", ";"))
    _, workspace, model = opened(result)
    assert workspace.folder.notes[0].startswith("Picks are not shown")
    assert model("velocity").data["velocity"][0].size
