"""The report's numbers agree with its figures, and those can be read on a telephone."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel.data import Report
from macrovel.pipeline import headlines
from macrovel_drawing.ticks import FewTicks
from macrovel_report.facts import facts_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the verdicts of tiny runs


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    options = {"selection.x_range": "300:1500", "focusing.stages": 1}
    result = macrovel.run(earths.plane_line(), folder, method="focusing", v0=2000, options=options)
    return result, folder / "report.html"


def drawn(name, result):
    measures = result.record["measures"]
    report = Report(command="run", record=result.record, result=result, measures=measures)
    return {
        heading: figure.axes
        for heading, _, figure in macrovel.Registry().get("figure", name).panels(report)
    }


def test_each_number_at_the_top_is_the_one_that_the_rest_shows(run):
    result, page = run
    text, record = html.unescape(page.read_text()), result.record
    facts = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", text))
    assert facts["Surface velocity"] == "2000 m/s"
    (section,) = drawn("velocity-model", result)["Velocity model"]
    length, depth = np.ptp(section.get_xlim()), np.ptp(section.get_ylim())
    assert facts["Sections shown"] == f"{length:.0f} m long, {depth:.0f} m deep"
    assert depth < np.ptp(result.velocity.z) or length < np.ptp(result.velocity.x)
    error = f"{record['resolved']['uncertainty']['total_percent']:.1f} %"
    assert facts["Typical standard error"] == error
    assert set(re.findall(r"typical standard error is ([\d.]+ %)", text)) == {error}
    flatness = record["figures"]["kirchhoff"]["flatness"]
    assert facts["Flatness, start → final"].endswith(f"→ {flatness:.2f}")


def test_no_other_measure_of_the_gathers_is_called_flatness(run):
    grid = run[0].velocity
    figures = ({"flatness": 0.4, "kept": False}, {"flatness": 0.5, "kept": True, "picks": 9})
    result = replace(run[0], passes=(grid, replace(grid, v=1.1 * grid.v)), pass_figures=figures)
    (loop,) = drawn("passes", result)["Migration loop"]
    assert loop.get_title("left") == "Pass 1: 9 picks; the gathers became 25.0 % flatter"
    grounds = drawn("trust", result)["Grounds for the verdict"]
    assert grounds[0].get_xlabel() == "Correlation of offsets"


def test_the_weathering_is_read_at_the_ground_and_not_in_the_air(run):
    result, z = run[0], run[0].velocity.z
    column = np.interp(z, [z[1], z[2], z[3]], [330, 600, 2000])
    arrays = {"surface": np.full(result.velocity.x.size, z[2]), "datum": 50.0}
    grid = replace(result.velocity, v=np.tile(column, (result.velocity.x.size, 1)), arrays=arrays)
    line = replace(result.line, facts={"near-surface": None})
    result = replace(result, velocity=grid, line=line)
    report = Report(command="run", record=result.record, result=result)
    facts = dict(facts_of(report, headlines(macrovel.Registry())))
    assert facts["Weathering velocity (at the ground)"] == "600 m/s"
    assert facts["Surface velocity (under the weathering)"] == "2000 m/s"
    assert facts["Elevation of depth zero"] == "50.0 m"


def test_ticks_are_few_and_round_in_elevation():
    assert FewTicks(9).tick_values(0, 2146).tolist() == [0, 500, 1000, 1500, 2000]
    assert FewTicks(2, 606.5).tick_values(38, 0).tolist() == [6.5, 16.5, 26.5, 36.5]


def test_figures_are_legible_at_390_pixels_and_can_be_enlarged(browser, run):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto(run[1].as_uri())
    picture, bar = page.get_by_alt_text("Velocity model"), page.locator("figure > img").first
    box = picture.bounding_box()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert 10 / 72 * box["width"] / 11 > 9  # the pixels of 10 points, on a sheet of 11 inches
    assert bar.bounding_box()["height"] == pytest.approx(box["height"], abs=1)
    assert bar.bounding_box()["x"] + bar.bounding_box()["width"] <= 390
    page.get_by_text("fit it to the screen").first.click()
    assert picture.bounding_box()["width"] < 390
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        before = picture.bounding_box()["width"]
        picture.click()
        assert picture.bounding_box()["width"] > 1.5 * before
        picture.click()
        assert picture.bounding_box()["width"] == before
    page.close()
