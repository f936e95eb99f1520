"""The viewer in headless Chromium. The tests share one server on 127.0.0.1, and one tab."""

import itertools
import json
import os
import re
import shutil
import signal
import sys
import tomllib

import numpy as np
import pytest

import macrovel
import viewing
from macrovel.data import VelocityGrid
from macrovel.io import write_model

pytest.importorskip("bokeh", reason="the viewer needs the extra 'view'")

from macrovel_viewer.edits import Edits
from macrovel_viewer.index import read_index

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the verdicts of tiny runs
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs signals and prlimit")

NAME = "result" if os.name == "nt" else "<img src=x onerror=alert(1)> $$x$$"
WARNING = "The scalar <b>is</b> wrong."
# The document itself keeps the models of an earlier result for a while.
MODEL = "(name => [...Bokeh.documents[0].roots()[0].references()].find(own => own.name == name))"
# An inversion may have to compile its kernels first.
PATIENCE_MILLISECONDS = 300_000
DATUM, GROUND = 100.0, 6.0


def weathered(z):
    return np.interp(z, [GROUND, GROUND + 8], [400, 2000])


class Tab:
    """What a user does and sees. Each step waits for its condition."""

    def __init__(self, browser, address):
        self.page, self.faults = browser.new_page(viewport={"width": 1400, "height": 1000}), []
        self.page.set_default_timeout(PATIENCE_MILLISECONDS)
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        self.page.on("request", self._requested)
        self.open(address)

    def _requested(self, request):
        if request.url != self.address and not request.url.startswith("data:"):
            self.faults.append(request.url)

    def open(self, address):
        self.address = address
        self.page.goto(address)
        self.until("window.Bokeh?.documents[0]?.is_idle")

    def until(self, condition):
        self.page.wait_for_function(f"() => {condition}")

    def button(self, label):
        return self.page.get_by_role("button", name=label)

    def press(self, label):
        self.button(label).click()

    def choose(self, label):
        self.page.get_by_role("combobox").filter(has_text=label).select_option(label=label)

    def read(self, words):
        found = self.page.get_by_text(words).first
        found.wait_for()
        return found.inner_text()

    def column(self, source, name):
        return np.array(self.page.evaluate(f"() => Array.from({MODEL}('{source}').data.{name})"))

    def pixel(self, plot, x, y):
        """Return where a point of a plot lies, once that plot is drawn and stands still."""
        script = f"""([name, x, y]) => {{
            const view = Bokeh.index.find_one({MODEL}(name))
            if (!view?.frame?.bbox.width) return null
            view.el.scrollIntoView({{block: "center"}})
            const {{left, top, width}} = view.el.getBoundingClientRect(), frame = view.frame
            const place = [left + frame.x_scale.compute(x), top + frame.y_scale.compute(y)]
            const still = String(place) == window.lastPlace
            window.lastPlace = String(place)
            return still && Math.abs(view.layout.bbox.width - width) < 2 && place
        }}"""
        return self.page.wait_for_function(script, arg=[plot, float(x), float(y)]).json_value()

    def drag(self, plot, start, end):
        self.page.mouse.move(*self.pixel(plot, *start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel(plot, *end), steps=2)
        self.page.mouse.up()

    def first_break(self, action, trace, time=0.2):
        """Click the `trace`-th first break of the shot, and return its offset."""
        self.choose(f"A click {action}")
        offset = self.column("first-breaks", "x")[trace]
        self.page.mouse.click(*self.pixel("shot", offset, time))
        return offset

    def set_first_break(self, trace, count):
        self.first_break("sets a first break", trace)
        self.read(re.compile(f" {count} first breaks?, not saved"))


@pytest.fixture(scope="module")
def result(browser, tmp_path_factory):
    """A run, which is given a thin weathering, first breaks and a warning."""
    folder = viewing.finished_run(tmp_path_factory.mktemp("viewer"), NAME)
    x, z = np.array([0.0, 2000]), np.arange(0.0, 3000, 2)
    v, arrays = np.tile(weathered(z), (2, 1)), {"datum": DATUM, "surface": np.full(2, GROUND)}
    write_model(folder / "velocity.npz", VelocityGrid(x, z, v, std=v / 10, arrays=arrays))
    stored = read_index(folder / "traces.index")[2]
    traces = np.memmap(stored.filename, stored.dtype, "r+", stored.offset, stored.shape)
    traces["first_break"] = 0.1
    traces.flush()
    record = json.loads((folder / "run.json").read_text())
    record["warnings"].append(WARNING)
    (folder / "run.json").write_text(json.dumps(record))
    return folder


@pytest.fixture(scope="module")
def server(result):
    with viewing.viewer(result) as process:
        yield process


@pytest.fixture(scope="module")
def shared_tab(browser, server):
    return Tab(browser, server.address)


@pytest.fixture
def tab(shared_tab, result):
    """Each test finds the first result open, with no edits."""
    title = shared_tab.page.get_by_text(NAME, exact=True)
    if not title.is_visible():
        shared_tab.press("Open the other result")
        title.wait_for()
    if "not saved" in shared_tab.read("Edits: "):
        shared_tab.press("Save edits")
        shared_tab.read("Saved as")
    (result / "edits.toml").write_text("[selection]\n")
    shared_tab.read("Edits: none.")
    result.with_name("order").unlink(missing_ok=True)
    yield shared_tab
    assert not shared_tab.faults


@pytest.fixture
def shots_alone(result, tmp_path):
    """A copy for a server of a test's own. Its page loads sooner, with no images and no picks."""
    others = shutil.ignore_patterns("*edits*", "*.sgy", "*.csv")
    return shutil.copytree(result, tmp_path / "result", ignore=others)


def order(result, what):
    """Tell the stand-in for the run how to end."""
    result.with_name("next").write_text(what)
    result.with_name("next").replace(result.with_name("order"))


def start_run(tab, result):
    """Return the folder of the new result."""
    tab.press("Invert again")
    return result.with_name(re.search(r"into (.*-\d+)\. ", tab.read("Standing in"))[1])


def saved(folder, name):
    return tomllib.loads((folder / "edits.toml").read_text())["selection"][name]


def test_warnings_and_the_meaning_of_each_mark_are_shown(tab):
    assert tab.read(WARNING) == f"Warning: {WARNING}"
    tab.set_first_break(2, 1)
    tab.first_break("drops a first break", 4)
    tab.read("Edits: 2 first breaks")
    kinds, colours = (tab.column("first-breaks", name) for name in ("kind", "colour"))
    for trace, kind in ((0, "First break"), (2, "Set by you"), (4, "Dropped by you")):
        entry = tab.page.locator("span", has_text=re.compile(f"^. {kind}$"))
        assert entry.is_visible()
        assert kinds[trace] == kind
        assert colours[trace] in entry.inner_html()
    assert tab.page.get_by_text("Your polygon").is_visible()
    tab.page.mouse.move(*tab.pixel("shot", tab.column("first-breaks", "x")[0], 0.1))
    told = tab.page.locator(".bk-tooltip-row-value")
    told.get_by_text("0.1000").wait_for()
    assert told.all_inner_texts() == ["0.1000", "none"]  # the run has no time of its model


def test_a_click_shows_the_gather_and_the_shot(tab):
    tab.page.mouse.click(*tab.pixel("model", 600, -400))
    tab.read("at x = 600 m, ")
    assert float(tab.read("Gather at").split()[4]) == pytest.approx(600, abs=30)
    tab.press("Next")
    tab.read("at x = 650 m, ")


def test_the_cursor_reads_the_model_at_any_zoom(tab):
    def check(x, depth):
        tab.page.mouse.move(*tab.pixel("model", x, DATUM - depth))
        tab.until(f"Math.abs({MODEL}('readout').text.split(' ')[2] - {x}) < 10")
        numbers = re.findall(r"-?\d[\d.]*", tab.read("At x "))
        _, elevation, velocity, error = map(float, numbers)
        assert velocity == pytest.approx(weathered(DATUM - elevation), abs=2)
        assert error == pytest.approx(velocity / 10, abs=1)
        return DATUM - elevation

    check(500, GROUND + 14)  # the whole weathering is one pixel high
    tab.page.evaluate(f"{MODEL}('model').y_range.setv({{start: {DATUM - 20}, end: {DATUM}}})")
    tab.page.mouse.move(*tab.pixel("model", 900, DATUM - GROUND))
    tab.page.mouse.wheel(0, -50)
    tab.until(f"{MODEL}('velocity').data.dh[0] < 50")
    assert check(700, GROUND + 0.3) == pytest.approx(GROUND + 0.3, abs=0.2)
    assert check(800, GROUND + 5) == pytest.approx(GROUND + 5, abs=0.2)
    tab.page.mouse.move(*tab.pixel("model", 900, DATUM - GROUND + 0.5))
    tab.read("above the ground")
    tab.page.locator(".bk-tool-icon-reset").first.click()
    tab.until(f"{MODEL}('velocity').data.dh[0] > 2000")


def test_an_older_first_break_is_taken_back(tab, result):
    tab.set_first_break(2, 1)
    tab.set_first_break(5, 2)
    tab.press("Save edits")
    tab.read("Saved as")
    later = saved(result, "first_breaks")[1]
    tab.first_break("takes back an edit", 2)
    tab.read("Edits: 1 first break, not saved")
    assert tab.column("first-breaks", "t")[[2, 5]] == pytest.approx([0.1, 0.2], abs=0.01)
    tab.press("Save edits")
    tab.read("Saved as")
    assert saved(result, "first_breaks") == [later]


def test_a_hand_edit_is_shown_and_kept(tab, result):
    tab.set_first_break(2, 1)
    (result / "edits.toml").write_text("[selection]\nfirst_breaks = [[0, 100, 0.07]]  # mine\n")
    tab.read("edits.toml has changed, and was read again. Edits: 2 first breaks, not saved")
    tab.press("Save edits")
    tab.read("Saved as")
    mine, clicked = saved(result, "first_breaks")
    assert (mine, clicked[2]) == ([0, 100, 0.07], pytest.approx(0.2, abs=0.01))
    assert "# mine" in (result / "edits.toml").read_text()


def test_a_run_that_is_stopped_fails_or_lacks_its_input_keeps_the_edits(tab, result):
    tab.set_first_break(2, 1)
    out = start_run(tab, result)
    tab.set_first_break(3, 2)
    tab.press("Stop")
    tab.read("Stopped. Edits: 2 first breaks, not saved")

    assert start_run(tab, result) == out  # where its finished stages lie
    order(result, "fail")
    tab.read("The run has failed: the solver has <b>diverged</b>. Edits: 2 first breaks.")

    line = result.with_name("line.sgy")
    moved = line.rename(line.with_name("moved"))
    try:
        order(result, "invert")
        tab.press("Invert again")
        assert tab.read(f"the input {line} is gone").endswith("gone. Edits: 2 first breaks.")
        tab.press("Next")
        assert "line.sgy" in tab.read("No traces are shown")
    finally:
        moved.rename(line)
    tab.press("Previous")
    tab.until(f"{MODEL}('shot-traces').data.image.length")


@pytest.mark.parametrize("width", [800, 1024])
def test_no_controls_overlap_and_the_buttons_stay_in_sight(tab, width):
    tab.page.set_viewport_size({"width": width, "height": 600})
    tab.until(f"document.documentElement.scrollWidth <= {width}")
    tab.pixel("shot", 0, 0)  # at the foot of the page
    assert tab.page.evaluate("scrollY") > 200
    for label in ("Undo", "Save edits", "Invert again"):
        assert 0 <= tab.button(label).bounding_box()["y"] < 100
    tab.page.evaluate("scrollTo(0, 0)")
    kinds = ".bk-Button, .bk-Checkbox, .bk-Select, .bk-Slider, .bk-Div, .bk-Figure"
    boxes = tab.page.locator(kinds).evaluate_all(
        "all => all.map(own => own.getBoundingClientRect().toJSON()).filter(box => box.width)"
    )
    tab.page.set_viewport_size({"width": 1400, "height": 1000})
    assert len(boxes) > 20
    assert max(box["right"] for box in boxes) <= width
    for one, other in itertools.combinations(boxes, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
        assert min(across, down) < 1, (one, other)


@on_linux
def test_a_full_disk_loses_no_edit(tab, server, result):
    import resource

    limits = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        tab.set_first_break(2, 1)
        tab.press("Save edits")
        assert "No disk takes them" in tab.read("Saving has failed")
        (row,) = tomllib.loads(tab.read("[selection]"))["selection"]["first_breaks"]
        assert any(str(row) in line for line in server.stderr)
    finally:
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, limits)
    # Once there is room, they reach the disk by themselves.
    tab.page.get_by_text("No disk takes them").wait_for(state="hidden")
    (draft,) = result.glob("unsaved-edits-*.json")
    assert json.loads(draft.read_text())["edited"]["first_breaks"] == [row]


@pytest.mark.slow
@on_linux
def test_two_tabs_agree_and_no_signal_loses_their_edits(browser, shots_alone):
    with viewing.viewer(shots_alone) as server:
        first, second = Tab(browser, server.address), Tab(browser, server.address)
        first.set_first_break(2, 1)
        second.read("Edits: 1 first break, not saved")
        second.press("Save edits")
        first.read("Saved as")
        first.set_first_break(3, 2)
        assert second.read("2 first breaks") == "Edits: 2 first breaks, not saved."
        assert second.button("Save edits").is_enabled()
        server.kill()
        second.page.close()
    with viewing.viewer(shots_alone) as server:
        first.open(server.address)
        first.read("recovered; Undo discards them. Edits: 2 first breaks, not saved")
        first.set_first_break(4, 3)
        server.send_signal(signal.SIGHUP)
        assert server.wait() == 0
        first.page.close()
    with viewing.viewer(shots_alone) as server:
        server.terminate()
        assert "The unsaved edits return" in server.stderr.read()
    assert len(Edits(shots_alone, {}).state.first_breaks) == 3


@pytest.mark.slow
def test_a_run_has_the_earlier_edits_and_keeps_the_later_though_it_is_unusable(tab, result):
    x, before = tab.column("used", "x"), tab.column("used", "t")
    tab.drag("picks", (x.min() - 8, 0.3), (x.max() + 8, 0.5))
    count = (abs(before - 0.4) < 0.1).sum()
    tab.read(f"{count} of {before.size} picks are selected")
    tab.press("Exclude picks")
    tab.read("Edits: 1 polygon, not saved")
    assert tab.column("left-out", "t").size == count > 5

    out = start_run(tab, result)
    tab.set_first_break(3, 1)
    order(result, "invert")
    tab.read(f"Change from {result.name} to {out.name}")
    tab.read("Verdict: unusable")
    tab.read("not in this model yet. Edits: 1 polygon and 1 first break, not saved")
    assert tab.column("first-breaks", "t") == pytest.approx([0.2], abs=0.01)
    tab.press("Save edits")
    tab.read(f"Saved as {out.name}/")
    assert len(saved(out, "first_breaks")) == 1
    selection = json.loads((out / "run.json").read_text())["options"]["selection"]
    assert (selection["polygons"], selection["x_range"]) == (saved(result, "polygons"), [300, 1500])
    assert (~macrovel.read_picks(out / "picks.csv").used).sum() == count
    tab.page.mouse.move(*tab.pixel("change", 900, 500))
    _, depth, old, new, _ = map(float, re.findall(r"-?\d[\d.]*", tab.read(": old ")))
    model = macrovel.read_model(out / "velocity.npz")
    assert (old, new) == pytest.approx((2000, model(900, depth)), abs=2)


def test_a_horizon_is_drawn_dragged_and_saved(tab, result):
    tab.open(tab.address)
    tab.choose("Draw the top of a body")
    tab.read("Click to add a point")
    for count, (x, z) in enumerate([(1200, 500), (400, 400)], 1):
        tab.page.mouse.click(*tab.pixel("model", x, DATUM - z), delay=20)
        tab.until(f"{MODEL}('handles').data.x.length == {count}")
    tab.read("1 horizon, not saved")
    tab.drag("model", (400, DATUM - 400), (500, DATUM - 900))
    tab.until(f"{MODEL}('horizons').data.y[0][0] < -700")
    tab.press("Save edits")
    tab.read("Saved as")
    ((name, points),) = tomllib.loads((result / "edits.toml").read_text())["interpretation"][
        "drawn"
    ]
    assert name == "body 1 top"
    assert np.allclose(points, [[500, 900], [1200, 500]], atol=25)
    tab.press("Take back this horizon")
    tab.read("Edits: none, not saved")
    tab.choose("Edit no horizon")
