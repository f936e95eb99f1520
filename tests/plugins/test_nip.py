from functools import partial

import numpy as np
import pytest

import earths
import macrovel
from macrovel.models import ExtendedModel, SplineModel
from macrovel.solvers import Eliminated
from macrovel.testing import dot_test, taylor_slope
from macrovel_nip.operator import BLOCK, NipOperator, nip_data

PICKS, X, Z = earths.gradient_picks(40)


def test_attributes_agree_with_the_closed_form():
    model = SplineModel.fit(
        lambda x, z: earths.V0 + earths.GRADIENT * z, (-1000, 5000), 2500, (500, 250)
    )
    angle = np.arcsin(PICKS.p * (earths.V0 + earths.GRADIENT * Z))
    points = ExtendedModel(model, {BLOCK: np.column_stack([X / 1000, Z / 1000, angle])})
    np.testing.assert_allclose(NipOperator(points, PICKS).predicted, nip_data(PICKS).observed, 1e-4)


def test_derivatives_of_every_kind_of_datum():
    forward = NipOperator.located(earths.lens_model(), PICKS)
    assert dot_test(forward) < 1e-12
    assert taylor_slope(forward) == pytest.approx(2, rel=0.05)
    model, change = forward.model, np.random.default_rng(0).normal(0, 1e-5, forward.shape[1])
    up, down = (forward.at(model.with_parameters(model.parameters + s * change)) for s in (1, -1))
    whiten = nip_data(PICKS)
    np.testing.assert_allclose(
        whiten @ (up.predicted - down.predicted) / 2, whiten @ forward @ change, atol=1e-6
    )


def test_elimination_is_the_schur_complement():
    data = nip_data(PICKS)
    reduced = Eliminated(earths.lens_model(), partial(NipOperator.located, picks=PICKS), data)
    assert taylor_slope(reduced) == pytest.approx(2, rel=0.1)
    shared, own = np.split(
        data.tosparse() @ reduced.full.matrix.toarray(), [reduced.shape[1]], axis=1
    )
    rest = shared - own @ np.linalg.lstsq(own, shared)[0]
    np.testing.assert_allclose(
        (reduced.matrix.T @ reduced.matrix).toarray(), rest.T @ rest, atol=1e-6
    )


def test_a_lens_is_found_from_noisy_picks():
    result = macrovel.run(earths.spoiled(earths.lens_picks()), method="nip", v0=earths.V0)
    assert result.velocity.error(earths.lens_truth()) < 1.3
