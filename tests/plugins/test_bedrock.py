"""The depth to bedrock, and what an engineer hands in with it."""

import csv
import re
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from macrovel.kinematics import FirstArrivalPicks, Traveltimes

import macrovel
from macrovel.data import Delivery, MapFrame, VelocityGrid
from macrovel.hooks import Context, OutputOptions
from macrovel_bedrock.survey import with_bedrock
from macrovel_figures.drawing import draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DATUM, X, Z = 300.0, np.arange(0, 62.1, 0.125), np.arange(0, 20, 0.125)


def ground(x):
    return 3 - 0.04 * x


def thickness(x):
    return 4 + 1.5 * np.sin(x / 9)


def picks_in(velocity):
    """Return first arrivals by the eikonal equation, which the fit does not use."""
    burial = Z - ground(X)[:, None]
    grid = VelocityGrid(X, Z, np.where(burial > -0.2, velocity(np.maximum(burial, 0)), 100))
    shots, stations = np.arange(1, 62.0, 10), np.arange(0, 62.1, 2)
    maps = Traveltimes(grid, shots, ground(shots))
    xs, xr = (own.ravel() for own in np.meshgrid(shots, stations, indexing="ij"))
    slowness = [VelocityGrid(X, Z, own)(stations, ground(stations)) for own in maps.mean_slowness]
    t = np.ravel(slowness) * np.hypot(xr - xs, ground(xr) - ground(xs))
    t += np.random.default_rng(0).normal(0, 2e-4, t.size)
    elevations = {"source_elevation": DATUM - ground(xs), "receiver_elevation": DATUM - ground(xr)}
    return FirstArrivalPicks(xs=xs, xr=xr, t=t, **elevations)


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bedrock")
    picks = picks_in(lambda d: np.where(d < thickness(X)[:, None], 350 + 15 * d, 2400))
    options = {"output.export": "s.dxf,s.grd,s.csv", "output.line_name": "A\n0\nEOF $x^$"}
    return macrovel.run(picks, folder, options=options), folder


def columns(path):
    with path.open() as file:
        headings, *rows = csv.reader(file)
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def test_the_table_has_the_depth_within_a_tenth_and_within_its_errors(survey):
    table = {name: np.array(own, float) for name, own in columns(survey[1] / "bedrock.csv").items()}
    x, depth = table["x [m]"], table["depth [m]"]
    assert x.tolist() == list(range(0, 63, 2))
    np.testing.assert_allclose(depth, thickness(x), rtol=0.1)
    assert (np.abs(depth - thickness(x)) < 2 * table["depth_std [m]"]).all()
    assert np.median(table["depth_std [m]"] / depth) < 0.15
    np.testing.assert_allclose(table["bedrock_elevation [m]"], DATUM - ground(x) - depth, atol=0.02)
    np.testing.assert_allclose(table["rock_velocity [m/s]"], 2400, rtol=0.08)


def test_the_report_shows_the_bedrock_and_the_figure_is_the_reports(survey):
    result, folder = survey
    assert "Depth to bedrock" in re.findall("<h2>(.*?)</h2>", (folder / "report.html").read_text())
    figure = draw(result.velocity, OutputOptions())
    figure.savefig(folder / "s.png")
    axes = figure.axes[0]
    lines = {line.get_label(): line for line in axes.lines}
    assert (len(lines["Shots"].get_xdata()), len(lines["Geophones"].get_xdata())) == (7, 32)
    np.testing.assert_array_equal(lines["Bedrock"].get_ydata(), result.velocity.arrays["bedrock"])
    assert (~result.velocity.seen == axes.images[0].get_array().mask.T).all()
    assert {"1000", "True to scale"} <= {text.get_text() for text in axes.texts}


def test_the_drawing_has_its_layers_at_their_elevations(survey):
    result, folder = survey
    drawing = ezdxf.readfile(folder / "s.dxf")
    assert not drawing.audit().has_errors
    layers = drawing.modelspace().groupby("layer")
    assert (len(layers["SHOTS"]), len(layers["GEOPHONES"])) == (7, 32)
    x, y = np.transpose(layers["BEDROCK"][0].get_points("xy"))
    np.testing.assert_allclose(y, DATUM - ground(x) - thickness(x), atol=0.55)
    for line in layers["CONTOURS"]:
        x, y = np.transpose(line.get_points("xy"))
        v = result.velocity(x, result.velocity.arrays["datum"] - y)
        assert np.median(np.abs(v / (50 * np.round(np.median(v) / 50)) - 1)) < 0.01
    assert "Line A 0 EOF $x $" in [note.dxf.text for note in layers["NOTES"]]


def test_the_grid_and_the_table_are_by_elevation(survey):
    model, folder = survey[0].velocity, survey[1]
    datum, text = float(model.arrays["datum"]), (folder / "s.grd").read_text().split()
    assert text[:3] == ["DSAA", *map(str, model.v.shape)]
    assert [float(own) for own in text[5:7]] == pytest.approx(datum - model.z[[-1, 0]])
    v = np.array(text[9:], float).reshape(model.v.shape[::-1])[::-1].T
    known = v < 1e38
    assert (known == model.seen & (model.z >= model.arrays["surface"][:, None])).all()
    np.testing.assert_allclose(v[known], model.v[known], rtol=1e-6)
    table = columns(folder / "s.csv")
    z, elevation = (np.array(table[f"{name} [m]"], float) for name in ("z", "elevation"))
    np.testing.assert_allclose(z + elevation, datum)


def test_ground_that_hardens_by_degrees_gets_a_contour_and_soil_alone_gets_none(survey):
    model = survey[0].velocity
    burial = np.maximum(model.z - model.arrays["surface"][:, None], 0)
    place = {name: model.arrays[name] for name in ("datum", "surface")}
    for gradient, given, depth in ((140, None, 10), (140, 1100, 5), (10, None, None)):
        v = 400 + gradient * burial
        grid = VelocityGrid(model.x, model.z, v, std=0 * v + 70, arrays=place)
        picks = picks_in(lambda d, gradient=gradient: 400 + gradient * d)
        delivery, context = Delivery(velocity=grid, frame=MapFrame(), picks=picks), Context()
        found = with_bedrock(delivery, given, context)
        if depth is None:
            assert not found.products
            assert "There is no depth to bedrock" in context.assumptions[-1]
        else:
            np.testing.assert_allclose(found.products["bedrock"]["depth [m]"], depth, atol=0.1)
            np.testing.assert_allclose(found.products["bedrock"]["depth_std [m]"], 0.5, atol=0.1)


def test_a_start_model_does_not_hand_on_its_bedrock(survey):
    result = survey[0]
    start = replace(result.velocity, arrays={**result.velocity.arrays, "mine": np.array(1.0)})
    options = {"output.skip": "bedrock", "refraction.iterations": 1}
    arrays = macrovel.run(result.picks, start=start, options=options).velocity.arrays
    assert "mine" in arrays
    assert not {"bedrock", "geophones"} & set(arrays)
