"""Refraction tomography against closed forms, and against times from the other eikonal solver."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import Traveltimes
from macrovel.kinematics.first_arrivals.case import known_arrivals
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks
from macrovel.kinematics.ground_mesh import GroundMesh
from macrovel.kinematics.ground_times import Stations, StationTimes

import macrovel
from macrovel import InputError, Registry
from macrovel.data import Surface, VelocityGrid
from macrovel.hooks import Context
from macrovel.models import SplineModel
from macrovel.solvers import invert_terms
from macrovel.testing import conformance, dot_test, taylor_slope
from macrovel_refraction.inversion import first_model, invert, misfit_term, pose
from macrovel_refraction.lattice import graded
from macrovel_refraction.operator import FirstArrivalTimes
from macrovel_refraction.options import RefractionOptions
from macrovel_refraction.penalty import SlopePenalty

X = np.arange(-20, 121.0)
RECEIVERS = np.arange(1, 100.0, 2)
HILLS = Surface.through(X, 500 + 4 * np.sin(X / 12))
VALLEY = Surface.through(X, 0.5 * np.abs(X - 50))


def times_under(surface, velocity, xs, xr, depth=0.0):
    mesh = GroundMesh(surface, -10, 110, 0.25, graded(0.1, 0.05, 60))
    stations = Stations(mesh, np.broadcast_to(xs, xr.shape), xr, depth)
    return StationTimes(stations, 1 / velocity(mesh.x, mesh.z))


def spread(times, **more):
    xs, xr = (part.ravel() for part in np.meshgrid(np.arange(0, 101.0, 10), RECEIVERS))
    return FirstArrivalPicks(xs=xs, xr=xr, t=times(np.abs(xr - xs)), **more)


def two_layers(distance):
    """4 m of 300 m/s over 3000 m/s."""
    return np.minimum(distance / 300, distance / 3000 + 8 * np.sqrt(300.0**-2 - 3000.0**-2))


@pytest.mark.parametrize("slope", [0.0, 0.3, -0.6])
@pytest.mark.parametrize("depth", [0.0, 7.3])
def test_a_gradient_under_level_or_sloping_ground_has_its_closed_form(slope, depth):
    surface, gradient = Surface.through(X, slope * X), 40.0

    def velocity(x, z):
        return 400 + gradient * (z - surface.depth(x)) / np.hypot(1, slope)

    zs, zr = surface.depth(30.1) + depth, surface.depth(RECEIVERS)
    square = (RECEIVERS - 30.1) ** 2 + (zr - zs) ** 2
    exact = np.arccosh(1 + gradient**2 * square / (2 * 400 * velocity(30.1, zs))) / gradient
    found = times_under(surface, velocity, 30.1, RECEIVERS, depth).times
    np.testing.assert_allclose(found, exact, rtol=0.005, atol=1e-4)


@pytest.mark.parametrize("slope", [0.0, 0.25])
def test_two_layers_have_their_closed_form(slope):
    surface, stretch = Surface.through(X, slope * X), np.hypot(1, slope)

    def velocity(x, z):
        # The step takes one row, so that it lies at its true depth between the nodes.
        return 1 / np.interp((z - surface.depth(x)) / stretch, [3.85, 4.15], [1 / 300, 1 / 3000])

    found = times_under(surface, velocity, 10.0, RECEIVERS).times
    np.testing.assert_allclose(found, two_layers(np.abs(RECEIVERS - 10) * stretch), atol=6e-4)


def test_no_path_crosses_a_valley_through_the_air():
    xr = RECEIVERS[RECEIVERS > 55]
    along_the_ground = (xr - 10) * np.hypot(1, 0.5) / 1000
    found = times_under(VALLEY, lambda x, z: 1000 + 0 * x, 10.0, xr).times
    np.testing.assert_allclose(found, along_the_ground, rtol=0.004)

    x, z = np.arange(0, 100.1, 0.25), np.arange(0, 45, 0.25)
    grid = VelocityGrid(x, z, np.full((x.size, z.size), 1000.0))
    maps = Traveltimes(grid, 10.0, VALLEY.depth(10.0), surface=VALLEY)
    found = VelocityGrid(x, z, maps.times[0])(xr, VALLEY.depth(xr))
    np.testing.assert_allclose(found, along_the_ground, rtol=0.015)
    assert dot_test(maps) < 1e-10
    with pytest.raises(ValueError, match="under the ground"):
        Traveltimes(grid, 50.0, 0.0, surface=VALLEY)


@pytest.mark.parametrize("seed", range(3))
def test_times_under_hills_are_reciprocal_and_their_adjoint_is_exact(seed):
    random = np.random.default_rng(seed)
    (a, b), phase = random.uniform(0, 100, (2, 12)), random.uniform(0, 6)

    def velocity(x, z):
        return (500 + 50 * (z - HILLS.depth(x))) * (1 + 0.2 * np.sin(x / 15 + phase))

    there, back = times_under(HILLS, velocity, a, b), times_under(HILLS, velocity, b, a)
    np.testing.assert_allclose(there.times, back.times, rtol=0.01)
    assert dot_test(there) < 1e-10


def test_the_method_passes_the_kit():
    findings = conformance(Registry().get("method", "refraction"))
    assert [finding for finding in findings if not finding.passed] == []


def test_derivatives_with_buried_shots_on_splines_and_of_the_penalty():
    picks = spread(two_layers, source_depth=2.7)
    model = SplineModel.fit(lambda x, z: 500 + 40 * z + x, (-10, 110), 50, (10, 5), surface=HILLS)
    forward = FirstArrivalTimes(model, picks, HILLS)
    assert dot_test(forward) < 1e-10
    assert taylor_slope(forward, step=1e-4) == pytest.approx(2, abs=0.2)
    change = np.random.default_rng(0).random(model.shape[1])
    np.testing.assert_allclose(forward.approximate_matrix @ change, forward @ change, rtol=0.05)

    ground = first_model(picks, RefractionOptions(), Context())[0]
    penalty = SlopePenalty(ground, 0.1)
    assert taylor_slope(penalty) == pytest.approx(2, abs=0.1)
    assert dot_test(penalty) < 1e-10


@pytest.mark.parametrize("regulariser", ["smooth", "total-variation"])
def test_soil_over_bedrock_is_found_despite_bad_picks(regulariser):
    picks, random = spread(two_layers), np.random.default_rng(0)
    t = picks.t + random.normal(0, 3e-4, len(picks)) + 0.015 * (random.random(len(picks)) < 0.05)
    result = invert(replace(picks, t=t), RefractionOptions(regulariser=regulariser), Context())
    grid, x = result.model.grid, np.arange(20, 81.0)
    np.testing.assert_allclose(grid(x, 1.0), 300, rtol=0.15)
    np.testing.assert_allclose(grid(x, 8.5), 3000, rtol=0.12)
    assert np.std(result.columns["t_model"] - picks.t) < 4e-4


def test_a_run_under_hills_gives_the_earth_its_ground_and_every_time(tmp_path):
    x, z = np.arange(-5, 105, 0.25), np.arange(-1, 45, 0.25)
    depth = z - HILLS.depth(x)[:, None]
    v = (400 + 70 * np.maximum(depth, 0)) * (1 + 0.15 * np.sin(x / 14))[:, None]
    scored = (depth > 0) & (depth < 15) & (np.abs(x - 50) < 35)[:, None]
    shots = np.arange(0, 101.0, 10)
    maps = Traveltimes(VelocityGrid(x, z, v), shots, HILLS.depth(shots), surface=HILLS).times
    t = np.ravel([VelocityGrid(x, z, own)(RECEIVERS, HILLS.depth(RECEIVERS)) for own in maps])
    xs, xr = np.repeat(shots, RECEIVERS.size), np.tile(RECEIVERS, shots.size)
    heights = {"source_elevation": xs, "receiver_elevation": xr}
    heights = {name: HILLS.datum - HILLS.depth(places) for name, places in heights.items()}
    spoilt = np.arange(t.size) % 7 == 0
    picks = FirstArrivalPicks(xs=xs, xr=xr, t=t + spoilt, weight=1.0 * ~spoilt, **heights)

    result = macrovel.run(picks, tmp_path)
    grid = macrovel.read_model(tmp_path / "velocity.npz")
    assert grid.arrays["datum"] == pytest.approx(504, abs=0.02)
    np.testing.assert_allclose(grid.arrays["surface"][4:-4], HILLS.depth(grid.x[4:-4]), atol=0.05)
    assert grid.error(VelocityGrid(x, z, v, scored=scored)) < 4
    air = grid.z < grid.arrays["surface"][:, None] - 1
    assert (grid.v == grid.v[:, :1])[air].all()
    assert not grid.coverage[air].any()
    assert grid.seen[np.searchsorted(grid.x, 50), np.searchsorted(grid.z, 15)]
    assert 0 < np.median((grid.std / grid.v)[grid.seen]) < 0.1
    table = np.genfromtxt(tmp_path / "picks.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["t_model"], t, atol=8e-4)
    assert result.record["warnings"] == []
    assert "Traveltime residuals" in (tmp_path / "report.html").read_text()


def test_the_model_does_not_depend_on_scale():
    picks = spread(lambda distance: np.arcsinh(distance / 20) / 20)
    large = replace(picks, xs=50 * picks.xs + 7000, xr=50 * picks.xr + 7000, t=50 * picks.t)
    first, second = (invert(p, RefractionOptions(), Context()).model.grid for p in (picks, large))
    depth = np.arange(1, 20.0)
    np.testing.assert_allclose(first(50, depth), 400 + 40 * depth, rtol=0.08)
    np.testing.assert_allclose(second(9500, 50 * depth), first(50, depth), rtol=0.03)


def test_the_term_works_on_splines_under_the_contexts_surface():
    case = known_arrivals()
    context, options = Context(surface=case.data.ground()), RefractionOptions(fix_surface=False)
    splines = macrovel.hooks.TomographyOptions(fix_surface=False, stages=2, iterations=4)
    result = invert_terms([misfit_term(case.data, options, context)], splines, context)
    assert result.model.grid.error(case.truth) < 3
    assert result.coverage.shape == result.model.grid.v.shape


def test_a_start_model_is_read_from_its_own_datum_and_v0_is_held():
    case = known_arrivals()
    raised = replace(case.truth, z=case.truth.z + 10, arrays={"datum": 10.0})
    problem = pose(case.data, RefractionOptions(), Context(start=raised))
    np.testing.assert_allclose(problem.forward.predicted, case.data.t, atol=3e-4)
    held = invert(case.data, RefractionOptions(stages=1, iterations=2), Context(v0=450.0))
    assert held.model.grid(0, 0) == pytest.approx(450)


def test_hopeless_tables_are_refused():
    picks = spread(two_layers)
    with pytest.raises(InputError, match="too few picks"):
        invert(picks[:5], RefractionOptions(), Context())
    with pytest.raises(InputError, match="too large"):
        invert(picks, RefractionOptions(spacing_x=0.01), Context())


@pytest.mark.parametrize(
    ("shots", "message"), [([50], "one shot"), ([0, 2], "one place"), ([-30, -10, 0], "one end")]
)
def test_shots_that_cannot_tell_dip_from_velocity_are_refused(shots, message):
    with pytest.raises(InputError, match=message):
        invert(shots_at(shots), RefractionOptions(), Context())


def shots_at(shots, times=two_layers):
    xs, xr = (part.ravel() for part in np.meshgrid(np.array(shots, float), RECEIVERS))
    noise = np.random.default_rng(0).normal(0, 2e-4, xs.size)
    return FirstArrivalPicks(xs=xs, xr=xr, t=times(np.abs(xr - xs)) + noise)


def test_the_top_is_trusted_only_once_a_shot_has_measured_it():
    far = macrovel.run(shots_at([-20, -10, 110, 120]))
    grid = far.velocity
    assert grid.verdict != "good"
    assert any("Add shots among the receivers" in own for own in far.record["warnings"])
    assert not grid.arrays["trusted"][:, grid.z < 4].any()

    grid = macrovel.run(shots_at([-20, -10, 24, 50, 76, 110, 120])).velocity
    assert grid.verdict == "good"
    assert grid(50, 1) == pytest.approx(300, rel=0.15)
    assert grid.arrays["trusted"][np.searchsorted(grid.x, 50), np.searchsorted(grid.z, 1)]


@pytest.mark.parametrize(
    ("tops", "velocities"), [([0, 6], [450, 2200]), ([0, 3, 10], [350, 1000, 2400])]
)
def test_std_holds_a_layered_earth(tops, velocities):
    slowness, thickness = 1 / np.array(velocities), np.diff(tops)
    delays = 2 * np.sqrt(np.maximum(slowness[:-1] ** 2 - slowness[:, None] ** 2, 0)) @ thickness

    def times(distance):
        return np.min(distance[:, None] * slowness + delays, axis=1)

    grid = macrovel.run(shots_at(np.arange(0, 101, 20), times)).velocity
    truth = np.array(velocities)[np.searchsorted(tops, grid.z, "right") - 1]
    error, std = (np.abs(grid.v / truth - 1)[grid.seen], (grid.std / truth)[grid.seen])
    assert np.mean(error < 2 * std) > 0.8
    assert np.median(std) < 2 * np.sqrt(np.mean(error**2))


def test_a_late_trigger_in_a_table_is_named_and_corrected():
    picks = shots_at(np.arange(0, 101, 20))
    result = macrovel.run(replace(picks, t=picks.t + 0.01 * (picks.xs == 40)))
    assert "the shot at x = 40.0 m (+" in " ".join(result.record["warnings"])
    np.testing.assert_allclose(result.picks.t, picks.t, atol=4e-4)
    assert result.velocity(40, 1) == pytest.approx(300, rel=0.15)
    assert result.velocity.verdict == "good"


def test_topography_puts_a_table_on_its_hill(tmp_path):
    """The refractor is level at 95 m, so the soil's delay follows the ground."""

    def height(x):
        return 100 + 5 * np.exp(-(((x - 50) / 20) ** 2))

    flat = shots_at(np.arange(0, 101, 20))
    direct = np.hypot(flat.offset, height(flat.xr) - height(flat.xs)) / 400
    soil = height(flat.xs) + height(flat.xr) - 2 * 95
    head = np.abs(flat.offset) / 2500 + soil * np.sqrt(400.0**-2 - 2500.0**-2)
    picks = replace(flat, t=np.minimum(direct, head))
    np.savetxt(tmp_path / "ground.txt", np.column_stack([X, height(X)]))
    grid = macrovel.run(picks, options={"input.topography": tmp_path / "ground.txt"}).velocity
    rock = grid.arrays["datum"] - grid.z[(grid.v > 800).argmax(axis=1)]
    np.testing.assert_allclose(rock[(grid.x > 10) & (grid.x < 90)], 95, atol=1.0)
    with pytest.raises(InputError, match="--geometry places the traces"):
        macrovel.run(picks, options={"input.geometry": tmp_path / "ground.txt"})
