from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import RayPairs, SlopePicks

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.io import write_picks
from macrovel.models import SplineModel
from macrovel.solvers import Eliminated
from macrovel.testing import dot_test, taylor_slope
from macrovel_adjoint_slope.operator import AdjointSlopeOperator, slope_data
from macrovel_cdr.operator import CdrOperator
from macrovel_raypath.operator import PathIntegral, RaypathOperator
from macrovel_raypath.published import steepest_descent
from macrovel_stereo.operator import StereoOperator, stereo_data

METHODS = ["cdr", "stereo", "adjoint-slope", "raypath"]
PICKS, X, Z = earths.gradient_slopes(40)
OPERATORS = {
    "cdr": CdrOperator,
    "cdr normalised": lambda model, picks: CdrOperator(model, picks, normalised=True),
    "raypath": RaypathOperator,
    "raypath normalised": lambda model, picks: RaypathOperator(model, picks, normalised=True),
    "stereo": StereoOperator.located,
    "adjoint-slope": AdjointSlopeOperator.located,
}


def data_of(forward):
    if isinstance(forward, StereoOperator):
        return stereo_data(PICKS)
    return slope_data(PICKS) if isinstance(forward, AdjointSlopeOperator) else forward.data()


@pytest.fixture(scope="module")
def anomaly():
    scenario = macrovel.Registry().get("scenario", "anomaly")
    return scenario.build(scenario.options())


def test_closed_forms_have_the_corrected_sign():
    pick = SlopePicks(xs=[200], xr=1000, t=1.184975169, ps=-3.869786496e-4, pr=-1.581138830e-4)
    np.testing.assert_allclose(pick.in_uniform_earth(), [[1300], [900], [2000]], rtol=1e-6)
    assert np.isnan(replace(pick, xr=200, pr=pick.ps).rms_velocity)


@pytest.mark.parametrize("name", OPERATORS)
def test_closed_form_picks_are_predicted(name):
    forward = OPERATORS[name](earths.gradient_model(), PICKS)
    data = data_of(forward)
    assert forward.valid.all()
    assert np.abs(data @ (forward.predicted - data.observed)).max() < 0.1
    if hasattr(forward, "unknowns"):
        np.testing.assert_allclose(1000 * forward.unknowns[:, :2], np.column_stack([X, Z]), atol=1)


@pytest.mark.parametrize("name", OPERATORS)
def test_derivatives(name):
    forward = OPERATORS[name](
        SplineModel.fit(earths.lens_velocity, (-1500, 5500), 2500, (500, 250)), PICKS
    )
    assert dot_test(forward) < 1e-12
    assert taylor_slope(forward) == pytest.approx(2, rel=0.1)
    # Whitened, so that slopes count beside positions and times.
    model, change = forward.model, np.random.default_rng(1).normal(0, 1e-5, forward.shape[1])
    up, down = (forward.at(model.with_parameters(model.parameters + s * change)) for s in (1, -1))
    whiten = data_of(forward)
    expected = whiten @ (up.predicted - down.predicted) / 2
    np.testing.assert_allclose(
        whiten @ forward @ change, expected, atol=1e-3 * np.abs(expected).max()
    )


def test_the_adjoint_state_agrees_with_ray_theory():
    model = earths.gradient_model()
    forward = Eliminated(model, lambda m: AdjointSlopeOperator.located(m, PICKS), slope_data(PICKS))
    change = (
        earths.lens_velocity(*np.indices(model.coefficients.shape) * [[[400]], [[200]]]).ravel()
        / 1e3
    )
    assert forward.matrix is None
    assert dot_test(forward) < 1e-12
    np.testing.assert_allclose(forward.approximate_matrix @ change, forward @ change, rtol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_the_anomaly_is_recovered_from_noisy_picks(method, anomaly):
    random, picks = np.random.default_rng(0), anomaly.picks
    bad = 1 + 0.3 * (random.random(len(picks)) < 0.1)
    noisy = {n: bad * getattr(picks, n) + random.normal(0, 2e-6, len(picks)) for n in ("ps", "pr")}
    result = macrovel.run(replace(picks, **noisy), method=method, v0=2200)
    assert result.velocity.error(anomaly.truth) < 0.4 * result.inversion.start.error(anomaly.truth)
    if method == "stereo":
        assert 0.8 < result.record["figures"][method]["picks_edited"] / (bad > 1).sum() <= 1


def test_the_first_update_peaks_on_the_anomaly(anomaly):
    truth = anomaly.truth
    start = VelocityGrid(truth.x, truth.z, np.tile(2200 + 0.25 * truth.z, (truth.x.size, 1)))

    def peak(grid):
        change = (grid(truth.x[:, None], truth.z) - start.v) * truth.scored
        i, j = np.unravel_index(change.argmax(), change.shape)
        return truth.x[i], truth.z[j], change.max()

    def solve(**options):
        settings = {"adjoint-slope": options}
        return macrovel.run(
            anomaly.picks, method="adjoint-slope", start=start, v0=2200, options=settings
        ).velocity

    assert len(anomaly.picks) == 37 * 5 * 7
    np.testing.assert_allclose(peak(solve(stages=1, iterations=1))[:2], peak(truth)[:2], atol=150)
    assert peak(solve())[2] == pytest.approx(peak(truth)[2], rel=0.2)


def test_the_moving_point_doubles_the_path_integral():
    model = SplineModel.fit(lambda x, z: 2000.0, (-1000, 1000), 1500, (250, 125))
    length = np.hypot(20, 1000)
    pick = SlopePicks(xs=[-20], xr=20, t=length / 1000, ps=-0.01 / length, pr=0.01 / length)
    x, z = np.arange(-1000, 1001, 100.0), np.arange(0, 1501, 100.0)
    integral = PathIntegral(RayPairs(model, pick, crossing=True), x, z)
    assert dot_test(integral) < 1e-12
    assert integral @ np.ones(x.size * z.size) == pytest.approx(2 * length)
    fixed = -1000 / 2000**2 * 2 * length
    assert RaypathOperator(model, pick) @ np.ones(model.shape[1]) == pytest.approx(
        2 * fixed, rel=1e-3
    )


def test_steepest_descent_steps_to_the_least_residual():
    x, z = np.arange(-1500, 5501, 500.0), np.arange(0, 2501, 250.0)
    integral = PathIntegral(RayPairs(earths.gradient_model(), PICKS, crossing=True), x, z, PICKS.t)
    step = steepest_descent(integral, PICKS.t, 1)[1]
    assert (integral @ step - PICKS.t) @ (integral @ step) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("background", ["gradient", "straight"])
def test_the_published_scheme_lowers_its_residuals(background, anomaly, tmp_path):
    write_picks(tmp_path / "p.csv", anomaly.picks)
    options = {"raypath": {"scheme": "published", "background": background}}
    with pytest.warns(UserWarning, match="overshoots"):
        result = macrovel.run(
            tmp_path / "p.csv", tmp_path / "out", method="raypath", v0=2200, options=options
        )
    residuals = [step.residual for step in result.inversion.history]
    assert (np.diff(residuals) < 0).all()
    assert residuals[-1] < 0.5 * residuals[0]


def test_cdr_checks_its_picks_and_gives_dip_bars():
    picks = earths.gradient_slopes()[0]
    wrong = np.where(np.arange(len(picks)) < 7, -1, 1)
    result = macrovel.run(
        replace(picks, ps=wrong * picks.ps, pr=wrong * picks.pr), method="cdr", v0=earths.V0
    )
    assert any(note.startswith("7 picks are left out") for note in result.record["assumptions"])
    assert (
        np.median(
            np.abs(result.inversion.columns["bar_z"][7:] / earths.gradient_slopes()[2][7:] - 1)
        )
        < 0.03
    )
    assert result.velocity.error(earths.gradient_truth()) < 0.1
