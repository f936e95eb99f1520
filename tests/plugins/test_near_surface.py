"""Refraction statics against closed forms, and station delays as unknowns."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import FirstArrivalPicks

import earths
import macrovel
from macrovel.data import Line, Surface, VelocityGrid
from macrovel.hooks import Context, TomographyOptions
from macrovel.models import SplineModel
from macrovel.solvers import invert_terms
from macrovel.testing import dot_test, taylor_slope
from macrovel_near_surface.delays import StationDelays
from macrovel_near_surface.design import _station_delays, _thickness
from macrovel_near_surface.layer import NearSurface
from macrovel_near_surface.symptoms import is_slow_rock

X, Z = np.arange(0, 3001.0, 25), np.arange(0, 400.0, 0.25)
GROUND = Surface(X, 200 - 0.02 * X, 200.0)
SLOW, FAST, THICK = 800.0, 2000.0, 30.0
EARTH = VelocityGrid(X, Z, np.where(GROUND.depth(X)[:, None] + THICK > Z, SLOW, FAST))
LAYER = NearSurface.of(EARTH, GROUND, 60.0, 100.0)
PLACES = np.array([500.0, 1500.0, 2500.0])


def test_the_floating_datum_keeps_the_time_of_oblique_rays():
    height = GROUND.depth(PLACES) + THICK - LAYER.floating.depth(PLACES)
    np.testing.assert_allclose(height, THICK * SLOW / FAST, atol=0.3)
    p = 0.5 / FAST
    real, replaced = THICK * np.sqrt(SLOW**-2 - p**2), height * np.sqrt(FAST**-2 - p**2)
    np.testing.assert_allclose(
        real + LAYER.static(PLACES, GROUND.depth(PLACES)), replaced, atol=3e-4
    )


def test_a_source_under_the_weathering_is_only_moved_through_rock():
    depth = GROUND.depth(PLACES) + 45
    expected = (depth - LAYER.floating.depth(PLACES)) / FAST
    np.testing.assert_allclose(LAYER.static(PLACES, depth), expected, atol=1e-5)


def test_a_head_wave_has_its_delay_time():
    expected = THICK * np.sqrt(SLOW**-2 - FAST**-2)
    np.testing.assert_allclose(LAYER.delay_time(PLACES, GROUND.depth(PLACES)), expected, rtol=0.01)


def test_the_base_is_found_and_the_layer_comes_back():
    assert _thickness(EARTH, GROUND, 150.0) == pytest.approx(THICK, abs=1.5)
    np.testing.assert_allclose(LAYER.stripped(EARTH).v, FAST)
    restored = LAYER.restored(VelocityGrid(X, Z[::100], np.full((X.size, 16), FAST)))
    depths = GROUND.depth(1500.0) + np.array([-20, 10, 50, 200])
    np.testing.assert_allclose(restored(1500.0, depths), [SLOW, SLOW, FAST, FAST])
    assert restored.arrays["datum"] == 200


def test_a_model_comes_back_from_under_a_rough_layer_as_it_was():
    rough = replace(EARTH, v=EARTH.v * (1 + 0.1 * np.sin(X / 40))[:, None])
    layer, z = NearSurface.of(rough, GROUND, 60.0, 100.0), Z[::40]
    smooth = VelocityGrid(X, z, np.tile(FAST + 0.6 * z, (X.size, 1)))
    depths = layer.floating.depth(X)[:, None] + np.arange(0, 100, 10)
    back = layer.stripped(layer.restored(smooth))
    np.testing.assert_allclose(back(X[:, None], depths), smooth(X[:, None], depths), rtol=0.005)


def test_what_the_model_leaves_is_split_by_station():
    random = np.random.default_rng(0)
    shot, geophone = (part.ravel() for part in np.meshgrid(np.arange(30), np.arange(60)))
    true = random.normal(0, 0.004, 30)[shot] + random.normal(0, 0.004, 60)[geophone]
    table = macrovel.Registry().get("data", "first-arrivals").table
    picks = table(xs=50.0 * shot, xr=25.0 * geophone, t=1.0 + 0 * true)
    delay = _station_delays(picks, true + random.normal(0, 0.001, true.size))
    assert np.std(delay(picks.xs, picks.xr) - true) < 4e-4


def test_a_trend_with_offset_is_no_delay_of_the_stations():
    source, offset = (part.ravel() for part in np.meshgrid(np.arange(30), np.arange(1, 49)))
    table = macrovel.Registry().get("data", "first-arrivals").table
    picks = table(xs=50.0 * source, xr=50.0 * source - 25 * offset, t=1.0 + 0 * offset)
    delay = _station_delays(picks, 0.01 * offset / 48)(picks.xs, picks.xr)
    assert abs(np.polyfit(offset / 48, delay, 1)[0]) < 0.001


def test_a_line_on_a_slope_gets_a_floating_datum_with_no_first_arrivals():
    flat = earths.plane_line()
    source, receiver = flat.source_x, flat.receiver_x
    heights = 0.06 * source, 0.06 * receiver
    time, traces = flat.dt * np.arange(flat.samples), 0
    for depth in (350, 600, 850):
        path = np.hypot(receiver - source, 2 * depth + heights[0] + heights[1])
        traces = traces + earths.ricker(time - path[:, None] / earths.UNIFORM)
    traces += np.random.default_rng(0).normal(0, 0.05, traces.shape)
    elevations = {"source_elevation": 300 + heights[0], "receiver_elevation": 300 + heights[1]}
    line = Line.from_array(traces, source, receiver, flat.dt, **elevations)
    result = macrovel.run(line, method="cdr", v0=earths.UNIFORM)
    grid, found = result.velocity, result.inversion.reflectors
    np.testing.assert_allclose(grid([[700], [1400]], [300, 600, 900]), earths.UNIFORM, rtol=0.015)
    depths = found.z - (grid.arrays["datum"] - 300)
    assert np.nanmedian(np.abs(depths[:, None] - [350, 600, 850]).min(axis=1)) < 5


LEVEL = Surface(np.arange(-1500, 5501.0, 25), np.zeros(281), 0.0)
DELAYS = StationDelays(LEVEL, 300.0, 0.003, 100.0)
CDR = macrovel.Registry().get("method", "cdr")


def test_the_delayed_operator_has_its_derivatives():
    term = DELAYS(CDR.misfit_term(earths.gradient_slopes(60)[0], CDR.options(), Context()))
    forward = term.forward_at(earths.lens_model())
    assert dot_test(forward) < 1e-12
    assert taylor_slope(forward) == pytest.approx(2, abs=0.1)


def test_smooth_delays_are_found_and_kept_out_of_the_model():
    def delay(x):
        return 0.003 * np.sin(x / 200)

    def slope(x):
        return delay(x + 0.5) - delay(x - 0.5)

    exact = earths.gradient_slopes(1200)[0]
    picks = replace(exact, t=exact.t + delay(exact.xs) + delay(exact.xr))
    picks = replace(picks, ps=picks.ps + slope(picks.xs), pr=picks.pr + slope(picks.xr))
    results = []
    for context in (Context(v0=earths.V0), Context(v0=earths.V0, amend=DELAYS)):
        term = CDR.misfit_term(picks, CDR.options(), context)
        results.append(invert_terms([term], CDR.options(), context))
    plain, amended = (own.model.grid.error(earths.gradient_truth()) for own in results)
    assert amended < plain / 3
    x = results[1].model.grid.x
    inside = (x > 500) & (x < 3500)
    assert np.std((results[1].arrays["station_delay"] - delay(x))[inside]) < np.std(delay(x)) / 2


def test_a_delay_that_all_first_arrivals_share_makes_no_gradient():
    xs, offset = (own.ravel() for own in np.meshgrid(np.arange(0, 3001.0, 250), X[12:32]))
    picks = FirstArrivalPicks(xs=xs, xr=xs + offset, t=offset / FAST + 0.004, sigma_t=0.001)
    method, context = macrovel.Registry().get("method", "refraction"), Context(surface=LEVEL)
    model = SplineModel.fit(lambda x, z: FAST, (0, 4000), 400, (500, 100), surface=LEVEL)
    forward = DELAYS(method.misfit_term(picks, method.options(), context)).forward_at(model)
    parameters = forward.model.parameters.copy()
    parameters[-1] = 2 / 3  # of its standard error
    explained = forward.at(forward.model.with_parameters(parameters)).predicted
    np.testing.assert_allclose(explained, picks.t, atol=2e-4)


@pytest.mark.parametrize(
    ("slow", "thickness", "rock"), [(1900, 300, True), (1900, 30, False), (700, 300, False)]
)
def test_only_a_thick_layer_that_is_faster_than_water_is_rock(slow, thickness, rock):
    earth = VelocityGrid(X, Z, np.where(GROUND.depth(X)[:, None] + thickness > Z, slow, 3500.0))
    assert is_slow_rock(earth, GROUND, thickness + 10, 0.05) == rock


def test_first_arrivals_let_the_velocity_at_the_top_vary_along_the_line():
    sources, offsets = np.meshgrid(np.arange(500, 3501.0, 250), np.arange(-475, 500.0, 50))
    xs, xr = sources.ravel(), (sources + offsets).ravel()
    gradient = 0.2  # along the line, in 1/s

    def top(x):
        return 1800 + gradient * x

    time = np.arccosh(1 + (gradient * (xr - xs)) ** 2 / (2 * top(xs) * top(xr))) / gradient
    method = macrovel.Registry().get("method", "refraction")
    context = Context(v0=2200.0, v0_error=0.03, period=0.05)
    term = method.misfit_term(FirstArrivalPicks(xs=xs, xr=xr, t=time), method.options(), context)
    model = SplineModel.fit(
        VelocityGrid(X, Z, np.full(EARTH.v.shape, 2200.0)), (0, 4000), 400, (500, 200)
    )
    options = TomographyOptions(stages=1)
    found = invert_terms([term], options, context, first_model=model).model.grid
    assert found(PLACES + 500, 0.0) == pytest.approx(top(PLACES + 500), rel=0.01)


def test_nothing_above_the_base_of_a_slow_layer_is_trusted():
    rock = np.full(EARTH.v.shape, FAST)
    grid = VelocityGrid(X, Z, rock, std=0.01 * rock, arrays={"trusted": rock > 0})
    whole = LAYER.restored(grid)
    under = whole.z >= LAYER.base.depth(X)[:, None]
    np.testing.assert_array_equal(whole.arrays["trusted"], under)
