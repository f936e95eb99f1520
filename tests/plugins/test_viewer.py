"""The viewer, without a browser. A test talks to its own server alone."""

import http.client
import json
import shutil
import sys
import tomllib
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

import macrovel
import viewing
from macrovel import InputError, Registry
from macrovel.io import write_picks
from macrovel_segy.traces import TraceFile

pytest.importorskip("bokeh", reason="the viewer needs the extra 'view'")

from bokeh.document import Document

from macrovel_viewer.edits import Edits
from macrovel_viewer.page import Page
from macrovel_viewer.rerun import next_folder
from macrovel_viewer.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the verdicts of tiny runs

FINISHED = (0, 3)  # a tiny run may be unusable


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return viewing.finished_run(tmp_path_factory.mktemp("viewer"))


@pytest.fixture
def result(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "result")


def test_only_the_page_with_its_token_is_answered(finished):
    with viewing.viewer(finished) as server:
        url = urlsplit(server.address)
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
    workspace.edits.undo()
    page._follow()
    assert model("first-breaks").data["t"][[15, 17]].tolist() == [0.0095, 11 / 800]
    assert workspace.save()
    assert Edits(tmp_path / "out", {}).state.first_breaks == ((23, 30, 0.0095), (23, 14, 0))
    flags = ("--config", workspace.edits.path, "--out", tmp_path / "new")
    assert command("repeat", tmp_path / "out", *flags)[0] in FINISHED
    picks = macrovel.read_picks(tmp_path / "new/picks.csv")
    assert (picks.t[24 + 15], np.flatnonzero(~picks.used).tolist()) == (0.0095, [24 + 7])

    # The new result holds the edit. If that is taken back, the next run has the pick again.
    page, workspace, model = opened(tmp_path / "new")
    model("click").value = model("click").options[3]
    page._shot._clicked(SimpleNamespace(x=7.3, y=0.02))
    kinds = model("first-breaks").data["kind"]
    assert (kinds[7], kinds[15]) == ("Dropped by you", "Taken back, until the next run")
    workspace.save()
    flags = ("--config", workspace.edits.path, "--out", tmp_path / "last")
    assert command("repeat", tmp_path / "new", *flags)[0] in FINISHED
    assert macrovel.read_picks(tmp_path / "last/picks.csv").t[24 + 15] == pytest.approx(7 / 800)


def test_a_saved_polygon_can_be_removed(result):
    (result / "edits.toml").write_text(
        "[focusing]\nstages = 2  # mine\n[selection]\npolygons = [[[0, 0], [9000, 0], [0, 0.6]]]\n"
    )
    page, workspace, model = opened(result)
    assert model("left-out").data["t"].size
    box = {"type": "rect", "x0": 500, "x1": 800, "y0": 0.3, "y1": 0.5}
    page._picks._selected(SimpleNamespace(final=True, geometry=box))
    page._picks._edit(page._picks._untouched())
    assert not model("left-out").data["t"].size
    workspace.save()
    text = (result / "edits.toml").read_text()
    assert "stages = 2  # mine" in text
    assert tomllib.loads(text)["selection"]["polygons"] == []


def test_each_run_gets_a_new_folder(tmp_path):
    (tmp_path / "out-2").mkdir()
    names = [next_folder(tmp_path / name).name for name in ("out", "out-2", "line-2024")]
    assert names == ["out-3", "out-3", "line-2024-2"]


def test_a_new_viewer_goes_on_in_the_folder_of_a_run_that_was_cut_short(result, monkeypatch):
    monkeypatch.setattr("macrovel_viewer.rerun._PROGRAM", [sys.executable, "-c", ""])
    for _ in range(2):
        workspace = Workspace(result, Registry())
        workspace.invert_again()
        assert workspace.rerun.out.name == "result-2"
        workspace.close()
    assert next_folder(result.with_name("result-1")).name == "result-3"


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
    assert model("velocity").data["clear"][0].size
