from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import BoreholePicks, FirstArrivalPicks, Traveltimes, exact_slopes
from pylops import Gradient
from pyproximal import L1, Box
from pyproximal.optimization.primal import ADMM
from pyproximal.optimization.primaldual import PrimalDual

import earths
import macrovel
from macrovel.data import Cover, Surface, VelocityGrid
from macrovel.io import write_picks
from macrovel.models import SplineModel
from macrovel.pipeline.comparison.scoring import covered_percent
from macrovel.testing import dot_test, taylor_slope
from macrovel_borehole.operator import BoreholeTimes
from macrovel_gallery.synthetics import with_errors
from wells import gradient_earth, in_gradient

DEPTHS = np.arange(4.0, 61, 4)
CROSSHOLE = in_gradient(0, DEPTHS, 30, DEPTHS)
ISOTROPIC = {"anisotropy.kind": "none"}


def through(earth, noise=0.0):
    source = np.searchsorted(DEPTHS, CROSSHOLE.source_depth)
    t = Traveltimes(earth, 0.0, DEPTHS).at(source, 30.0, CROSSHOLE.receiver_depth)
    return replace(CROSSHOLE, t=t + noise * np.random.default_rng(0).standard_normal(t.size))


@pytest.mark.parametrize("epsilon", [0.0, 0.1])
def test_maps_are_sampled_anywhere_and_their_matrix_is_their_operator(epsilon):
    x, z = np.arange(0, 41.0, 2), np.arange(0, 61.0, 2)
    v = 1800 + 8 * z + 0 * x[:, None]
    grid = VelocityGrid(x, z, v, arrays={"epsilon": epsilon + 0 * v})
    maps = Traveltimes(grid, [3.3, 30.0], [7.1, 20.0], reach=30)
    points = [1, 0, 1], [12.5, 27.7, 31.0], [51.2, 3.0, 21.0]
    if not epsilon:
        exact = in_gradient([3.3, 30.0], [7.1, 20.0], *points[1:]).t[[3, 1, 5]]
        assert maps.at(*points) == pytest.approx(exact, rel=2e-4)
    basis = grid.interpolation(x[:, None], z)
    change = np.random.default_rng(0).standard_normal(v.size)
    for name in ("velocity", "epsilon") if epsilon else ("velocity",):
        operator = maps if name == "velocity" else maps.by_field(name)
        expected = maps.sampling(*points) @ operator.matvec(change)
        assert maps.jacobian(*points, {name: basis}) @ change == pytest.approx(expected, rel=1e-3)
    with pytest.raises(ValueError, match="must lie on its source's map"):
        maps.at(0, 20.0, 70.0)


def test_the_vti_jacobian():
    options = {"anisotropy.kind": "vti", "borehole.spacing_z": 8}
    forward = macrovel.problem("borehole", CROSSHOLE, options=options).forward
    model = forward.model
    assert list(model.blocks) == ["velocity", "eta", "delta"]
    forward = forward.at(model.with_parameters(model.parameters + 0.05))
    assert dot_test(forward) < 1e-10
    assert taylor_slope(forward, step=2e-3) > 1.8


@pytest.mark.parametrize(
    ("picks", "earth"),
    [
        (CROSSHOLE, gradient_earth(0, 30, 4, 60)),
        (
            in_gradient(0, 900 + DEPTHS, 30, 900 + DEPTHS, 900, 2),
            gradient_earth(0, 30, 904, 960, 900, 2),
        ),
        (in_gradient(0, 0, 0, DEPTHS), gradient_earth(-1, 1, 4, 60)),
        (in_gradient([5, 20, 40], 0, 0, DEPTHS), gradient_earth(0, 10, 4, 40)),
        (in_gradient(0, DEPTHS, [2, 5, 10], 0), gradient_earth(0, 2, 4, 60)),
    ],
    ids=["crosshole", "deep", "check shots", "offset VSP", "uphole"],
)
def test_closed_form_times_from_a_table(picks, earth, tmp_path):
    write_picks(tmp_path / "picks.csv", picks)
    start = replace(earth, v=0 * earth.v + earth.v.mean()) if picks is CROSSHOLE else None
    result = macrovel.run(tmp_path / "picks.csv", start=start)
    assert result.record["methods"] == ["borehole"]
    assert result.velocity.error(earth) < 0.2
    assert result.velocity.medium.isotropic


def test_a_run_writes_its_result_and_times(tmp_path):
    picks = replace(CROSSHOLE, source_elevation=102.0, receiver_elevation=102.0)
    write_picks(tmp_path / "picks.sgt", picks)
    result = macrovel.run(tmp_path / "picks.sgt", tmp_path / "out", options=ISOTROPIC)
    assert (result.record["verdict"], result.velocity.arrays["datum"]) == ("good", 102)
    written = np.genfromtxt(tmp_path / "out/picks.csv", delimiter=",", names=True)
    assert written["t_model"] == pytest.approx(picks.t, rel=1e-3)
    assert written["receiver_depth"] == pytest.approx(picks.receiver_depth)


def test_stations_above_each_other_are_in_holes(tmp_path):
    """As pyGIMLi gives a crosshole survey, here with a well that leans."""
    stations = [f"0 {-z}" for z in DEPTHS] + [f"{30 + z / 20} {-z}" for z in DEPTHS]
    rows = [f"{s + 1} {g + 16} 0.02" for s in range(15) for g in range(15)]
    (tmp_path / "wells.sgt").write_text(
        "\n".join(["30", "#x y", *stations, "225", "#s g t", *rows])
    )
    picks = macrovel.read_picks(tmp_path / "wells.sgt")
    assert isinstance(picks, BoreholePicks)
    assert picks.source_depth == pytest.approx(CROSSHOLE.source_depth)
    assert picks.receiver_depth == pytest.approx(CROSSHOLE.receiver_depth)


def test_planted_geophones_make_no_borehole_and_depths_are_not_negative(tmp_path):
    rows = [f"{xs},{xr},{abs(xr - xs) / 500},1,0.2" for xs in (-1, 49) for xr in range(0, 48, 2)]
    text = "\n".join(["xs,xr,t,source_depth,receiver_depth", *rows])
    (tmp_path / "line.csv").write_text(text)
    assert isinstance(macrovel.read_picks(tmp_path / "line.csv"), FirstArrivalPicks)
    (tmp_path / "line.csv").write_text(text.replace(",0.2", ",-0.2"))
    with pytest.raises(macrovel.InputError, match=r"receiver_depth.*negative"):
        macrovel.read_picks(tmp_path / "line.csv")


def test_anisotropy_is_found_where_the_times_ask_for_it():
    """In an elliptical medium the times have a closed form."""
    rise = CROSSHOLE.receiver_depth - CROSSHOLE.source_depth
    picks = replace(CROSSHOLE, t=np.hypot(30 / np.sqrt(1.2), rise) / 2000)
    grid = macrovel.run(picks, options={"borehole.spacing_z": 4}).velocity
    assert grid(15, DEPTHS) == pytest.approx(2000, rel=0.01)
    assert grid.medium_at(15, DEPTHS).epsilon == pytest.approx(0.1, abs=0.02)


def test_anisotropy_is_doubted_where_rays_do_not_cross():
    with pytest.warns(UserWarning, match="cannot tell anisotropy"):
        macrovel.run(in_gradient(0, 0, 0, DEPTHS), options={"anisotropy.kind": "vti"})


def test_a_well_deepens_a_refraction_model(tmp_path):
    surface = in_gradient(np.arange(0, 49.0, 12), 0, np.arange(1, 48.0, 2), 0, 600, 30)
    line = FirstArrivalPicks(xs=surface.xs, xr=surface.xr, t=surface.t)
    well = in_gradient([20, 28], 0, 24, np.arange(2, 41.0, 2), 600, 30)
    result = macrovel.run([line, well], tmp_path)
    assert result.record["methods"] == ["refraction"]
    assert result.velocity.error(gradient_earth(23, 25, 25, 38, 600, 30)) < 1.5
    assert "t_model" in (tmp_path / "borehole-arrivals.csv").read_text().split("\n")[0]


def test_a_method_that_cannot_fit_a_table_says_so():
    tables = [earths.gradient_slopes()[0], in_gradient(2000, 0, 2000, 10 * DEPTHS, 1800, 0.6)]
    with pytest.warns(UserWarning, match="raypath takes no account of the borehole arrivals"):
        macrovel.run(tables, method="raypath", options={"raypath.scheme": "published"})


def test_primal_dual_finds_a_block_in_spite_of_bad_picks():
    x, z = np.arange(0, 30.1, 0.5), np.arange(0, 64.1, 0.5)
    earth = VelocityGrid(x, z, 2000 + 200.0 * ((abs(x[:, None] - 15) < 7) & (abs(z - 30) < 10)))
    picks = replace(through(earth, 2e-5), sigma_t=2e-5)
    picks = replace(picks, t=picks.t + 2e-3 * (np.arange(len(picks)) % 23 == 0))
    errors = {}
    for loss in ("huber", "squares"):
        options = {"borehole": {"spacing_x": 2, "spacing_z": 4, "loss": loss}}
        problem = macrovel.problem("borehole", picks, options=options)
        slopes, start = (
            Gradient(problem.model.grid.v.shape, kind="forward"),
            problem.model.parameters,
        )
        found = PrimalDual(problem.objective, L1(100), slopes, start.copy(), 2e-4, 600.0, niter=100)
        errors[loss] = problem.model.with_parameters(found).grid.error(earth)
    assert errors["huber"] < 1.5
    assert errors["squares"] > 3 * errors["huber"]


def test_admm_keeps_to_a_box():
    start = VelocityGrid([0, 30], [0, 70], np.full((2, 2), 2000.0))
    problem = macrovel.problem(
        "borehole", CROSSHOLE, start=start, options={"borehole.spacing_z": 8}
    )
    found = ADMM(problem.objective, Box(1.9, 2.2), problem.model.parameters.copy(), 1e-3, niter=30)[
        1
    ]
    assert (found.min(), found.max()) == (1.9, 2.2)
    assert problem.objective(found) < 0.25 * problem.objective.value


def test_a_vsp_joins_the_picks_of_a_line(line_file):
    well = in_gradient(1000, 0, 1000, 10 * DEPTHS, 2000, 1e-6)
    result = macrovel.run([line_file, well], options={"loop.passes": 0})
    assert result.picks.reflected
    times = result.inversion.other_columns["borehole-arrivals"]["t_model"]
    assert times == pytest.approx(well.t, rel=0.005)


def test_times_through_a_cover_are_those_of_two_layers():
    """The ground lies 20 m under the datum, and 33 m of weathering on rock of 2000 m/s."""
    top, base = (Surface.through(0.0, -depth, 0.0) for depth in (20, 53))
    sine = np.array([0, 0, 0.3, 0.6, 0.8])[:, None] * [0.4, 1]
    depth = np.array([100, 400, 400, 300, 200.0])
    paths = np.column_stack([33 + 0 * depth, depth - 33]) / np.sqrt(1 - sine**2)
    offset, t = (paths * sine).sum(axis=1), paths @ [1 / 800, 1 / 2000]
    picks = BoreholePicks(xs=0 * t, xr=offset, source_depth=0, receiver_depth=depth, t=t)
    model = SplineModel.fit(lambda x, z: 2000.0, (-200, 600), 600, (200, 100))
    forward = BoreholeTimes(model, picks, Cover.uniform(top, base, 800))
    assert forward.predicted == pytest.approx(t, abs=1e-3)
    assert taylor_slope(forward) > 1.8


@pytest.mark.parametrize("from_floor", [False, True])
def test_a_vsp_joins_reflections_under_water(from_floor):
    """Under 200 m of water the rock has 2000 m/s, and 2400 m/s below the deepest reflector."""
    z = np.arange(0, 1601.0, 2)
    v = np.tile(np.select([z < 200, z < 900], [1500.0, 2000.0], 2400.0), (2, 1))
    earth = VelocityGrid([0, 3000], z, v, interfaces=[[400, 400], [600, 600], [800, 800]])
    depth = np.arange(250, 1501.0, 50)
    t = 200 / 1500 + (np.minimum(depth, 900) - 200) / 2000 + np.maximum(depth - 900, 0) / 2400
    well = BoreholePicks(xs=0 * t + 1500, xr=1500, source_depth=0, receiver_depth=depth, t=t)
    if from_floor:
        well = replace(
            well, receiver_depth=depth - 200, source_elevation=0.0, receiver_elevation=-200.0
        )
    slopes = with_errors(exact_slopes(earth, 800, spacing=150), 0.5)
    result = macrovel.run([slopes, well], options={"constraints.water_depth": 200} | ISOTROPIC)
    assert result.inversion.other_columns["borehole-arrivals"]["t_model"] == pytest.approx(
        t, abs=4e-3
    )
    assert result.velocity(1500, [100, 500, 1300]) == pytest.approx([1500, 2000, 2400], rel=0.03)


def test_std_allows_for_the_sides_of_a_block():
    x, z = np.arange(0, 30.1, 0.5), np.arange(0, 64.1, 0.5)
    block = (abs(x[:, None] - 15) < 6) & (abs(z - 30) < 10)
    earth = VelocityGrid(x, z, 2000 + 300.0 * block, scored=np.tile(z <= 60, (x.size, 1)))
    model = macrovel.run(through(earth, 5e-5), options=ISOTROPIC).velocity
    assert covered_percent(model, earth) > 80
