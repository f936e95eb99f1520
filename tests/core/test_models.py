import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import earths
from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.models import ExtendedModel, GriddedModel, SplineModel
from macrovel.testing import dot_test

MODELS = {
    "spline": earths.lens_model,
    "gridded": lambda: GriddedModel(earths.lens_truth()),
    "extended": lambda: ExtendedModel(earths.lens_model(), {"points": np.ones((4, 2))}),
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_is_the_derivative_of_its_grid(kind):
    model = pickle.loads(pickle.dumps(MODELS[kind]()))
    change = np.random.default_rng(0).normal(0, 0.01, model.shape[1])
    moved = model.with_parameters(model.parameters + change)
    np.testing.assert_allclose((moved.grid.v - model.grid.v).ravel(), model @ change, atol=1e-9)
    assert dot_test(model) < 1e-12
    assert dot_test(model.roughness) < 1e-12
    with pytest.raises(ValueError, match="read-only"):
        moved.parameters[0] = 1


def test_splines_hold_a_quartic_and_its_derivatives():
    model = SplineModel.fit(
        lambda x, z: 2000 + 1e-10 * x**4 + 1e-4 * x * z, (0, 1500), 900, (400, 200)
    )
    x, z = 777.0, 333.0
    expected = {(0, 0): 2000 + 1e-10 * x**4 + 1e-4 * x * z, (1, 1): 1e-4, (3, 0): 24e-10 * x}
    for derivative, value in expected.items():
        assert model.velocity(x, z, derivative) == pytest.approx(value, rel=1e-7)


@given(st.integers(5, 9), st.integers(5, 9), st.integers(0, 99))
def test_refinement_keeps_the_velocity(columns, rows, seed):
    random = np.random.default_rng(seed)
    model = SplineModel(random.uniform(1500, 4000, (columns, rows)), (-70, 0), (300, 110))
    x, z = random.uniform(-70, model.extent[1], 30), random.uniform(0, model.extent[3], 30)
    np.testing.assert_allclose(model.refined().velocity(x, z), model.velocity(x, z), rtol=1e-12)
    assert model.refined().spacing == (150, 55)


def test_roughness_spares_a_gradient_and_does_not_follow_the_spacing():
    def rough(model):
        return np.sum((model.roughness @ model.parameters) ** 2)

    assert rough(SplineModel.fit(lambda x, z: 1500 + z, (0, 3000), 2000, (300, 100))) < 1e-15
    model = earths.lens_model((250, 125))
    assert rough(model.refined()) == pytest.approx(rough(model), rel=0.15)


def test_error_is_taken_on_scored_points_with_edges_continued():
    truth = VelocityGrid(
        [0, 1, 9], [0, 1], [[100, 100], [100, 100], [1, 200]], scored=[[1, 1], [0, 0], [0, 1]]
    )
    found = VelocityGrid([0, 1], [0, 1], [[110, 90], [7, 220]])
    assert found.error(truth) == pytest.approx(10)


def test_rms_velocity_of_a_gradient():
    growth = earths.GRADIENT * 1.0
    expected = earths.V0 * np.sqrt(np.expm1(growth) / growth)
    assert earths.gradient_truth().rms_velocity(900, 1.0) == pytest.approx(expected, rel=1e-4)


def test_a_transposed_grid_is_refused():
    with pytest.raises(InputError, match=r"\[x, z\] is \(2, 3\)"):
        VelocityGrid([0, 1], [0, 1, 2], np.ones((3, 2)))
