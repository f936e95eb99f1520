import numpy as np
import pytest

import earths
import macrovel
from macrovel.models import SplineModel
from macrovel.testing import dot_test, taylor_slope
from macrovel_focusing.operator import FocusingOperator


@pytest.mark.parametrize("normalised", [False, True])
def test_derivatives(normalised):
    def operator(gradient):
        return FocusingOperator(
            earths.lens_model(), picks, gradient=gradient, normalised=normalised
        )

    picks = earths.gradient_picks(40)[0]
    assert dot_test(operator("adjoint")) < 1e-12
    assert taylor_slope(operator("frechet")) == pytest.approx(2, rel=0.05)
    adjoint, frechet = (operator(way).rmatvec(picks.t0) for way in ("adjoint", "frechet"))
    assert np.linalg.norm(adjoint - frechet) < 1e-12 * np.linalg.norm(frechet)


def test_closed_form_picks_focus_only_in_their_model():
    def spreading(factor):
        model = SplineModel.fit(
            lambda x, z: earths.V0 + factor * earths.GRADIENT * z, (-1000, 5000), 2500, (500, 250)
        )
        return np.abs(FocusingOperator(model, earths.gradient_picks()[0]).predicted)

    assert spreading(1.0).max() < 1e-5
    assert spreading(1.2).min() > 0.01


def test_reflector_elements_are_found_with_their_dips():
    result = macrovel.run(earths.lens_picks(), method="focusing", v0=earths.V0)
    elements = result.inversion.reflectors
    assert result.velocity.error(earths.lens_truth()) < 0.3
    np.testing.assert_allclose(np.tan(elements.dip), 0.1 * np.cos(elements.x / 600), atol=0.02)


@pytest.mark.parametrize("solver", ["gauss-newton", "lbfgsb"])
def test_noise_and_gross_errors(solver):
    picks = earths.spoiled(earths.lens_picks())
    result = macrovel.run(
        picks, method="focusing", v0=earths.V0, options={"focusing.solver": solver}
    )
    assert result.velocity.error(earths.lens_truth()) < 1.3
