import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from macrovel.kinematics import Rays, RayState, RayStatus, normal_rays, shoot_wavefronts
from macrovel.kinematics.packets import sine_and_cosine

import earths
from earths import GRADIENT, V0
from macrovel.models import SplineModel

MODEL = SplineModel.fit(lambda x, z: V0 + GRADIENT * z, (-3000, 7000), 4000, (500, 250))


@given(st.floats(-0.7, 0.7), st.floats(0.05, 1.0))
def test_rays_and_spreading_in_a_constant_gradient(angle, time):
    end = Rays(MODEL, 0.0, 0.0, angle, time).end[0]
    final = 2 * np.arctan(np.tan(angle / 2) * np.exp(GRADIENT * time))
    v = V0 / (np.cosh(GRADIENT * time) - np.cos(angle) * np.sinh(GRADIENT * time))
    assert end[RayState.ANGLE] == pytest.approx(final, abs=1e-6)
    assert end[RayState.Z] == pytest.approx((v - V0) / GRADIENT, abs=1e-3)
    assert earths.gradient_time(end[0], end[1], 0.0) == pytest.approx(time, abs=1e-6)
    assert end[RayState.Q2] == pytest.approx(V0 * v * np.sinh(GRADIENT * time) / GRADIENT, rel=1e-6)
    assert end[RayState.Q1] == pytest.approx(1)


def test_the_propagator_has_unit_determinant():
    q1, p1, q2, p2 = Rays(earths.lens_model(), 2300.0, 0.0, [-0.3, 0, 0.4], 0.8).end[:, 3:].T
    assert np.abs(q1 - 1).max() > 0.1
    np.testing.assert_allclose(q1 * p2 - p1 * q2, 1, atol=1e-4)


def test_failed_rays_get_a_status():
    rays = Rays(MODEL, 0.0, 0.0, [0, 1.4, 0, np.nan], [1, 1, 3, 1])
    assert list(rays.status) == list(RayStatus)
    matrix, _ = rays.derivatives(np.ones((4, 1, len(RayState))))
    assert np.isfinite(rays.end).all()
    assert list(np.diff(matrix.indptr) > 0) == [True, False, False, False]


def test_derivatives_are_those_of_the_discrete_scheme():
    model, random = earths.lens_model(), np.random.default_rng(0)
    start = np.array([[2200, 0, 0.3, 0.7], [2900, 1500, 2.9, 0.5]])
    seeds = random.normal(size=(2, 7)) * [1e-3, 1e-3, 1, 1, 1e6, 1e-6, 1]
    change, shift = (
        random.normal(size=model.shape[1]),
        random.normal(size=(2, 4)) * [1e3, 1e3, 1, 1],
    )

    def output(step):
        moved = model.with_parameters(model.parameters + step * change)
        return (seeds * Rays(moved, *(start + step * shift).T, steps=9).end).sum(axis=1)

    rays = Rays(model, *start.T, steps=9)
    matrix, by_start = rays.derivatives(seeds[:, None])
    expected = (output(1e-6) - output(-1e-6)) / 2e-6
    np.testing.assert_allclose(
        matrix @ change + (by_start[:, 0] * shift).sum(axis=1), expected, 1e-6
    )
    np.testing.assert_allclose(rays.gradient(seeds)[0], matrix.sum(axis=0), atol=1e-10)


@pytest.mark.parametrize("count", [0, 1, 37, 1100])
def test_a_ray_does_not_depend_on_those_traced_beside_it(count):
    model, random = earths.lens_model(), np.random.default_rng(count)
    x, angle, time = random.uniform([1000, -1.4, 0], [4000, 1.4, 1.5], (count, 3)).T
    seeds = random.normal(size=(count, 2, 7)) * [1e-3, 1e-3, 1, 1, 1e6, 1e-6, 1]
    rays = Rays(model, x, 0.0, angle, time)
    matrix, by_start = rays.derivatives(seeds)
    assert matrix.shape == (2 * count, model.shape[1])
    assert count < 37 or 0 < rays.ok.mean() < 1
    for k in range(0, count, 1 + count // 40):
        alone = Rays(model, x[k], 0.0, angle[k], time[k])
        rows, own = alone.derivatives(seeds[k : k + 1])
        assert alone.status[0] == rays.status[k]
        np.testing.assert_array_equal(alone.end[0], rays.end[k])
        np.testing.assert_array_equal(own[0], by_start[k])
        np.testing.assert_allclose(rows.toarray(), matrix[2 * k : 2 * k + 2].toarray(), atol=1e-12)


@given(st.floats(-20, 20))
def test_the_series_for_sine_and_cosine(angle):
    assert sine_and_cosine(angle) == pytest.approx((np.sin(angle), np.cos(angle)), abs=2e-14)


def test_normal_rays_and_shooting_agree_with_the_closed_form():
    picks, x, z = earths.gradient_picks(20)
    end = normal_rays(MODEL, picks).end
    np.testing.assert_allclose(end[:, :2], np.column_stack([x, z]), atol=0.01)
    for name, values in shoot_wavefronts(MODEL, x, z, -end[:, RayState.ANGLE]).columns().items():
        np.testing.assert_allclose(values, getattr(picks, name), rtol=1e-4)
