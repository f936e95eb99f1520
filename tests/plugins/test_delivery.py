"""A result's files lie on one grid and explain themselves, and `convert` reshapes them."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import segyio
from scipy import signal

import earths
import macrovel
from macrovel import InputError, convert, read_model, stretch
from macrovel.data import Report, VelocityGrid, time_columns
from macrovel.data.cdps import covering
from macrovel.hooks import Context, OutputOptions
from macrovel.io import FOOT, write_model
from macrovel_figures.drawing import draw
from macrovel_picking.nmo import corrected
from macrovel_process.processing import process
from macrovel_time_products.synthetics import tie

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

IMAGES = ("image", "image-time", "time-migration", "stack-near", "stack-mid", "stack-far")
IMAGES += ("angle-gathers", "gathers", "stack")
MODELS = ("velocity", "std", "trusted", "velocity-rms", "velocity-average")
LEVEL = ((400.0, 0.0), (650.0, 0.0), (820.0, 0.0))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A line on the map, whose CDP numbers fall from 5000 in steps of two, with a well."""
    folder = tmp_path_factory.mktemp("delivery")
    path = earths.write_line(folder / "RMS in feet.sgy", earths.plane_line(planes=LEVEL))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.text[0] = segyio.tools.create_text_header({1: "PROJECTION: EPSG 32631"})
        for header in file.header:
            words = {21: 5002 - 2 * header[21], 61: 0}
            for byte in (73, 81, 181):
                words |= {byte: 5 * 10**7 + header[byte] * 3 // 5, byte + 4: header[byte] * 4 // 5}
            header.update(words)
    z = np.arange(250, 950, 0.5)
    v = 1940 + 40.0 * np.searchsorted([depth for depth, _ in LEVEL], z)
    rows = "\n".join(f"{depth} {own}" for depth, own in zip(z, v, strict=True))
    curves = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n~C\nDEPT.M:\nVP.M/S:\n~A\n"
    (folder / "well.las").write_text(curves + rows)
    options = {"selection.x_range": "1300:2900", "focusing.stages": 1}
    well = {"constraints.wells": str(folder / "well.las"), "constraints.well_x": 2000}
    arguments = {"method": "focusing", "v0": 2000, "options": options | well}
    return macrovel.run(path, folder / "out", **arguments), folder / "out", path


def places(path):
    """Return the CDP number, the easting and the northing of each trace."""
    with segyio.open(path, ignore_geometry=True) as file:
        cdp, scalar, east, north = (file.attributes(byte)[:] for byte in (21, 71, 181, 185))
    return np.column_stack([cdp, east / -scalar, north / -scalar]).round(2)


def header(path):
    with segyio.open(path, ignore_geometry=True) as file:
        text = bytes(file.text[0]).decode()
    return " ".join(text[k + 4 : k + 80].strip().removeprefix("+ ") for k in range(0, 3200, 80))


def test_every_file_has_the_inputs_cdps_each_once(result):
    _, folder, line = result
    grid, given = places(folder / "image.sgy"), {row[0]: row for row in places(line)}
    assert (np.diff(grid[:, 0]) == -2).all()
    assert len(grid) == 129
    np.testing.assert_allclose(grid, [given[number] for number in grid[:, 0]], atol=0.011)
    for name in (*IMAGES, *MODELS):
        with segyio.open(folder / f"{name}.sgy") as file:
            assert file.xlines.tolist() == grid[:, 0].tolist()
            fold = file.bin[segyio.BinField.EnsembleFold]
            assert fold == len(file.offsets)
        np.testing.assert_array_equal(places(folder / f"{name}.sgy")[::fold], grid)


def test_the_par_flattens_the_processed_gathers_by_cdp_number(result, tmp_path):
    _, folder, line = result
    process(line, tmp_path / "g.sgy", options={"output.line_name": "L1"})
    convert(folder / "velocity.npz", tmp_path / "v.par")
    np.testing.assert_allclose(places(tmp_path / "g.sgy"), places(line), atol=0.011)
    assert "LINE: L1" in header(tmp_path / "g.sgy")
    rows = [row.split("=")[1].split(",") for row in (tmp_path / "v.par").read_text().split()]
    assert set(map(int, rows[0])) <= set(places(folder / "image.sgy")[:, 0])
    with segyio.open(tmp_path / "g.sgy", ignore_geometry=True) as file:
        numbers, offset, t = file.attributes(21)[:], file.attributes(37)[:], file.samples / 1000
        for k in (20, 50, 80):
            own = np.flatnonzero(numbers == int(rows[0][k]))
            v = np.interp(t, *np.array(rows[1 + 2 * k : 3 + 2 * k], float))
            flat = corrected(np.array([file.trace[n] for n in own]), offset[own], t, v, t[1], 2)
            peaks = t[np.argmax(flat * (np.abs(t - 0.82) < 0.03), axis=1)]
            assert own.size > 10
            np.testing.assert_allclose(peaks, 0.82, atol=0.0041)


def test_processed_gathers_keep_the_water_depth(line_file, tmp_path):
    line = macrovel.read_line(line_file)
    line = replace(line, water_depth=400 + line.source_x / 100)
    process(line, tmp_path / "g.sgy", options={"processing.steps": "spectrum"})
    np.testing.assert_allclose(macrovel.read_line(tmp_path / "g.sgy").water_depth, line.water_depth)


def test_headers_say_what_a_file_is(result):
    found, folder, _ = result
    for name in (*IMAGES, *MODELS):
        text = header(folder / f"{name}.sgy")
        for words in ("LINE: RMS IN FEET", "SYSTEM: EPSG:32631", "BAND PASS", "MODEL BY FOCUSING"):
            assert words in text
        assert f"THE MODEL: {found.record['verdict'].upper()}" in text
        assert "ELEVATION OF THE DATUM" in text
        assert all(f"{note}: " in text for note in ("POLARITY", "PHASE", "GAIN")) == (
            name in IMAGES
        )
    assert "NO AGC" in header(folder / "image.sgy")
    assert "GAIN: AUTOMATIC" in header(folder / "gathers.sgy")
    # The line's name is no statement of a unit, or of the kind of velocity.
    model = read_model(folder / "velocity.sgy")
    assert str(model.arrays["crs"]) == "EPSG:32631"
    assert model(2000, 500) == pytest.approx(2000, rel=0.02)


def test_irregular_cdps_stay_where_they_are_and_gaps_are_filled():
    jumping = ((0.0, 1.0), (10.0, 2.0), (20.0, 3.0), (30.0, 101.0), (40.0, 102.0))
    assert covering(jumping, np.array([9.0, 41])) == jumping[1:]
    gapped = ((0.0, 7.0), (10.0, 8.0), (30.0, 10.0))
    assert covering(gapped, np.array([-8.0, 31])) == tuple(
        (10.0 * k, 7.0 + k) for k in range(-1, 4)
    )


def test_the_synthetic_ties_the_image(result):
    found, folder, _ = result
    ties = found.record["resolved"]["synthetics"]
    assert ties["best_correlation"][0] > 0.9
    assert abs(ties["phase_degrees"][0]) < 15
    # Down to the three beds, the log is slower than the earth by 4.6, 7.2 and 5.5 ms.
    assert ties["shift_ms"][0] == pytest.approx(-5.8, abs=1.5)
    assert "Synthetic seismogram at x = 2000 m" in (folder / "report.html").read_text()
    assert (folder / "synthetics.csv").read_text().startswith("x,t,z,v,synthetic,image")
    t = 0.002 * np.arange(-200, 200)
    rotated = (signal.hilbert(earths.ricker(t - 0.01)) * np.exp(1j * np.radians(40))).real
    known = tie(earths.ricker(t), rotated, 0.002, 0.05)
    assert (known["shift_ms"], known["phase_degrees"]) == pytest.approx((10, 40), abs=1.5)


def test_pictures_have_the_scale_that_they_state_and_their_cdps(result):
    found = result[0]
    report = Report(
        command="run", record=found.record, result=found, products=found.products, frame=found.frame
    )
    panels = {own[0]: own[2] for own in macrovel.Registry().get("figure", "images").panels(report)}
    exported = draw(found.velocity, OutputOptions(exaggeration=0.5))
    for figure in (panels["Depth image"], panels["Velocity over the image"], exported):
        axes = figure.axes[0]
        across, down = np.abs(np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0))[0]
        (scale,) = [
            text.get_text() for text in axes.texts if re.match("True|Vert", text.get_text())
        ]
        ratio = float(re.findall(r"[\d.]+", scale + " 1")[0])
        assert down / across == pytest.approx(ratio)
        marks = [
            (text.xy[0], int(text.get_text())) for text in axes.texts if text.get_text().isdigit()
        ]
        x, numbers = np.transpose(marks)
        np.testing.assert_allclose(np.interp(x, *np.transpose(found.frame.cdp)), numbers, atol=0.01)
    assert ratio == 0.5
    assert panels["Angle gathers"].axes[0].get_xlabel() == "Angle (degrees)"


def test_colours_span_what_is_trusted_and_the_rest_is_pale_in_time_too():
    z = np.arange(0, 1001.0, 10)
    arrays = {"trusted": np.tile(z <= 500, (2, 1))}
    grid = VelocityGrid(
        [0, 3000], z, np.tile(np.where(z <= 500, 2000 + z, 6000), (2, 1)), arrays=arrays
    )
    assert draw(grid, OutputOptions()).axes[0].images[0].get_clim() == (2000, 2500)
    clear = draw(grid, OutputOptions(velocity="rms")).axes[0].images[1].get_array()[:, 0]
    assert 0.004 * clear.sum() == pytest.approx(2 * np.log(1.25), abs=0.008)


def test_an_image_goes_to_time_and_back(result, command, tmp_path):
    found, folder, _ = result
    model, image = folder / "velocity.npz", found.products["image"]
    arguments = folder / "image.sgy", "--model", model, "--out", tmp_path / "t.sgy"
    assert command("convert", *arguments)[0] == 0
    with segyio.open(tmp_path / "t.sgy") as ours, segyio.open(folder / "image-time.sgy") as runs:
        np.testing.assert_allclose(ours.trace[60][:300], runs.trace[60][:300], atol=1e-3)
        assert ours.samples[np.argmax(ours.trace[60][:130])] == pytest.approx(400, abs=4)
    options = {"output.resample": (None, image.dz)}
    back = stretch(tmp_path / "t.sgy", model, tmp_path / "z.sgy", options=options)
    np.testing.assert_allclose(back.values[:, 5:120], image.values[:, 5:120], atol=0.02)
    np.testing.assert_array_equal(places(tmp_path / "z.sgy"), places(folder / "image.sgy"))
    assert "NO AGC" in header(tmp_path / "z.sgy")
    with pytest.raises(InputError, match="in time already"):
        stretch(tmp_path / "t.sgy", model, tmp_path / "x.sgy", to="time")
    with pytest.raises(InputError, match="one trace at each place"):
        stretch(folder / "gathers.sgy", model, tmp_path / "x.sgy")


def test_a_foreign_section_is_placed_by_its_cdp_numbers_and_must_name_its_domain(result, tmp_path):
    folder = result[1]
    path, model = shutil.copy(folder / "image-time.sgy", tmp_path), folder / "velocity.npz"
    with segyio.open(path, "r+") as file:
        file.text[0] = segyio.tools.create_text_header({1: "A STACK"})
        file.header = dict.fromkeys((73, 77, 81, 85, 181, 185), 0)
    with pytest.raises(InputError, match="give --to"):
        stretch(path, model, tmp_path / "z.sgy")
    image = stretch(path, model, tmp_path / "z.sgy", to="depth")
    np.testing.assert_allclose(image.x, result[0].products["image"].x)
    assert image.dz * image.values[60, : int(500 / image.dz)].argmax() == pytest.approx(400, abs=6)


X, Z = np.arange(0, 1001.0, 50), np.arange(0, 1001.0, 20)
GRADIENT = VelocityGrid(
    X,
    Z,
    1500 + X[:, None] / 2 + 0.8 * Z,
    arrays={"cdp": np.arange(101, 122), "datum": 91.44, "map_x": 3048 + X, "map_y": 6096 + 0 * X},
)


@pytest.fixture
def gradient(tmp_path):
    write_model(tmp_path / "m.npz", GRADIENT)
    return tmp_path / "m.npz"


def test_horizons_go_to_time_and_back(gradient, tmp_path):
    (tmp_path / "z.csv").write_text("Horizon,CDP,depth [ft]\nTop,101,1000\n=B,111,4000\n")
    found = stretch(tmp_path / "z.csv", gradient, tmp_path / "t.csv")
    exact = 2.5 * np.log1p([0.8 * 304.8 / 1500, 800 / 1750]) + [0, 2 * 219.2 / 2550]
    np.testing.assert_allclose(found["t"], exact, atol=1e-6)
    assert "\n'=B,111,500," in (tmp_path / "t.csv").read_text()
    back = stretch(tmp_path / "t.csv", gradient, tmp_path / "back.csv")
    np.testing.assert_allclose(back["z"], [304.8, 1219.2], atol=0.002)
    for rows, cause in (("x,t\n10,800", r"t \[ms\]"), ("x,z\n9000,5", "but the model from 0")):
        (tmp_path / "bad.csv").write_text(rows)
        with pytest.raises(InputError, match=cause):
            stretch(tmp_path / "bad.csv", gradient, tmp_path / "x.csv")


def test_average_velocity_is_depth_over_time(gradient, tmp_path):
    convert(gradient, tmp_path / "a.sgy", options={"output.velocity": "average"})
    with segyio.open(tmp_path / "a.sgy") as file:
        assert file.trace[0][200] == pytest.approx(1500 * np.expm1(0.32) / 0.32)


def test_times_are_those_of_the_traces_after_their_statics(gradient, tmp_path):
    z = np.arange(0, 501.0)
    levels = {"surface": 10, "floating_datum": 30, "weathering_base": 50}
    arrays = {name: np.full(2, depth) for name, depth in levels.items()}
    arrays |= {"datum": 100.0, "replacement_velocity": 1500.0, "cdp": [1, 2]}
    land = VelocityGrid([0, 10], z, np.tile(np.where(z < 50, 500, 2000), (2, 1)), arrays=arrays)
    write_model(tmp_path / "land.sgy", land)
    land = read_model(tmp_path / "land.sgy")
    for zero, time in {"floating": 0.2, "datum": 0.24, "ground": 0.338}.items():
        assert time_columns(land, zero)[0].time_at(np.array([230.0])) == pytest.approx(
            time, abs=2e-3
        )
    convert(tmp_path / "land.sgy", tmp_path / "v.par")
    assert set((tmp_path / "v.par").read_text().split()[2][5:].split(",")) == {"2000.0"}


def test_a_model_is_resampled_and_cropped(gradient, command, tmp_path):
    flags = ["--resample", "25,10", "--crop-cdp", "105:115", "--crop-z", "100:500"]
    assert command("convert", gradient, "--out", tmp_path / "c.sgy", *flags)[0] == 0
    found = read_model(tmp_path / "c.sgy", context=Context())
    assert (found.x.tolist(), found.z.tolist()) == ([*range(200, 701, 25)], [*range(100, 501, 10)])
    np.testing.assert_allclose(found.v, GRADIENT(found.x[:, None], found.z))
    for flags, cause in (("--crop-x 2000:", "from 0 to 1000"), ("--feet", "always in metres")):
        code, _, message = command("convert", gradient, "--out", tmp_path / "c.npz", *flags.split())
        assert code == 2
        assert cause in " ".join(message.split())


@pytest.mark.parametrize("suffix", ["sgy", "csv", "rsf", "su"])
def test_a_model_in_feet_is_the_same_model(gradient, tmp_path, suffix):
    path = tmp_path / f"feet.{suffix}"
    convert(gradient, path, options={"output.feet": True})
    found = read_model(path, context=Context(), **({"units": "feet"} if suffix == "su" else {}))
    np.testing.assert_allclose(found.x, X, atol=1e-3)
    np.testing.assert_allclose(found.z, 25 * FOOT * np.arange(132), atol=1e-3)
    np.testing.assert_allclose(found.v, GRADIENT(X[:, None], found.z), rtol=1e-6)
    assert (found.arrays["datum"], found.arrays["map_y"][0]) == pytest.approx((91.44, 6096))
    if suffix == "sgy":
        with segyio.open(path) as file:
            assert (file.bin[segyio.BinField.MeasurementSystem], file.samples[1]) == (2, 25)
            assert file.trace[0][0] == pytest.approx(1500 / FOOT)
            assert file.header[0][185] / -file.header[0][71] == 20_000
