"""Horizons and bodies: given with picks of closed form, and found on lines."""

import json

import numpy as np
import pytest
from macrovel.kinematics import FirstArrivalPicks, SlopePicks
from scipy.optimize import brentq

import earths
import macrovel
from macrovel import InputError
from macrovel.data import DepthImage, Horizon, Line, VelocityGrid
from macrovel.hooks import Context
from macrovel_interpretation import given
from macrovel_interpretation.options import InterpretationOptions
from macrovel_interpretation.shadows import with_shadows
from macrovel_interpretation.tracking import Image, strongest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the verdicts of tiny runs

SPEEDS, TOPS = (2000.0, 3000.0), (0.0, 600.0)
COARSE = {"stages": 1, "spacing_x": 1500, "spacing_z": 400, "iterations": 9}


def through_layers(depth, p, speeds=SPEEDS, tops=TOPS):
    """Return the offset and the time of a level reflection with the ray parameter p."""
    thickness = np.diff(np.minimum([*tops, np.inf], depth))
    sine = np.where(thickness > 0, p * np.array(speeds), 0)
    length = 2 * thickness / np.sqrt(1 - sine**2)
    return length @ sine, length @ (1 / np.array(speeds))


def layered_slopes():
    rows = []
    for depth in (250, 420, 590, 850, 1100, 1350):
        for p in (1.2e-4, 2.0e-4, 2.6e-4):
            offset, time = through_layers(depth, p)
            rows += [
                (x - offset / 2, x + offset / 2, time, -p, p) for x in np.arange(0, 3001, 250.0)
            ]
    return SlopePicks(**dict(zip(("xs", "xr", "t", "ps", "pr"), np.transpose(rows), strict=True)))


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text)
    return folder / name


def read(**options):
    return given.read(InterpretationOptions(**options), None, Context(registry=macrovel.Registry()))


@pytest.mark.parametrize(
    ("method", "table"),
    [
        ("cdr", "x,t\n0,0.6\n3000,0.6\n"),
        pytest.param(
            "stereo", "horizon,x,z\nchalk,0,600\nchalk,3000,600\n", marks=pytest.mark.slow
        ),
        pytest.param("adjoint-slope", "x,z\n0,600\n3000,600\n", marks=pytest.mark.slow),
        pytest.param("raypath", "x,z\n0,600\n3000,600\n", marks=pytest.mark.slow),
    ],
)
def test_a_given_horizon_gives_the_step(tmp_path, method, table):
    options = {method: COARSE, "interpretation.horizons": written(tmp_path, table)}
    model = macrovel.run(layered_slopes(), method=method, v0=2000, options=options).velocity
    assert model(1500, [300, 560, 640, 1100]) == pytest.approx([2000, 2000, 3000, 3000], rel=0.02)
    assert np.interp(1500, model.x, model.interfaces[0]) == pytest.approx(600, abs=5)


def test_a_given_body_gets_its_velocity_from_the_picks(tmp_path):
    body = written(tmp_path, "x,z\n-4000,600\n7000,600\n7000,1500\n-4000,1500\n")
    options = {"cdr": COARSE, "interpretation.bodies": body}
    result = macrovel.run(layered_slopes(), method="cdr", v0=2000, options=options)
    assert result.velocity(1500, [500, 700]) == pytest.approx(SPEEDS, rel=0.01)
    assert result.products["bodies"]["velocity [m/s]"][0] == pytest.approx(3000, rel=0.01)
    column = result.velocity.arrays["region"][result.velocity.x.size // 2]
    assert result.velocity.z[column.argmax()] == pytest.approx(600, abs=5)


@pytest.mark.slow
def test_refraction_takes_a_horizon(tmp_path):
    xs, xr = (own.ravel() for own in np.meshgrid(np.arange(0, 121, 20.0), np.arange(2, 121, 4.0)))
    offset = np.abs(xr - xs)
    head_wave = offset / 2000 + 2 * 8 * np.sqrt(600.0**-2 - 2000.0**-2)
    picks = FirstArrivalPicks(xs=xs, xr=xr, t=np.minimum(offset / 600, head_wave))
    options = {"interpretation.horizons": written(tmp_path, "x,z\n0,8\n120,8\n")}
    model = macrovel.run(picks, options=options).velocity
    assert model(60, [2, 12]) == pytest.approx([600, 2000], rel=0.03)
    assert model(60, 9) / model(60, 7) > 2.7  # the true ratio is 3.3


@pytest.mark.parametrize(
    ("rows", "layers", "bodies"),
    [
        ("b,0,900\nb,50,900\na,0,500\na,50,500", ["a", "b"], []),
        ("1,0,7\n1,10,7\n1,20,5\n1,30,7\n2,0,7\n2,10,7\n2,20,9\n2,30,7", [], [(10, 30, True)]),
        ("BaseSalt,0,900\nBaseSalt,50,900\nTopSalt,0,500\nTopSalt,50,500", [], [(0, 50, True)]),
        (
            "top chalk,0,300\ntop chalk,50,300\nsalt_top,9,500\nsalt_top,40,500",
            ["top chalk"],
            [(9, 40, False)],
        ),
    ],
)
def test_horizons_are_sorted_into_layers_and_bodies(tmp_path, rows, layers, bodies):
    found = read(horizons=written(tmp_path, f"horizon,x,z\n{rows}\n"))
    assert [own.name for own in found.layers] == layers
    assert [(own.top.x[0], own.top.x[-1], own.base is not None) for own in found.bodies] == bodies


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("horizons", "x,z\n0,500\n", "at least two points"),
        ("horizons", "x,z\n0,500\n0,600\n9,600\n", "two values at x = 0"),
        ("horizons", "horizon,x,z\na,0,5\na,9,9\nb,0,9\nb,9,4\n", "cross"),
        ("horizons", "cdp,z\n1,500\n9,600\n", "column x"),
        ("bodies", "x,z\n0,500\n9,600\n", "encloses nothing"),
        ("bodies", "x,z\n0,0\n20,10\n20,0\n0,30\n", "crosses itself"),
        ("bodies", "x,z,velocity\n0,0,4.5\n9,0,4.5\n9,9,4.5\n", "km/s"),
        ("bodies", "x,z,velocity\n0,0,4500\n9,0,4000\n9,9,\n", "several velocities"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, option, text, cause):
    with pytest.raises(InputError, match=cause):
        read(**{option: written(tmp_path, text)})


def test_a_method_without_regions_refuses_them(tmp_path, command, table):
    horizons = written(tmp_path, "x,z\n0,600\n3000,600\n", "horizons.csv")
    code, _, errors = command(
        "run", table, "--method", "dix", "--horizons", horizons, "--out", tmp_path / "out"
    )
    assert code == 2
    assert "dix takes no horizons or bodies" in errors


@pytest.mark.parametrize("degrees", [0, 70, 180, -120])
def test_a_top_is_tracked_at_its_envelope_whatever_the_phase(degrees):
    x, z = np.arange(0, 6000.0, 25), np.arange(0, 2500.0, 10)
    top = 1500 - 500 * np.exp(-(((x - 3000) / 900) ** 2))

    def wavelet(depth, phase):
        lag = (z - depth[:, None]) / 100
        return np.exp(-2 * lag**2) * np.cos(2 * np.pi * lag + np.radians(phase))

    body = (np.abs(x - 3000) < 1500)[:, None] * wavelet(top, degrees)
    values = (
        body + 0.2 * wavelet(0 * x + 700, 0) + np.random.default_rng(0).normal(0, 0.03, body.shape)
    )
    event = strongest(Image.of(DepthImage(x, 10.0, values[:, None])), np.ones(body.shape, bool), "")
    assert event.horizon.x[[0, -1]] == pytest.approx([1500, 4500], abs=50)
    assert np.abs(event.horizon.z - np.interp(event.horizon.x, x, top)).max() < 6


def test_a_suspected_body_casts_a_shadow():
    x, z = np.arange(0, 4001.0, 100), np.arange(0, 2001.0, 20)
    v = np.full((x.size, z.size), 2500.0)
    model = VelocityGrid(x, z, v, std=v / 100, arrays={"trusted": v > 0})
    shaded = with_shadows(model, [Horizon("top", np.array([1000, 3000]), np.array([800, 800]))])
    assert shaded.std[20, [30, 50]] == pytest.approx([25, 750], rel=0.01)
    assert shaded.arrays["trusted_depth"][[5, 20]].tolist() == [2000, 800]


def sheet_line(reflectors, speeds, tops):
    """A streamer line over level reflectors, each with its depth and its amplitude."""
    offsets, time = np.arange(50, 1601, 50.0), 0.004 * np.arange(450)
    gather = 3 * earths.ricker(time - offsets[:, None] / speeds[0])

    def miss(p, depth, offset):
        return through_layers(depth, p, speeds, tops)[0] - offset

    for depth, amplitude in reflectors:
        limit = 1 / max(v for v, top in zip(speeds, tops, strict=True) if top < depth)
        for trace, offset in zip(gather, offsets, strict=True):
            p = brentq(miss, 0, limit * (1 - 1e-9), (depth, offset))
            arrival = through_layers(depth, p, speeds, tops)[1]
            trace += amplitude / np.sqrt(arrival) * earths.ricker(time - arrival)
    shots = np.arange(0, 3001, 50.0)
    traces = np.tile(gather, (shots.size, 1))
    traces += np.random.default_rng(0).normal(0, 0.01, traces.shape)
    source = np.repeat(shots, offsets.size)
    return Line.from_array(traces, source, source - np.tile(offsets, shots.size), 0.004)


BEDS = [(250, 0.1), (340, -0.1), (440, 0.1), (550, -0.1), (1450, 0.08), (1600, -0.08), (1750, 0.08)]
SHEET = (2000.0, 4300.0, 2600.0), (0.0, 700.0, 1250.0)
PLAIN = {"processing.skip": "deconvolution ground-roll amplitudes", "loop.passes": 0}


@pytest.mark.slow
def test_a_sheet_of_salt_is_found_and_can_be_given_again(tmp_path):
    line = sheet_line([*BEDS, (700, 1.0), (1250, -0.7)], *SHEET)
    path = earths.write_line(tmp_path / "line.sgy", line)
    result = macrovel.run(path, tmp_path / "out", options=PLAIN)
    top, base = (own.depth(1000) for own in result.interpretation.horizons)
    assert (top, base) == pytest.approx((700, 1250), abs=20)
    assert result.velocity(1000, [600, 950, 1450]) == pytest.approx(SHEET[0], rel=0.04)
    assert "flooded with" in (tmp_path / "out/report.html").read_text()
    assert "fast-bodies" in json.loads((tmp_path / "out/run.json").read_text())["measures"]

    options = PLAIN | {"interpretation.horizons": tmp_path / "out/horizons.csv"}
    again = macrovel.run(path, options=options).velocity
    assert again.arrays["region"].max() == 1
    assert again(1000, 950) == pytest.approx(result.velocity(1000, 950), rel=0.01)


@pytest.mark.slow
def test_a_strong_reflector_with_nothing_fast_beneath_is_no_body():
    line = sheet_line([*BEDS, (700, 1.0), (900, 0.1), (1100, -0.1)], (2000.0,), (0.0,))
    result = macrovel.run(line, options=PLAIN)
    assert "region" not in result.velocity.arrays
    assert not result.interpretation.suspects


@pytest.mark.slow
def test_a_top_without_a_base_is_named_in_the_verdict():
    line = sheet_line([*BEDS[:4], (700, 1.0)], SHEET[0][:2], SHEET[1][:2])
    drawn = [["salt top", [[500, 700], [2000, 700]]]]
    result = macrovel.run(line, options=PLAIN | {"interpretation.drawn": drawn})
    assert result.appraisal.verdict != "good"
    assert any("fast body is suspected from x = 500" in own for own in result.record["reasons"])
