"""Reflection tomography from a sloping, curved surface, and from under a sharp sea floor."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import SlopePicks, WavefrontPicks
from scipy.optimize import minimize_scalar

import earths
import macrovel
from earths import GRADIENT, V0
from macrovel.data import Surface, VelocityGrid
from macrovel.testing import dot_test, taylor_slope


def hills(x):
    return 110 - 70 * np.sin(x / 350) - 40 * np.cos(x / 900)


def time_to_hills(x, z, station):
    depth = hills(station)
    square = (x - station) ** 2 + (z - depth) ** 2
    speeds = (V0 + GRADIENT * z) * (V0 + GRADIENT * depth)
    return np.arccosh(1 + GRADIENT**2 * square / (2 * speeds)) / GRADIENT


def picks_from(time, shallowest, count=500, step=0.5):
    """Return both kinds of picks of random points, by differences of ``time(x, z, station)``."""
    random = np.random.default_rng(0)
    x, z = random.uniform(0, 4000, count), random.uniform(shallowest, 1900, count)
    reach = z - shallowest / 2
    xs, xr = (
        x + reach * random.uniform(-0.6, -0.1, count),
        x + reach * random.uniform(0.1, 0.6, count),
    )
    (s0, s1, s2), (r0, r1, r2) = (
        [time(x, z, own + h) for h in (-step, 0, step)] for own in (xs, xr)
    )
    ps, pr = (s2 - s0) / (2 * step), (r2 - r0) / (2 * step)
    waves = WavefrontPicks(x=xr, t0=2 * r1, p=pr, m_nip=(r2 - 2 * r1 + r0) / step**2)
    return waves, SlopePicks(xs=xs, xr=xr, t=s1 + r1, ps=ps, pr=pr)


X = np.arange(-1500, 5500, 10.0)
HILLS = Surface(X, 500 - hills(X), 500.0)
WAVES, SLOPES = (picks.standing_on(HILLS) for picks in picks_from(time_to_hills, 500))
RAY_METHODS = {"focusing": WAVES, "nip": WAVES, "joint": [WAVES, SLOPES]}
RAY_METHODS |= dict.fromkeys(["cdr", "stereo", "raypath", "adjoint-slope"], SLOPES)


def error_under_hills(grid):
    x, z = np.linspace(500, 3500, 31)[:, None], np.linspace(300, 1600, 27)
    found = grid(x, z + grid.arrays["datum"] - 500)
    return 100 * np.sqrt(np.mean((found / (V0 + GRADIENT * z) - 1) ** 2))


@pytest.mark.parametrize("method", RAY_METHODS)
def test_a_gradient_is_found_under_hills(method):
    grid = macrovel.run(RAY_METHODS[method], method=method).velocity
    assert error_under_hills(grid) < 0.5
    ground = grid.arrays["datum"] - np.interp(2000, grid.x, grid.arrays["surface"])
    assert ground == pytest.approx(500 - hills(2000), abs=0.5)


def test_the_same_picks_taken_as_flat_are_far_worse():
    grid = macrovel.run(replace(SLOPES, source_elevation=None, receiver_elevation=None)).velocity
    assert error_under_hills(replace(grid, arrays={"datum": 390.0})) > 3


def test_topography_stands_a_table_on_its_hills_unless_it_has_elevations(tmp_path):
    x = np.unique(SLOPES.stations)
    np.savetxt(tmp_path / "ground.txt", np.column_stack([x, HILLS.datum - HILLS.depth(x)]))
    options = {"input.topography": tmp_path / "ground.txt"}
    bare = replace(SLOPES, source_elevation=None, receiver_elevation=None)
    ground = macrovel.problem("stereo", bare, options=options).model.surface
    np.testing.assert_allclose(ground.datum - ground.depth(x), HILLS.datum - HILLS.depth(x), atol=1)
    with pytest.raises(macrovel.InputError, match="elevations of its own"):
        macrovel.run(SLOPES, options=options)


def test_a_method_that_needs_a_flat_datum_gets_one():
    assert error_under_hills(macrovel.run(WAVES, method="dix", v0=1860).velocity) < 2


@pytest.mark.parametrize("method", ["focusing", "nip", "cdr", "stereo", "raypath", "adjoint-slope"])
def test_derivatives_on_relief(method):
    start = earths.lens_model().grid
    forward = macrovel.problem(method, RAY_METHODS[method][:60], start=start).forward
    assert dot_test(forward) < 1e-10
    step = 1e-4 if method == "adjoint-slope" else 1e-3  # the maps' stencils change in a long one
    assert taylor_slope(forward, step=step) == pytest.approx(2, abs=0.15)


def floor(x):
    return 400 + 0.05 * x + 30 * np.sin(x / 500)


@np.vectorize
def time_through_water(x, z, station):
    """Fermat's path through water of 1500 m/s and rock of 2400 m/s."""

    def time(at):
        return np.hypot(at - station, floor(at)) / 1500 + np.hypot(at - x, z - floor(at)) / 2400

    return minimize_scalar(time, (station - 100, station + 100), tol=1e-12).fun


def test_rays_refract_at_a_sharp_sea_floor(tmp_path):
    np.savetxt(tmp_path / "floor.csv", np.column_stack([X, floor(X)]), delimiter=",", header="x,z")
    picks = picks_from(time_through_water, 900, count=200, step=2.0)
    options = {"constraints.water_depth": tmp_path / "floor.csv"}
    result = macrovel.run(picks, options=options)
    x, z = np.linspace(500, 3500, 31), np.linspace(0, 1600, 65)
    v = np.where(z < floor(x)[:, None], 1500.0, 2400.0)
    truth = VelocityGrid(x, z, v, scored=np.abs(z - floor(x)[:, None]) > 25)
    assert result.velocity.error(truth) < 0.5
    assert result.picks is picks[1]
    # The grid's staircase must not delay the waves under it.
    grid, depth = result.velocity, floor(result.velocity.x)
    assert (grid.v[grid.z < depth[:, None]] == 1500).all()
    water = (grid.v == 1500).sum(axis=1) * grid.spacing[1] - grid.spacing[1] / 2
    assert np.abs(water - depth).max() * (1 / 1500 - 1 / 2400) < 0.0007
    np.testing.assert_allclose(
        result.velocity.arrays["sea_floor"], floor(result.velocity.x), atol=0.1
    )
