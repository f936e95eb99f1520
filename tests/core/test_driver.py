"""Several terms, other regularisers and other parametrisations in the one driver."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import shoot_wavefronts
from pylops import FunctionOperator
from scipy import sparse

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel.models import MappedModel, SplineModel
from macrovel.solvers import Penalty, TotalVariation, invert_terms, posterior_std
from macrovel.solvers.reparametrised import Reparametrised
from macrovel.testing import dot_test, taylor_slope

FOCUSING = macrovel.Registry().get("method", "focusing")
BOTH = [earths.gradient_picks()[0], earths.gradient_slopes()[0]]


class Logarithm(MappedModel):
    def from_splines(self, values):
        return np.log(values)

    def to_splines(self, parameters):
        return np.exp(parameters)

    @property
    def jacobian(self):
        return sparse.diags_array(np.exp(self.parameters), format="csr")


class Profile(MappedModel):
    def from_splines(self, values):
        return values.reshape(self.splines.coefficients.shape).mean(axis=0)

    def to_splines(self, parameters):
        return np.tile(parameters, len(self.splines.coefficients))

    @property
    def jacobian(self):
        columns, rows = self.splines.coefficients.shape
        return sparse.vstack([sparse.eye_array(rows)] * columns, format="csr")


def focus(picks, **keywords):
    options, context = FOCUSING.options(), Context(v0=earths.V0)
    term = FOCUSING.misfit_term(picks, options, context)
    return invert_terms([term], options, context, **keywords)


@pytest.mark.parametrize("parametrisation", [Logarithm, Profile])
def test_a_mapped_model_has_its_derivatives(parametrisation):
    model = parametrisation(earths.lens_model((1000, 500)))
    objective = Reparametrised(TotalVariation(model.splines), model)
    for subject in (model, objective, TotalVariation(model)):
        assert dot_test(subject) < 1e-12
    for subject in (objective, TotalVariation(model)):
        assert taylor_slope(subject, step=1e-4) == pytest.approx(2, abs=0.1)


def test_the_driver_works_in_the_logarithm():
    result = focus(earths.lens_picks(), parametrisation=Logarithm)
    assert result.model.grid.error(earths.lens_truth()) < 0.3
    np.testing.assert_allclose(result.model.parameters, np.log(result.model.splines.parameters))
    assert np.isfinite(posterior_std(result.model, result.misfit + result.prior)).all()


def test_the_driver_works_on_one_profile():
    grid = focus(BOTH[0], parametrisation=Profile).model.grid
    assert grid.error(earths.gradient_truth()) < 0.1
    assert np.ptp(grid.v, axis=0).max() < 1e-6


def test_a_regulariser_needs_no_matrix():
    def matrix_free(model):
        rough = model.roughness
        return Penalty(model, FunctionOperator(rough.matvec, rough.rmatvec, *rough.shape))

    picks = earths.spoiled(earths.lens_picks())
    with_matrix = focus(picks, regulariser=lambda model: Penalty(model, model.roughness))
    assert focus(picks, regulariser=matrix_free).model.grid.error(with_matrix.model.grid) < 0.01


def test_total_variation_keeps_a_step_sharper():
    def velocity(x, z):
        return earths.V0 + 400 * (1 + np.tanh((z - 900) / 40)) + 0 * x

    model = SplineModel.fit(velocity, (-1000, 5000), 2400, (2000, 25))
    x, z = np.meshgrid(np.arange(0, 4001, 80.0), np.arange(200, 1901, 100.0))
    picks = earths.spoiled(shoot_wavefronts(model, x, z, 0.0))
    x, z = np.linspace(500, 3500, 7), np.linspace(0, 1600, 81)
    truth = VelocityGrid(x, z, velocity(x[:, None], z))
    smooth, sharp = (
        macrovel.run(picks, v0=earths.V0, options={"focusing.regulariser": name}).velocity
        for name in ("curvature", "total-variation")
    )
    assert sharp.error(truth) < smooth.error(truth)
    assert np.diff(sharp(2000, z)).max() > 1.2 * np.diff(smooth(2000, z)).max()


def test_joint_honours_its_members_options():
    options = {"joint.slopes": "stereo", "stereo.edit": 2, "focusing.spacing_x": 800}
    late = replace(BOTH[1], t=BOTH[1].t * np.where(np.arange(400) % 20, 1, 1.3))
    record = macrovel.run([BOTH[0], late], v0=earths.V0, options=options).record
    assert record["resolved"]["model"]["spacing_x"] == 800
    assert record["figures"]["joint"]["picks_edited"] > 0
    assert record["warnings"] == []
    with pytest.raises(macrovel.InputError, match="joint has one model"):
        macrovel.run(BOTH, options={"cdr.spacing_x": 500, "focusing.spacing_x": 800})


def test_joint_warns_of_either_kind():
    noise = np.random.default_rng(0).normal(1, 0.3, len(BOTH[0]))
    with pytest.warns(UserWarning, match="picks of wavefronts poorly"):
        result = macrovel.run([replace(BOTH[0], m_nip=noise * BOTH[0].m_nip), BOTH[1]], v0=1800)
    assert result.velocity.error(earths.gradient_truth()) < 0.2


def test_joint_keeps_passive_sources():
    x, source = np.linspace(1000, 3000, 21), (2000.0, 1200.0)
    before, at, after = (earths.gradient_time(*source, x + step) for step in (-0.5, 0, 0.5))
    curvature = 4 * (after - 2 * at + before)
    events = type(BOTH[0])(x=x, t0=at + 0.05, p=after - before, m_nip=curvature)
    events = replace(events, kind="passive", event=1)
    result = macrovel.run([events, BOTH[1]], v0=earths.V0)
    np.testing.assert_allclose(result.velocity.sources, [source], atol=3)
