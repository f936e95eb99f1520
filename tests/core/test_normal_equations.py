"""The roughness weight and the standard error need no factorised matrix."""

import numpy as np
import pytest
from pylops import FunctionOperator
from scipy import sparse

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.models import GriddedModel
from macrovel.solvers import Penalty, Roughness, banded, hessian, normal, posterior_std
from macrovel.solvers.validation import FOLDS, Linearised, NormalEquations
from macrovel.solvers.weight import _solved

RANDOM = np.random.default_rng(0)
MODEL = GriddedModel(
    VelocityGrid(np.arange(12) * 100.0, np.arange(10) * 100.0, np.full((12, 10), 2000.0))
)
JACOBIAN = sparse.random_array((400, 120), density=0.05, rng=RANDOM, format="csr")


@pytest.fixture
def no_factors(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("a matrix is factorised")

    monkeypatch.setattr(banded, "LARGE", 0)
    monkeypatch.setattr(banded, "LARGEST", 0)
    monkeypatch.setattr(banded, "factorise", refuse)
    monkeypatch.setattr(normal, "splu", refuse)
    monkeypatch.setattr(hessian, "_LARGEST_DENSE", 0)


@pytest.mark.usefixtures("no_factors")
def test_the_weight_maximises_the_marginal_likelihood():
    smooth = np.sin(np.arange(12)[:, None] / 3 + np.arange(10) / 2).ravel()
    residual = JACOBIAN @ smooth + 0.3 * RANDOM.standard_normal(400)
    folds, ones, roughness = np.arange(400) % FOLDS, np.ones(400), Roughness(MODEL)
    equations = NormalEquations(
        Linearised(JACOBIAN, residual, ones, folds, folds, ones), roughness, []
    )
    data, rough = (own.T.dot(own).toarray() for own in (JACOBIAN, roughness.square_root))
    pull, weights = JACOBIAN.T @ residual, np.geomspace(1e-5, 1, 200)
    costs = [
        -pull @ np.linalg.solve(data + w * rough, pull) / 0.09
        + np.linalg.slogdet(data + w * rough)[1]
        - 118 * np.log(w)
        for w in weights
    ]
    best = weights[np.argmin(costs)]
    assert weights[0] < best < weights[-1]
    assert _solved(equations, 1.0, 0.09, (1e-9, 1e3)) == pytest.approx(best, rel=0.2)


@pytest.mark.usefixtures("no_factors")
@pytest.mark.parametrize("matrix_free", [False, True])
def test_sampled_solves_give_the_standard_error_of_the_dense_inverse(matrix_free):
    operator = FunctionOperator(JACOBIAN.dot, JACOBIAN.T.dot, 400, 120) if matrix_free else JACOBIAN
    objective = Penalty(MODEL, operator) + 0.001 * Roughness(MODEL)
    exact = 1000 * np.sqrt(np.diag(np.linalg.inv(objective.todense() + np.eye(120))))
    ratio = posterior_std(MODEL, objective).ravel() / exact
    assert ratio.mean() == pytest.approx(1, abs=0.02)
    assert ratio.std() < 0.07


@pytest.mark.slow
def test_a_run_without_factors_gives_the_same_weight_model_and_std(request, monkeypatch):
    for module in ("macrovel.solvers.hessian", "macrovel_uncertainty.appraisal"):
        monkeypatch.setattr(f"{module}.SAMPLES", 40)
    picks = earths.lens_picks()[::7]
    options = {"focusing": {"spacing_x": 1500, "spacing_z": 600, "stages": 1, "iterations": 2}}
    factorised = macrovel.run(picks, v0=earths.V0, options=options)
    request.getfixturevalue("no_factors")
    solved = macrovel.run(picks, v0=earths.V0, options=options)
    assert solved.inversion.roughness == pytest.approx(factorised.inversion.roughness, rel=0.1)
    assert solved.velocity.error(factorised.velocity) < 0.2
    seen = factorised.velocity.seen
    assert np.median((solved.velocity.std / factorised.velocity.std)[seen]) == pytest.approx(
        1, abs=0.1
    )
