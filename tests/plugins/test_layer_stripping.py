from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import WavefrontPicks
from scipy import optimize

import macrovel
from macrovel.testing import dot_test, taylor_slope
from macrovel_layer_stripping.curves import smooth, unfold
from macrovel_layer_stripping.kernels import along_interface, arc

UPPER, GRADIENT, LOWER = 1600.0, 0.5, 1800.0


def top(x):
    return 500 + 120 * np.sin(x / 900)


def base(x):
    return 1300 + 0.04 * x + 200 * np.exp(-(((x - 3000) / 400) ** 2))


def slope(surface, x):
    return surface(x + 0.5) - surface(x - 0.5)


def fermat(x, z, station):
    """The least time from a point in the second layer to a station."""

    def time(crossing):
        depth = top(crossing)
        speeds = (LOWER + GRADIENT * z) * (LOWER + GRADIENT * depth)
        lower = np.arccosh(
            1 + GRADIENT**2 * ((x - crossing) ** 2 + (z - depth) ** 2) / (2 * speeds)
        )
        return lower / GRADIENT + np.hypot(station - crossing, depth) / UPPER

    found = optimize.minimize_scalar(time, (station - 50, station), tol=1e-10)
    return found.fun


@pytest.fixture(scope="module")
def picks():
    """Picks of both interfaces by Fermat's principle, in order along each."""
    rows = []
    for x in np.arange(0, 6001, 50.0):
        dip = np.arctan(slope(top, x))
        length = top(x) / np.cos(dip)
        curvature = np.cos(dip) ** 2 / (UPPER * length)
        rows.append(
            (x + length * np.sin(dip), 2 * length / UPPER, np.sin(dip) / UPPER, curvature, 7)
        )
    for x in np.arange(0, 6001, 40.0):

        def along(station, x=x):
            return fermat(x + 1, base(x + 1), station) - fermat(x - 1, base(x - 1), station)

        station = optimize.brentq(along, x - 900, x + 900)
        before, at, after = (fermat(x, base(x), station + step) for step in (-5, 0, 5))
        rows.append((station, 2 * at, (after - before) / 10, (after - 2 * at + before) / 25, 3))
    return WavefrontPicks(
        **dict(zip(["x", "t0", "p", "m_nip", "horizon"], np.array(rows).T, strict=True))
    )


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("refine", [True, False])
def test_layers_and_a_syncline_are_recovered(picks, named, refine):
    picks = picks[np.argsort(picks.x)]
    picks = picks if named else replace(picks, horizon=None)
    options = {"layer-stripping.refine": refine}
    result = macrovel.run(picks, method="layer-stripping", v0=UPPER, options=options)
    grid, z = result.velocity, np.array([100, 300, 800, 1200])
    np.testing.assert_allclose(grid(1000, z), np.where(z < 600, UPPER, LOWER + GRADIENT * z), 0.005)
    inside = (grid.x > 0) & (grid.x < 6000)
    np.testing.assert_allclose(
        grid.interfaces[:, inside], [f(grid.x[inside]) for f in (top, base)], atol=5
    )


def test_derivatives(picks):
    problem = macrovel.problem("layer-stripping", picks, v0=UPPER)
    assert max(dot_test(problem.model), dot_test(problem.forward)) < 1e-12
    assert taylor_slope(problem.forward) == pytest.approx(2, rel=0.1)
    model, change = problem.model, np.random.default_rng(0).normal(0, 1e-8, problem.model.shape[1])
    moved = model.with_parameters(model.parameters + change)
    np.testing.assert_allclose((moved.grid.v - model.grid.v).ravel(), model @ change, atol=1e-6)


def test_unfolding_follows_a_triplication(picks):
    curve = picks[picks.horizon == 3]
    assert (np.diff(curve.x) < 0).sum() > 5
    shuffled = np.argsort(curve.x)
    np.testing.assert_array_equal(shuffled[unfold(curve[shuffled])], np.arange(len(curve)))


def test_smoothing_keeps_parabolas_and_removes_gross_errors():
    x = np.arange(0, 1000, 50.0)
    clean = WavefrontPicks(x=x, t0=1 + 1e-7 * x**2, p=1e-7 * x, m_nip=np.full(20, 4e-7))
    found = smooth(replace(clean, m_nip=clean.m_nip * (1 + (x == 500))), 5)
    np.testing.assert_allclose([found.t0, found.m_nip], [clean.t0, clean.m_nip])


def test_flat_layers_fix_no_gradient():
    x = np.tile(np.arange(0, 3000, 50.0), 2)
    deep = np.arange(x.size) >= 60
    flat = WavefrontPicks(
        x=x, t0=0.5 + 0.5 * deep, p=0.0, m_nip=1 / (0.25 * (2000**2 + 3000**2 * deep))
    )
    layers = macrovel.run(flat, method="layer-stripping", v0=2000).inversion.model.layers
    assert layers[1, 0] == 0
    assert layers[1, 1] == pytest.approx(3000, rel=0.005)


def test_transmission_agrees_with_fermats_principle():
    radius = np.hypot(2000 / 0.6, (1000**2 + 300**2 - 2000 / 0.6 * 2000) / 600)
    sine = 2000 / 0.6 / radius
    tangential = (sine + 0.2 * np.sqrt(1 - sine**2)) / np.sqrt(1.04) * 2600 / 2000
    below = (tangential - 0.2 * np.sqrt(1 - tangential**2)) / np.sqrt(1.04)
    (first, before), (second, after) = (
        along_interface(v, a, s, np.sqrt(1 - s**2), 0.2, 2e-4)
        for v, a, s in ((2000.0, 0.6, sine), (2600.0, 0.8, below))
    )
    curvature = (first**2 * 1.12528e-3 / 2000 + before - after) / second**2
    assert 2600 * curvature == pytest.approx(2.04275e-3, rel=1e-5)


def test_an_arc_needs_no_gradient_and_no_angle():
    assert arc(2000.0, 0.0, 0.0, 1.0, 0.5) == pytest.approx((0, 1000, 2000, 0, 1, 2e6))
