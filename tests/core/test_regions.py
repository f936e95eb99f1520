"""Models of regions, and the rays that refract in them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from macrovel.kinematics import Rays, RayState, RayStatus, Traveltimes
from pylops.utils import dottest

from macrovel import InputError
from macrovel.data import Horizon, Region, VelocityGrid
from macrovel.models import SplineModel, with_regions, without_bodies
from macrovel.solvers import Roughness
from macrovel.solvers.regions import HorizonTimes

X = np.linspace(0, 6000, 121)
TURN = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def splines(velocity):
    return SplineModel.fit(velocity, (0, 6000), 3000, (500, 250))


def plane(depth, slope=0.0):
    return Horizon("plane", X, depth + slope * (X - 3000))


@pytest.fixture(scope="module")
def earth():
    """A curved layer of splines, one with a gradient, and an overhanging body across both."""
    smooth = splines(lambda x, z: 1800 + 0.4 * z + 60 * np.sin(x / 700) * np.cos(z / 500))
    first = Horizon("first", X, 600 + 70 * np.sin(X / 600))
    outline = np.column_stack([3000 + 1100 * np.cos(TURN), 1400 + 350 * np.sin(TURN)])
    regions = [
        Region(name="first", top=first, velocity=2600),
        Region(name="second", top=plane(1500, 0.05), law="gradient"),
        Region(name="salt", outline=outline, law="constant", velocity=3600),
    ]
    model = with_regions(smooth, regions, free_interfaces=True)
    rough = np.zeros(model.shape[1])
    block = model.blocks["velocity"]
    rough[block] = 0.03 * np.random.default_rng(0).standard_normal(block.stop)
    return model.with_parameters(model.parameters + rough)


def changes(model):
    """Yield a smooth change of each block alone."""
    for name, block in model.blocks.items():
        change = np.zeros(model.shape[1])
        size = 0.01 if name == "interfaces" else 0.1
        change[block] = size * np.cos(np.arange(block.stop - block.start) / 40)
        yield change


def differenced(function, model, change, step=1e-3):
    up, down = (
        function(model.with_parameters(model.parameters + s * change)) for s in (step, -step)
    )
    return (up - down) / (2 * step)


def near(found, expected, share):
    return np.linalg.norm(found - expected) <= share * np.linalg.norm(expected)


def test_the_model_has_exact_derivatives(earth):
    assert dottest(earth, rtol=1e-10)
    x, z = np.random.default_rng(0).uniform(0, [6000, 3000], (3000, 2)).T
    for change in changes(earth):
        assert near(earth @ change, differenced(lambda m: m.grid.v.ravel(), earth, change), 1e-3)
        averaged = differenced(lambda m: m.averaged(x, z, 40)[0], earth, change)
        assert near(earth.averaged(x, z, 40)[1] @ change, averaged, 1e-4)
        times = differenced(lambda m: HorizonTimes(m).predicted, earth, change)
        assert near(HorizonTimes(earth) @ change, times, 1e-6)


def test_refining_keeps_the_earth_and_its_regions(earth):
    x, z = np.meshgrid(X, np.linspace(0, 3000, 50))
    assert np.allclose(earth.refined().velocity(x, z), earth.velocity(x, z))
    grid = earth.grid
    assert grid.arrays["region"].sum() * np.prod(grid.spacing) == pytest.approx(
        np.pi * 1100 * 350, 0.01
    )
    assert np.allclose(grid.interfaces[1], 1500 + 0.05 * (grid.x - 3000))


def test_no_roughness_spans_a_step():
    layer = Region(name="layer", top=plane(1000, 0.1), velocity=4000)
    model = with_regions(splines(lambda x, z: 2000.0), [layer])
    assert Roughness(model).value < 1e-12
    assert model.velocity(3000, [999, 1001]) == pytest.approx([2000, 4000])


def test_a_body_is_taken_out_of_a_grid_again():
    outline = np.array([[2000, 800], [4000, 800], [3300, 1200], [3500, 1900], [2500, 1900]])
    salt = Region(name="salt", outline=outline, law="constant", velocity=4500)
    grid = with_regions(splines(lambda x, z: 1800 + 0.5 * z), [salt]).grid
    assert grid(3600, [850, 1300]) == pytest.approx([4500, 2450])  # under the overhang
    assert np.allclose(without_bodies(grid).v, 1800 + 0.5 * grid.z)


def test_a_region_needs_one_boundary():
    with pytest.raises(InputError, match="either a top or an outline"):
        Region(name="nothing")


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-0.4, 0.4), st.floats(-0.15, 0.15), st.floats(1500, 3000))
def test_rays_obey_snells_law_at_a_dipping_plane(angle, slope, below):
    layer = Region(name="layer", top=plane(1000, slope), law="constant", velocity=below)
    rays = Rays(with_regions(splines(lambda x, z: 2000.0), [layer]), 3000.0, 0.0, angle, 1.0)
    dip = np.arctan(slope)
    incident = angle + dip
    length = 1000 * np.cos(dip) / np.cos(incident)
    refracted = np.arcsin(np.sin(incident) * below / 2000)
    rest = below * (1 - length / 2000)
    place = length * np.exp(1j * angle) + rest * np.exp(1j * (refracted - dip))
    ratio = np.cos(refracted) / np.cos(incident)
    spreading = 2000 * length * ratio + below * rest / ratio
    assert rays.end[0, :3] == pytest.approx(
        [3000 + place.imag, place.real, refracted - dip], abs=1e-4
    )
    assert rays.end[0, RayState.Q2] == pytest.approx(spreading)


def test_a_ray_beyond_the_critical_angle_fails_unless_it_reflects_there():
    layer = Region(name="layer", top=plane(500), law="constant", velocity=4000)
    model = with_regions(splines(lambda x, z: 2000.0), [layer])
    rays = Rays(model, 1000.0, 0.0, np.pi / 3, [0.505, 0.7])
    assert rays.status.tolist() == [RayStatus.OK, RayStatus.TURNED]


def fan(model, x=0.0, angle=0.0):
    return Rays(model, np.linspace(1500, 4500, 23) + x, 0.0, 0.1 + angle, 0.85, steps=120)


def test_neighbouring_rays_spread_as_the_paraxial_ones_say(earth):
    rays = fan(earth)
    assert rays.ok.sum() > 18
    moved = (fan(earth, angle=1e-6).end - fan(earth, angle=-1e-6).end) / 2e-6
    angle = rays.end[:, RayState.ANGLE]
    across = moved[:, 0] * np.cos(angle) - moved[:, 1] * np.sin(angle)
    at_start = earth.velocity(np.linspace(1500, 4500, 23), 0.0)
    assert near((rays.end[:, RayState.Q2] / at_start)[rays.ok], across[rays.ok], 1e-3)


@pytest.mark.parametrize("state", list(RayState))
def test_refracted_rays_have_exact_derivatives(earth, state):
    rays = fan(earth)
    seeds = np.zeros((23, 1, len(RayState)))
    seeds[..., state] = 1.0
    matrix, by_start = rays.derivatives(seeds)
    for change in changes(earth):
        expected = differenced(lambda m: fan(m).end[:, state], earth, change, 1e-4)
        assert near((matrix @ change)[rays.ok], expected[rays.ok], 3e-3)
    assert np.allclose(by_start[rays.ok, 0, 3], rays.rates[rays.ok, state], rtol=1e-5, atol=1e-15)
    for column, name, step in ((0, "x", 1e-3), (2, "angle", 1e-6)):
        up, down = (fan(earth, **{name: own}).end[:, state] for own in (step, -step))
        assert near(by_start[rays.ok, 0, column], ((up - down) / (2 * step))[rays.ok], 3e-3)
    assert np.allclose(rays.gradient(seeds[:, 0])[0], matrix.sum(axis=0))


def test_the_eikonal_solver_sees_the_head_wave_of_a_step():
    layer = Region(name="layer", top=plane(407), law="constant", velocity=4000)
    model = with_regions(splines(lambda x, z: 2000.0), [layer])
    x, z = np.arange(0, 4001.0, 10), np.arange(0, 801.0, 10)
    grid = VelocityGrid(x, z, model.averaged(x[:, None], z, 10)[0].reshape(x.size, -1))
    exact = 3500 / 4000 + 2 * 407 * np.sqrt(2000.0**-2 - 4000.0**-2)
    assert Traveltimes(grid, 0.0).at(0, 3500, 0) == pytest.approx(exact, abs=0.004)
