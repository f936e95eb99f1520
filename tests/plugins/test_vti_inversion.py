"""Eta from long offsets, delta from wells, and the choice between isotropic and VTI models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import earths
import macrovel
import shales
from macrovel import InputError
from macrovel.data import Medium, Surface, VelocityGrid
from macrovel.data.constraints import Constraints
from macrovel.hooks import Context
from macrovel.solvers import known_velocities
from macrovel.testing import dot_test, taylor_slope
from macrovel_near_surface.delays import StationDelays
from shales import GRADIENT, V0

X, Z = np.arange(1000, 4001, 250.0), np.arange(100, 1601, 50.0)
COARSE = {"spacing_x": 900, "spacing_z": 200, "stages": 2}


def velocity(z):
    return V0 + GRADIENT * z


def eta(z):
    return 0.12 * np.tanh(z / 500) ** 2


def delta(z):
    return 0.08 * np.tanh(z / 600) ** 2


def vertical_time(z):
    return np.log1p(GRADIENT * z / V0) / GRADIENT


def _noisy(picks):
    random = np.random.default_rng(0)
    sizes = {"t": 1e-3, "ps": 1e-6, "pr": 1e-6}
    noise = {name: random.normal(0, size, len(picks)) for name, size in sizes.items()}
    return replace(picks, **{name: getattr(picks, name) + own for name, own in noise.items()})


PICKS = _noisy(shales.layered_slopes(velocity, eta, delta, 700))


def _run(picks=PICKS, method="cdr", out=None, start=None, **options):
    options = {method: COARSE, **{key.replace("_", ".", 1): own for key, own in options.items()}}
    return macrovel.run(picks, out, method=method, start=start, v0=V0, options=options)


@cache
def _untied():
    return _run()


def _errors(model):
    medium = model.medium_at(X[:, None], Z)
    misses = model(X[:, None], Z) / velocity(Z) - 1, medium.eta - eta(Z), medium.delta - delta(Z)
    return [np.sqrt(np.mean(own**2)) for own in misses]


def _table(path, heading, z, values):
    rows = np.column_stack([0 * z + 2000, z, values])
    np.savetxt(path, rows, delimiter=",", header=f"x,z,{heading}", comments="")
    return path


def test_with_no_well_eta_is_found_and_depths_are_said_to_be_unscaled():
    result = _untied()
    error, eta_error, _ = _errors(result.velocity)
    assert eta_error < 0.02
    assert 0.04 < error < 0.08
    assert not result.velocity.arrays["delta"].any()
    said = " ".join(result.record["assumptions"])
    assert "left-out picks miss by" in said
    assert "depths are unscaled" in said
    std = VelocityGrid(result.velocity.x, result.velocity.z, result.velocity.std)(2500, 1200)
    assert abs(result.velocity(2500, 1200) - velocity(1200)) < 2 * std


@pytest.mark.parametrize(
    ("heading", "z", "values", "method"),
    [
        ("v", np.arange(100, 1801, 10.0), velocity, "cdr"),
        ("t [ms]", np.arange(200, 1801, 200.0), lambda z: 1000 * vertical_time(z), "stereo"),
        ("t0", np.array([500.0, 1100, 1700]), lambda z: 2 * vertical_time(z), "cdr"),
    ],
)
def test_each_kind_of_well_fixes_delta(tmp_path, heading, z, values, method):
    well = _table(tmp_path / "well.csv", heading, z, values(z))
    result = _run(method=method, constraints_wells=well)
    error, eta_error, delta_error = _errors(result.velocity)
    assert error < 0.012
    assert eta_error < 0.02
    assert delta_error < 0.015
    (tie,) = result.record["resolved"]["wells"]["ties"]
    assert tie["after"]["rms_mistie"] < 6
    assert tie["before"]["rms_mistie"] > 35
    assert result.record["verdict"] == "good"


def test_a_further_pass_keeps_the_tie_and_the_report_shows_it(tmp_path):
    z = np.arange(100, 1801, 100.0)
    log = _table(tmp_path / "log.csv", "v", z, velocity(z))
    shots = _table(tmp_path / "shots.csv", "t", z, vertical_time(z))
    out = tmp_path / "out"
    result = _run(out=out, start=_untied().velocity, constraints_wells=[log, shots])
    assert _errors(result.velocity)[0] < 0.012
    assert "left_out_gain" not in result.record["resolved"]["anisotropy"]
    page = (out / "report.html").read_text()
    assert "carried along the beds" in page
    assert "The mistie is the depth" in page
    stored = macrovel.read_model(out / "velocity.sgy")
    assert stored.medium_at(2000, 1000).delta == pytest.approx(delta(1000), abs=0.015)


def test_one_way_times_given_as_two_way_are_doubted(tmp_path):
    z = np.arange(200, 1801, 200.0)
    result = _run(constraints_wells=_table(tmp_path / "well.csv", "t0", z, vertical_time(z)))
    assert "t is one-way time, and t0 two-way" in " ".join(result.record["reasons"])


def test_check_shots_hold_an_isotropic_model(tmp_path):
    z = np.arange(200, 1801, 200.0)
    well = _table(tmp_path / "well.csv", "t", z, vertical_time(z))
    picks = earths.spoiled(earths.gradient_picks()[0])
    result = _run(picks, "focusing", constraints_wells=well)
    assert result.record["resolved"]["wells"]["ties"][0]["after"]["rms_mistie"] < 2


def test_the_user_s_delta_scales_depth():
    constant = _noisy(shales.layered_slopes(velocity, eta, lambda z: 0.1 + 0 * z, 700))
    options = {"cdr": COARSE, "anisotropy.delta": 0.1}
    model = macrovel.run(constant, v0=V0 * np.sqrt(1.2), options=options).velocity
    assert _errors(model)[0] < 0.012
    np.testing.assert_allclose(model.arrays["delta"], 0.1)


@pytest.mark.parametrize("earth", ["thin beds", "lens"])
def test_thin_beds_and_lateral_change_do_not_pass_for_eta(earth):
    if earth == "lens":
        picks = shales.shot_slopes(earths.lens_model((125, 60)), 700)
    else:
        beds = lambda z: velocity(z) * (1 + 0.08 * np.sign(np.sin(z / 17)))  # noqa: E731
        picks = shales.layered_slopes(beds, np.zeros_like, np.zeros_like, 700)
    result = macrovel.run(
        _noisy(picks), v0=V0, options={"cdr.spacing_x": 400, "cdr.spacing_z": 200}
    )
    assert "epsilon" not in result.velocity.arrays
    assert any("No eta is fitted" in own for own in result.record["assumptions"])


@pytest.mark.parametrize("method", ["focusing", "nip"])
def test_wavefront_methods_trace_in_a_given_medium(method):
    earth = shales.splines(
        lambda x, z: velocity(z) * np.sqrt(1 + 2 * delta(z)),
        lambda x, z: eta(z),
        lambda x, z: delta(z),
    )
    random = np.random.default_rng(0)
    points = random.uniform([0, 300, -0.4], [5000, 1800, 0.4], (300, 3)).T
    start = replace(earth.grid, v=V0 + 0.4 * earth.grid.z + 0 * earth.grid.v)
    model = _run(macrovel.kinematics.shoot_wavefronts(earth, *points), method, start=start).velocity
    assert max(_errors(model)) < 0.005


def test_other_methods_refuse_by_name():
    picks, start = earths.gradient_picks()[0], _untied().velocity
    with pytest.raises(InputError, match="dix takes only isotropic models, and the start"):
        macrovel.run(picks, method="focusing,dix", start=start)
    with pytest.raises(InputError, match="raypath takes only isotropic models, but VTI"):
        macrovel.run(PICKS, method="raypath", options={"anisotropy.kind": "vti"})
    model = macrovel.run(picks, method="dix", start=start, options={"anisotropy.kind": "none"})
    assert "epsilon" not in model.velocity.arrays


def test_the_tie_s_derivatives():
    z = np.arange(100, 1801, 100.0)
    known = Constraints(
        wells=np.column_stack([0 * z + 2000, z, velocity(z), 0 * z + 40]),
        times=np.column_stack([0 * z + 3000, z, vertical_time(z), 0 * z + 0.002]),
    )
    tie = known_velocities(shales.folded(), Context(constraints=known))
    assert dot_test(tie) < 1e-10
    assert taylor_slope(tie) > 1.9


def test_the_scenario_differs_by_seed_and_has_a_log_of_its_earth():
    scenario = macrovel.Registry().get("scenario", "shale")
    first, second = (scenario.build(scenario.options(seed=seed)) for seed in (0, 1))
    assert np.abs(first.truth.medium.eta - second.truth.medium.eta).max() > 0.01
    assert not Medium(first.earth.medium.epsilon[:, :20]).epsilon.any()
    well = first.well
    assert np.mean(well["v"] / first.truth(well["x"], well["z"])) == pytest.approx(1, abs=0.005)


def test_under_water_the_fields_begin_at_the_floor_and_times_at_the_sea_s_surface(tmp_path):
    sea, floor = Surface.through(0.0, 0.0), Surface.through(0.0, -300.0, 0.0)
    picks = PICKS.standing_on(floor).continued(floor, sea, 1500.0)
    z = np.arange(200, 1801, 200.0)
    well = _table(tmp_path / "well.csv", "t", 300 + z, 0.2 + vertical_time(z))
    known = {"wells": well, "water_depth": 300}
    picks = replace(picks, source_elevation=None, receiver_elevation=None)
    model = macrovel.run(picks, options={"cdr": COARSE, "constraints": known}).velocity
    assert not model.arrays["epsilon"][:, model.z < 300].any()
    error, eta_error, delta_error = _errors(replace(model, z=model.z - 300))
    assert error < 0.015
    assert max(eta_error, delta_error) < 0.02


def test_station_delays_are_fitted_beside_eta_and_delta():
    ground = Surface.through(np.linspace(-2000, 7000, 50), np.zeros(50))
    z = np.arange(100, 1801, 100.0)
    known = Constraints(wells=np.column_stack([0 * z + 2000, z, velocity(z), 0 * z + 40]))
    delays = StationDelays(ground, 1500.0, 0.002, 100.0)
    registry = macrovel.Registry()
    context = Context(v0=V0, surface=ground, amend=delays, constraints=known, registry=registry)
    method = registry.get("method", "cdr")
    result = method.invert(PICKS, method.options(**COARSE), context)
    assert list(result.model.blocks) == ["velocity", "eta", "delta", "station-delays"]
    assert max(_errors(result.model.grid)) < 0.02
    assert context.constraints is known


def test_joint_keeps_anisotropy_from_a_member_that_takes_none():
    both, options = [earths.gradient_picks()[0], PICKS], {"joint.slopes": "raypath"}
    with pytest.raises(InputError, match=r"joint\.slopes = 'raypath' takes only isotropic"):
        macrovel.run(both, options=options, start=_untied().velocity)
