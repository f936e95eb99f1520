import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
import xarray
from macrovel.kinematics import SlopePicks, WavefrontPicks, normal_rays
from matplotlib.figure import Figure
from scipy import optimize

import earths
import macrovel
from macrovel import InputError
from macrovel.data import DepthImage, Line, MapFrame, Picks, Section, VelocityGrid
from macrovel.solvers import Roughness, gauss_newton

GRID = {"left": -1500, "right": 5500, "depth": 2400, "spacing_x": 3500, "spacing_z": 1200}
RANDOM = np.random.default_rng(0)
GATHERS = DepthImage(np.arange(12.0), 2.5, RANDOM.random((12, 3, 7)), np.array([10.0, 20, 30]))


@pytest.fixture(scope="module")
def result():
    options = {"focusing": {"stages": 1, "iterations": 2}}
    return macrovel.run(earths.gradient_picks()[0], v0=1800, options=options)


@pytest.fixture
def model():
    grid = earths.gradient_truth()
    arrays = {"datum": np.array(120.0), "surface": grid.x / 100, "trusted": grid.v < 2400}
    return replace(grid, v=grid.v + grid.x[:, None] / 10, std=grid.v / 50, arrays=arrays)


def assert_same(found, given):
    assert type(found) is type(given)
    for name, values in vars(given).items():
        if name != "reader":
            np.testing.assert_equal(getattr(found, name), values, name)


def test_reprs_are_short(result):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Times(Picks):
        t: np.ndarray

    assert repr(Times(t=np.arange(500))) == "<Times: 500 picks; columns t>"
    assert "by focusing from 240 picks" in repr(result)
    assert repr(earths.gradient_truth()) == (
        "<VelocityGrid: 31 by 31 points, x from 500 to 3500 m, z from 0 to 1500 m, "
        "v from 1800 to 2700 m/s>"
    )
    experiment = macrovel.Registry().get("scenario", "gradient")
    experiment = experiment.build(experiment.options())
    survey = experiment.survey.lay_out(experiment.earth)
    values = [result, result.inversion, result.picks[:0], earths.plane_line(), GATHERS, survey]
    assert max(len(repr(value)) for value in [*values, experiment]) < 500


def test_picks_go_to_pandas_and_back(result):
    frame = result.to_pandas()
    np.testing.assert_array_equal(frame.residual, result.inversion.residuals)
    frame.loc[0, "t0"] = 9.0  # the frame is the user's own, and may be written in
    assert_same(Picks.from_pandas(frame[1:].set_index("x")), result.picks[1:])
    picks = replace(earths.gradient_slopes()[0][:2], flag=["", "multiple"], sigma_t=[np.nan, 1e-3])
    assert_same(Picks.from_pandas(picks.to_pandas().replace("", None)), picks)
    with pytest.raises(InputError, match="no column pr"):
        Picks.from_pandas(picks.to_pandas().drop(columns="pr"))
    with pytest.raises(InputError, match="row 1, column t: late is no number"):
        SlopePicks.from_pandas(picks.to_pandas().assign(t=[1, "late"]))
    with pytest.raises(InputError, match="no column x, t0"):
        WavefrontPicks.from_pandas(picks.to_pandas())


def test_a_model_goes_to_pandas_and_xarray_and_back(model):
    frame, dataset = model.to_pandas(), model.to_xarray()
    assert frame.query("x == 600 and z == 50").v.item() == dataset.v.sel(x=600, z=50) == 1890
    assert_same(VelocityGrid.from_pandas(frame.sample(frac=1, random_state=0)), model)
    assert_same(VelocityGrid.from_xarray(dataset.transpose().sortby("x", ascending=False)), model)
    in_km = (dataset.v / 1000).assign_attrs(units="km/s")
    np.testing.assert_allclose(VelocityGrid.from_xarray(in_km).v, model.v)
    with pytest.raises(InputError, match="one row for each of its 31 by 31"):
        VelocityGrid.from_pandas(frame[1:])


def test_traces_go_to_xarray_and_back(tmp_path):
    section = Section(np.arange(4.0), 0.004, RANDOM.random((4, 9)))
    for value in (section, GATHERS, DepthImage(section.x, 5.0, section.values)):
        assert_same(type(value).from_xarray(value.to_xarray()), value)
    late = Section.from_xarray(section.to_xarray()[3:])
    np.testing.assert_array_equal(late.values, section.values * (np.arange(9) >= 3))
    with pytest.raises(InputError, match="even steps"):
        Section.from_xarray(section.to_xarray()[[0, 1, 3]])

    frame = MapFrame((5e5, 6e6), (0.6, 0.8), 80.0, cdp=((0.0, 1.0), (10.0, 2.0)))
    more = {"t_start": -0.008, "source_elevation": 70, "passive": True, "frame": frame}
    line = Line.from_array(section.values, np.zeros(4), section.x, 0.004, **more)
    assert line.to_pandas().offset.tolist() == [0, 1, 2, 3]
    line.to_xarray().to_netcdf(tmp_path / "line.nc", engine="scipy")
    back = Line.from_xarray(xarray.load_dataarray(tmp_path / "line.nc", engine="scipy"))
    assert_same(back, line)
    np.testing.assert_array_equal(back.read(range(4)), line.read(range(4)))


def test_each_value_draws_itself_on_the_axes_that_it_is_given(result, model):
    def drawn(value, **style):
        axes = Figure().add_subplot()
        assert value.plot(axes, **style) is axes
        assert axes.yaxis_inverted()
        return axes

    np.testing.assert_array_equal(drawn(result).images[0].get_array(), result.velocity.v.T)
    assert drawn(result.inversion.model, vmin=1000).images[0].norm.vmin == 1000
    np.testing.assert_array_equal(drawn(model, array="std").images[0].get_array(), model.std.T)
    np.testing.assert_array_equal(drawn(result.picks).lines[0].get_ydata(), result.picks.t0)
    assert drawn(earths.plane_line(), shot=2).get_title("left") == "Shot at x = 100 m"
    assert drawn(GATHERS, x=5).get_xlabel() == "Offset (m)"
    rays = normal_rays(earths.gradient_model(), result.picks[:1])
    path = drawn(rays, color="red").lines[0].get_xydata()
    np.testing.assert_allclose(path[-2], [own[0] for own in earths.gradient_picks()[1:]], atol=1)
    with pytest.raises(InputError, match="Choose from: v, std, trusted"):
        drawn(model, array="eta")


@pytest.fixture(scope="module")
def objective():
    start = replace(truth := earths.gradient_model().grid, v=0.95 * truth.v)
    options = {"focusing": GRID | {"loss": "squares"}}
    problem = macrovel.problem(
        "focusing", earths.gradient_picks(80)[0], start=start, options=options
    )
    return problem.objective + Roughness(problem.model)


@pytest.mark.parametrize("method", ["L-BFGS-B", "trust-ncg"])
def test_scipy_minimises_an_objective(objective, method):
    given = {"hessp": objective.hessp} if method == "trust-ncg" else {}
    before = objective.value
    found = optimize.minimize(
        objective, objective.parameters, jac=objective.grad, method=method, tol=1e-5, **given
    )
    assert found.fun < gauss_newton(objective).value + 1e-4 * before
    assert objective.value == before == pickle.loads(pickle.dumps(objective)).value


def test_an_objective_is_pyproximals_smooth_term(objective):
    from pyproximal import Box
    from pyproximal.optimization.primal import ProximalGradient

    start = np.array(objective.parameters)
    box = Box(start - 0.1, start + 0.1)
    found = ProximalGradient(objective, box, start, niter=40, acceleration="fista")
    assert np.abs(found - start).max() <= 0.1 + 1e-12
    assert objective(found) < 0.1 * objective.value
