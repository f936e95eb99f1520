"""Terms of any kind in one inversion, priors and bases from PyLops, and the user's own models."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics.reflections.earth import velocity
from pylops import FunctionOperator, Laplacian, Restriction
from pylops.signalprocessing import DCT
from scipy import sparse

import macrovel
from macrovel import hooks
from macrovel.interfaces import ForwardOperator
from macrovel.models import BasisModel, MappedModel
from macrovel.solvers import Penalty, invert_terms
from macrovel.testing import conformance, known_case
from wells import in_gradient

CASE = known_case()
SLOPES = CASE.slopes[::2]
QUICK = {"cdr": {"stages": 1, "spacing_x": 600, "spacing_z": 200}, "anisotropy.kind": "none"}


def check_shots():
    z = np.arange(0.5, 1200)
    picks = in_gradient(1500, 0, 1500, np.arange(100, 1201, 50))
    return replace(picks, t=np.cumsum(1 / velocity(1500, z))[picks.receiver_depth.astype(int) - 1])


def noisy_slopes():
    random = np.random.default_rng(0)
    noise = {
        name: SLOPES.error(name) * random.standard_normal(len(SLOPES)) for name in ("t", "ps", "pr")
    }
    return replace(SLOPES, **{name: getattr(SLOPES, name) + own for name, own in noise.items()})


class MatrixFree(ForwardOperator):
    def __init__(self, inner):
        super().__init__(inner.model, inner.shape[0])
        self.inner = inner

    @property
    def predicted(self):
        return self.inner.predicted

    def at(self, model):
        return MatrixFree(self.inner.at(model))

    def _matvec(self, change):
        return self.inner.matvec(change)

    def _rmatvec(self, residual):
        return self.inner.rmatvec(residual)


def test_a_true_vsp_helps_at_the_well_with_a_matrix_or_without():
    registry, context = macrovel.Registry(), hooks.Context(v0=1800)
    cdr, borehole = (registry.get("method", name) for name in ("cdr", "borehole"))
    options = cdr.options(**QUICK["cdr"])
    slopes = cdr.misfit_term(noisy_slopes(), options, context)
    well = borehole.misfit_term(check_shots(), borehole.options(), context)
    free = replace(well, forward_at=lambda model: MatrixFree(well.forward_at(model)))
    alone, joint, without = (
        invert_terms([slopes, *more], options, context) for more in ([], [well], [free])
    )
    at_well = replace(CASE.truth, scored=(CASE.truth.x == 1500)[:, None] & (CASE.truth.z >= 0))
    assert joint.model.grid.error(CASE.truth) < alone.model.grid.error(CASE.truth)
    assert joint.model.grid.error(at_well) < 0.5 * alone.model.grid.error(at_well)
    assert without.model.grid.error(joint.model.grid) < 0.01
    assert 0.5 < joint.roughness / alone.roughness < 1.5


def test_a_run_fits_every_table_and_keeps_its_history(tmp_path):
    heard, tables = [], [check_shots(), SLOPES, CASE.wavefronts]
    options = QUICK | {"joint.keep_models": True}
    result = macrovel.run(tables, tmp_path, v0=1800, options=options, callback=heard.append)
    assert result.record["methods"] == ["joint"]
    assert result.velocity.error(CASE.truth) < 0.2
    for name in ("picks", "wavefronts", "borehole-arrivals"):
        table = np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", names=True)
        assert np.nanmedian(abs(table["residual"])) < 0.05 * np.nanmedian(
            abs(table["start_residual"])
        )
    history = result.inversion.history
    assert heard == history
    assert history[-1].objective < 0.01 * history[1].objective
    assert (
        history[-1].velocity.error(result.velocity)
        == 0
        < history[0].velocity.error(result.velocity)
    )
    assert result.record["history"][-1]["gradient"] == history[-1].gradient


class Cosines(MappedModel):
    """Only the three members that the manual asks for."""

    def from_splines(self, values):
        return DCT(self.splines.coefficients.shape).matvec(values)

    def to_splines(self, parameters):
        return DCT(self.splines.coefficients.shape).rmatvec(parameters)

    @property
    def jacobian(self):
        return sparse.csr_array(DCT(self.splines.coefficients.shape).H.todense())


def long_waves(shape):
    return DCT(shape).H @ Restriction(shape, np.arange(min(shape[0], 8)), axis=0).H


class AllCosines(hooks.Parametrisation):
    name = "cosines"

    def model(self, splines, context):
        return Cosines(splines)


class LongWaves(hooks.Parametrisation):
    name = "long-waves"

    def model(self, splines, context):
        return BasisModel(splines, long_waves)


class LaplacianOptions(hooks.Options):
    across: float = 1.0


class Laplace(hooks.Prior):
    name = "laplace"
    options = LaplacianOptions

    def roughness(self, model, options, context):
        return Laplacian(model.coefficients.shape, weights=(options.across, 1))


class Skewed(Laplace):
    def roughness(self, model, options, context):
        right = super().roughness(model, options, context)
        return FunctionOperator(right.matvec, lambda own: 2 * right.rmatvec(own), *right.shape)


class Plugin:
    @hooks.hookimpl
    def macrovel_parametrisations(self):
        return [AllCosines(), LongWaves()]

    @hooks.hookimpl
    def macrovel_priors(self):
        return [Laplace()]


def run(**options):
    return macrovel.run(
        SLOPES, v0=1800, options=QUICK | options, registry=macrovel.Registry(Plugin())
    )


@pytest.mark.parametrize("name", ["cosines", "long-waves"])
def test_a_basis_that_mixes_the_nodes_leaves_its_start(name):
    result = run(**{"cdr.parametrisation": name, "cdr.spacing_x": 800, "cdr.spacing_z": 250})
    assert result.velocity.error(CASE.truth) < 0.3
    assert result.record["verdict"] == "good"


def test_a_prior_by_name_is_the_regulariser_with_its_own_options():
    usual, other = (run(**{"cdr.regulariser": "laplace", "laplace.across": own}) for own in (1, 10))
    assert usual.velocity.error(CASE.truth) < 0.5
    assert other.velocity.error(usual.velocity) > 0.01
    with pytest.raises(macrovel.InputError, match="no prior 'laplas'"):
        run(**{"cdr.regulariser": "laplas"})


def test_the_kit_tests_priors_and_parametrisations():
    quick = ["dot", "taylor", "pickling"]
    assert all(own.passed for own in conformance(Laplace(), tests=[*quick, "recovery"]))
    assert all(own.passed for own in conformance(LongWaves(), tests=quick))
    assert [own.passed for own in conformance(Skewed(), tests=quick)] == [False, False, True]


def test_the_proximal_operator_of_a_penalty_has_its_closed_form():
    model = macrovel.problem("cdr", SLOPES, options=QUICK).model
    penalty, x = Penalty(model, 3 * sparse.eye_array(model.shape[1]), 6.0), model.parameters
    assert penalty.prox(x, 0.5) == pytest.approx((x + 9) / 5.5)
    assert penalty.proxdual(x, 0.5) == pytest.approx(x - 0.5 * (2 * x + 36) / 19)


def test_a_users_model_is_kept_and_judged():
    truth = run().velocity
    truth = macrovel.data.VelocityGrid(truth.x, truth.z, truth.v)
    good = macrovel.appraise(truth, noisy_slopes(), v0=1800, options=QUICK)
    assert (good.velocity.error(truth), good.record["verdict"]) == (0, "good")
    wrong = replace(truth, v=truth.v * (1 + 0.08 * truth.z / 1000))
    with pytest.warns(UserWarning, match="no solution"):
        bad = macrovel.appraise(wrong, noisy_slopes(), v0=1800, options=QUICK)
    assert bad.record["verdict"] == "doubtful"
    place = np.searchsorted(truth.x, 1500), np.searchsorted(truth.z, 700)
    assert bad.velocity.std[place] == pytest.approx((wrong.v - truth.v)[place], rel=0.3)
    assert good.velocity.std[place] < 0.3 * bad.velocity.std[place]
