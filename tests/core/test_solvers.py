import gc
import pickle
from dataclasses import replace
from weakref import ref

import numpy as np
import pytest
from pylops.optimization.basic import cg, lsqr

import earths
import macrovel
from macrovel.interfaces import Objective
from macrovel.models import ExtendedModel
from macrovel.solvers import Misfit, Penalty, Roughness, gauss_newton, lbfgsb
from macrovel.testing import dot_test, taylor_slope


@pytest.fixture(scope="module")
def problem():
    return macrovel.problem("focusing", earths.lens_picks()[::3], v0=earths.V0)


@pytest.mark.parametrize("loss", ["squares", "huber", "cauchy"])
def test_sums_and_multiples_are_objectives(problem, loss):
    misfit, rough = Misfit(problem.forward, problem.data, loss=loss), Roughness(problem.model)
    joint = pickle.loads(pickle.dumps(misfit + 0.5 * misfit + rough))
    assert isinstance(joint, Objective)
    assert joint.value == pytest.approx(1.5 * misfit.value + rough.value)
    assert taylor_slope(joint, step=1e-4) == pytest.approx(2, rel=0.1)
    assert dot_test(joint) < 1e-12
    probe, root = np.ones(joint.shape[1]), joint.square_root
    np.testing.assert_allclose(root.T @ (root @ probe), joint @ probe, rtol=1e-6, atol=1e-6)


def test_operators_go_into_pylops_solvers(problem):
    model, data, forward = problem.model, problem.data, problem.forward
    joint = problem.objective + Roughness(model)
    steps = [
        lsqr(data @ forward, data @ (data.observed - forward.predicted), damp=10, niter=100)[0],
        cg(joint, -joint.gradient, niter=100, tol=0)[0],
    ]
    for step in steps:
        moved = problem.objective.at(model.with_parameters(model.parameters + step))
        assert moved.value < 0.5 * problem.objective.value


def test_a_sum_shares_blocks_by_name():
    base = earths.lens_model()
    first, second = (ExtendedModel(base, {name: [1.0, 2.0]}) for name in ("a", "b"))
    total = Penalty(first, np.eye(first.shape[1])) + Penalty(second, np.eye(second.shape[1]))
    assert list(total.blocks) == ["velocity", "a", "b"]
    np.testing.assert_allclose(total.gradient, [*(2 * base.parameters), 1, 2, 1, 2])
    with pytest.raises(ValueError, match="different values"):
        Roughness(base) + Roughness(base.with_parameters(base.parameters + 1))


@pytest.mark.parametrize("solver", [gauss_newton, lbfgsb])
def test_solvers_respect_bounds(solver):
    model = earths.lens_model((2000, 1000))
    target = np.linspace(-1, 10, model.shape[1])
    found = solver(Penalty(model, np.eye(model.shape[1]), target), iterations=60, tolerance=1e-12)
    np.testing.assert_allclose(found.parameters, np.clip(target, 0.3, 8), atol=1e-4)


def test_the_checks_of_derivatives_can_fail(problem):
    class Wrong(type(problem.forward)):
        def _matvec(self, change):
            return 1.1 * super()._matvec(change)

    wrong = Wrong(problem.model, earths.lens_picks()[::3])
    assert dot_test(wrong) > 1e-3
    assert taylor_slope(wrong) < 1.2


def test_overrides_are_obeyed():
    options = {
        "spacing_x": 600,
        "spacing_z": 200,
        "depth": 2400,
        "roughness": 3,
        "maximum_velocity": 2500,
    }
    with pytest.warns(UserWarning, match="velocity bound"):
        result = macrovel.run(earths.lens_picks(), v0=earths.V0, options={"focusing": options})
    assert result.inversion.model.spacing == (600, 200)
    assert result.velocity.v.max() <= 2500.001
    assert result.inversion.history[-1].roughness_weight == 3
    np.testing.assert_allclose(result.velocity.v[:, 0], earths.V0, rtol=0.01)


def test_too_few_picks_are_refused():
    with pytest.raises(macrovel.InputError, match="too few picks"):
        macrovel.run(earths.lens_picks()[:5])


def test_a_surface_velocity_in_feet_is_noticed():
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        macrovel.run(earths.gradient_picks()[0], method="dix", v0=earths.V0 / 0.3048)
    assert any("shallowest picks" in str(warning.message) for warning in caught)


def test_picks_that_no_model_explains_are_noticed():
    picks = earths.lens_picks()
    noise = np.random.default_rng(0).normal(1, 0.2, len(picks))
    with pytest.warns(UserWarning, match="explains the picks poorly"):
        macrovel.run(replace(picks, m_nip=noise * picks.m_nip), v0=earths.V0)


def test_lbfgsb_goes_on_when_rays_leave_the_model():
    options = {"focusing": {"solver": "lbfgsb", "depth": 1500, "spacing_z": 125}}
    with pytest.warns(UserWarning, match="left out"):
        result = macrovel.run(earths.lens_picks(), v0=earths.V0, options=options)
    assert result.record["figures"]["focusing"]["residual"] < 0.05


def test_a_step_keeps_no_matrices_of_the_steps_before(table):
    problem = macrovel.problem("focusing", table, v0=earths.V0)
    objective, steps = problem.objective + Roughness(problem.model), []
    gc.disable()
    try:
        last = gauss_newton(objective, iterations=3, callback=lambda own: steps.append(ref(own)))
        assert [own() for own in steps] == [None, None, last]
    finally:
        gc.enable()
