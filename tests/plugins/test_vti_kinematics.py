"""Rays, eikonal maps and the methods' operators in VTI media."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import Rays, RayState, Traveltimes, shoot_wavefronts

import shales
from macrovel import InputError
from macrovel.data import Medium, Surface, VelocityGrid
from macrovel.testing import dot_test, taylor_slope
from macrovel_cdr.operator import CdrOperator
from macrovel_focusing.operator import FocusingOperator
from macrovel_nip.operator import NipOperator
from macrovel_stereo.operator import StereoOperator
from shales import GRADIENT, V0

ANGLES = np.linspace(-1.1, 1.1, 9)
X, Z = np.arange(0, 3001, 25.0), np.arange(0, 1501, 25.0)


def _uniform(epsilon, delta, gradient=0.0):
    medium = Medium(epsilon, delta)
    return shales.splines(
        lambda x, z: (V0 + gradient * z) * medium.nmo_ratio,
        lambda x, z: medium.eta,
        lambda x, z: delta,
    )


@pytest.mark.parametrize(("epsilon", "delta"), [(0.25, 0.05), (0.1, -0.1), (0.0, 0.1)])
def test_rays_and_maps_in_a_uniform_medium(epsilon, delta):
    x, z = Rays(_uniform(epsilon, delta), 2000.0, 0.0, ANGLES, 0.8).end[:, :2].T
    np.testing.assert_allclose(shales.uniform_time(x - 2000, z, V0, epsilon, delta), 0.8, 1e-7)
    fields = {"epsilon": np.array(epsilon), "delta": np.array(delta)}
    grid = VelocityGrid(X, Z, np.full((X.size, Z.size), V0), arrays=fields)
    times = Traveltimes(grid, 1010.0, 40.0).times[0, ::8, ::6]
    x, z = np.meshgrid(X[::8] - 1010, Z[::6] - 40, indexing="ij")
    np.testing.assert_allclose(times, shales.uniform_time(x, z, V0, epsilon, delta), atol=3e-4)


def test_rays_and_maps_in_an_elliptical_gradient():
    x, z = Rays(_uniform(0.2, 0.2, GRADIENT), 2000.0, 0.0, 0.7 * ANGLES, 0.7).end[:, :2].T
    np.testing.assert_allclose(shales.elliptical_time(x - 2000, z, 0.2), 0.7, 1e-6)
    fields = {"epsilon": np.array(0.2), "delta": np.array(0.2)}
    grid = VelocityGrid(X, Z, np.tile(V0 + GRADIENT * Z, (X.size, 1)), arrays=fields)
    expected = shales.elliptical_time(X[:, None] - 1000, Z, 0.2)
    np.testing.assert_allclose(Traveltimes(grid, 1000.0).times[0], expected, atol=3e-4)


def test_the_curvature_of_a_flat_reflector_gives_the_nmo_velocity():
    picks = shoot_wavefronts(_uniform(0.25, 0.1), 2000.0, 1000.0, 0.0)
    assert picks.t0 == pytest.approx(2000 / V0)
    assert picks.rms_velocity == pytest.approx(V0 * np.sqrt(1.2))


def test_dynamic_rays_are_the_limit_of_their_neighbours():
    model, step = shales.folded(), 1e-5
    before, at, after = Rays(model, 2000.0, 0.0, 0.5 + step * np.arange(-1, 2), 0.7, steps=80).end
    across = (after - before)[:2] @ [np.cos(at[2]), -np.sin(at[2])]
    rates = Rays(model, 2000.0, 0.0, 0.5, 0.0).rates[0]
    speed = rates[:2] @ [np.sin(0.5), np.cos(0.5)]
    assert at[RayState.Q2] == pytest.approx(speed * across / (2 * step), rel=1e-6)
    assert at[3] * at[6] - at[4] * at[5] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("block", ["velocity", "eta", "delta"])
def test_ray_derivatives_are_those_of_the_discrete_scheme(block):
    model, random = shales.folded(), np.random.default_rng(0)
    start = np.array([[2200, 0, 0.5, 0.7], [2900, 1500, 2.6, 0.5]])
    seeds = random.normal(size=(2, 7)) * [1e-3, 1e-3, 1, 1, 1e6, 1e-6, 1]
    change, shift = _direction(model, block), random.normal(size=(2, 4)) * [1e3, 1e3, 1, 1]

    def output(step, moves):
        moved = model.with_parameters(model.parameters + step * change * (not moves))
        return (seeds * Rays(moved, *(start + step * moves * shift).T, steps=9).end).sum(axis=1)

    rays = Rays(model, *start.T, steps=9)
    matrix, by_start = rays.derivatives(seeds[:, None])
    for moves, found in enumerate([matrix @ change, (by_start[:, 0] * shift).sum(axis=1)]):
        np.testing.assert_allclose(found, (output(1e-6, moves) - output(-1e-6, moves)) / 2e-6, 1e-5)
    np.testing.assert_allclose(rays.gradient(seeds)[0], matrix.sum(axis=0), atol=1e-10)


def _direction(model, block):
    change = np.zeros(model.shape[1])
    change[model.blocks[block]] = np.random.default_rng(1).normal(
        size=change[model.blocks[block]].size
    )
    return change


@pytest.mark.parametrize("name", ["v", "epsilon", "delta"])
def test_map_derivatives_for_every_field(name):
    x, z, model = X[:40], Z[:30], shales.folded().grid
    values = {"v": model(x[:, None], z), **vars(model.medium_at(x[:, None], z))}
    change = np.sin(x[:, None] / 300 + z / 200) * (1000 if name == "v" else 1)

    def maps(step):
        moved = values | {name: values[name] + step * change}
        return Traveltimes(VelocityGrid(x, z, moved.pop("v"), arrays=moved), [310.0, 700.0], 10.0)

    operator = maps(0) if name == "v" else maps(0).by_field(name)
    expected = (maps(1e-8).mean_slowness - maps(-1e-8).mean_slowness).ravel() / 2e-8
    np.testing.assert_allclose(operator @ change.ravel(), expected, atol=1e-4 * abs(expected).max())
    assert dot_test(operator) < 1e-10


@pytest.mark.parametrize("method", ["cdr", "stereo", "focusing", "nip"])
def test_operators_on_relief_for_every_field(method):
    model = shales.folded()
    x = np.linspace(-1500, 6500, 81)
    model.nmo.surface = model.surface = Surface.through(x, 60 * np.sin(x / 500))
    if method in ("cdr", "stereo"):
        picks = shales.layered_slopes(lambda z: V0 + GRADIENT * z, np.zeros_like, np.zeros_like, 30)
        picks = picks[np.abs(picks.pr) < 2.2e-4]
        make = StereoOperator.located if method == "stereo" else CdrOperator
    else:
        picks = shoot_wavefronts(
            model, np.linspace(1000, 4000, 12), 1200.0, np.linspace(-0.4, 0.4, 12)
        )
        assert np.abs(FocusingOperator(model, picks).predicted).max() < 1e-4
        picks = replace(picks, m_nip=1.05 * picks.m_nip)
        make = NipOperator.located if method == "nip" else FocusingOperator
    forward = make(model, picks)
    assert forward.valid.mean() > 0.8
    assert dot_test(forward) < 1e-10
    for block in forward.model.blocks:
        assert taylor_slope(forward, direction=_direction(forward.model, block), step=1e-2) > 1.9, (
            block
        )


def test_the_model_s_product_is_the_vertical_velocity():
    model = shales.folded()
    change = sum(_direction(model, block) for block in model.blocks)
    above, below = (model.with_parameters(model.parameters + h * change) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(
        model @ change, (above.grid.v - below.grid.v).ravel() / 2e-6, atol=1e-3
    )
    assert dot_test(model) < 1e-12


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"epsilon": 12.0}, "epsilon = 12 .* per cent"),
        ({"delta": -0.5}, "delta = -0.5"),
        ({"delta": np.nan}, "delta = nan"),
        ({"epsilon": -0.3, "delta": 0.4}, "eta .* fold"),
        ({"epsilon": np.zeros(3)}, "epsilon has shape"),
    ],
)
def test_unphysical_values_are_refused_by_name(fields, words):
    grid = VelocityGrid(X, Z, np.full((X.size, Z.size), V0), arrays=fields)
    with pytest.raises(InputError, match=words):
        Traveltimes(grid, 1000.0)
