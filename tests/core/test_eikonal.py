import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from macrovel.kinematics import Traveltimes

import earths
from macrovel.data import VelocityGrid
from macrovel.testing import dot_test


def errors(step, source, depth=0.0):
    x, z = np.arange(0, 12_001, step), np.arange(0, 4001, step)
    grid = VelocityGrid(x, z, np.tile(1500 + 0.6 * z, (x.size, 1)))
    square = (x[:, None] - source) ** 2 + (z - depth) ** 2
    exact = np.arccosh(1 + 0.36 * square / (2 * (1500 + 0.6 * depth) * grid.v)) / 0.6
    return np.abs(Traveltimes(grid, source, depth).times[0] - exact)


@pytest.mark.parametrize("source", [(6000, 0), (6003.7, 0), (6005, 5), (5992, 206.1)])
def test_times_in_a_gradient(source):
    assert errors(10.0, *source).max() < 1e-4


def test_the_scheme_is_of_second_order():
    assert np.log2(errors(40.0, 6000).mean() / errors(20.0, 6000).mean()) > 1.8


@given(st.floats(0, 400), st.floats(0, 300))
def test_a_uniform_earth_is_exact_for_any_source(x, z):
    grid = VelocityGrid(np.arange(0, 401, 20), np.arange(0, 301, 20), np.full((21, 16), 2000))
    np.testing.assert_allclose(Traveltimes(grid, x, z).mean_slowness, 5e-4, rtol=1e-3)


@pytest.mark.parametrize("reach", [None, 700])
def test_the_operator_is_the_derivative_of_the_scheme(reach):
    x, z = np.arange(0, 5001, 50.0), np.arange(0, 1501, 50.0)
    v, change = earths.lens_velocity(x[:, None], z), np.random.default_rng(0).normal(size=(101, 31))

    def solve(step):
        return Traveltimes(
            VelocityGrid(x, z, v + step * change), [13, 2311, 4987], [0, 7, 640], reach=reach
        )

    times, steps = solve(0), 0.01 / 2.0 ** np.arange(3)
    assert dot_test(times) < 1e-12
    rests = [solve(h).mean_slowness - times.mean_slowness - h * (times @ change) for h in steps]
    # A few nodes change their stencil, and the map behind them jumps.
    slope = np.polyfit(np.log(steps), np.log([np.percentile(np.abs(r), 80) for r in rests]), 1)[0]
    assert slope == pytest.approx(2, rel=0.1)
