"""The model of the errors, the trusted cells and the resolution test."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import segyio
from scipy import sparse

import earths
import macrovel
from macrovel.data import VelocityGrid
from macrovel.models import GriddedModel
from macrovel.solvers import Penalty, Roughness, banded
from macrovel.solvers.hessian import Hessian
from macrovel.solvers.normal import Bordered, Cholesky
from macrovel_uncertainty.budget import Budget
from macrovel_uncertainty.parts import without_penalties
from macrovel_uncertainty.posterior import held_back
from macrovel_uncertainty.resolution import recovered

X, Z = np.arange(0, 3001, 50.0), np.arange(0, 2001, 10.0)


def budget_of(v):
    grid = VelocityGrid(X, Z, np.broadcast_to(v, (X.size, Z.size)))
    return Budget(grid, 0 * X, np.ones(grid.v.shape, bool))


def on_truth(grid, values, truth):
    return replace(grid, v=values)(truth.x[:, None], truth.z)


@cache
def noisy_lens(seed=0):
    return macrovel.run(earths.spoiled(earths.lens_picks(), seed), v0=earths.V0).velocity


def test_a_model_one_per_cent_too_fast_puts_beds_one_per_cent_too_deep():
    budget = budget_of(2000.0)
    np.testing.assert_allclose(budget.depth_change(0.01 * budget.grid.v)[0], 0.01 * Z, atol=0.11)


def test_lost_detail_is_that_of_the_finest_octave_alone():
    for wavelength, expected in ((250, 40 / np.sqrt(2)), (2000, 0)):
        budget = budget_of(2000 + 0.5 * Z + 40 * np.sin(2 * np.pi * Z / wavelength))
        assert np.sqrt(budget.detail(100).velocity[30, 100]) == pytest.approx(expected, abs=1.5)


def test_rows_that_are_left_out_leave_the_hessian_of_the_rest():
    model, random = (
        GriddedModel(VelocityGrid(X[:3], Z[:2], np.ones((3, 2)))),
        np.random.default_rng(0),
    )
    matrix, gone, pull = random.standard_normal((20, 6)), np.arange(20) < 7, random.random(6)
    solve = Hessian(Penalty(model, matrix)).without(sparse.csr_array(matrix), gone)
    rest = matrix[~gone].T @ matrix[~gone] + np.eye(6)
    np.testing.assert_allclose(solve(pull), np.linalg.solve(rest, pull))


def test_a_point_spread_is_a_column_of_the_resolution_matrix():
    model, random = (
        GriddedModel(VelocityGrid(X[:3], Z[:2], np.ones((3, 2)))),
        np.random.default_rng(0),
    )
    matrix, spike = random.standard_normal((4, 6)), np.eye(6)[2].reshape(3, 2)
    spread = recovered(model, Penalty(model, matrix), Penalty(model, 2 * np.eye(6)), spike)
    resolution = np.linalg.solve(matrix.T @ matrix + 5 * np.eye(6), matrix.T @ matrix)
    np.testing.assert_allclose(spread.ravel(), resolution[:, 2], atol=1e-12)


def test_what_the_roughness_holds_back_is_the_change_at_a_twentieth_of_its_weight():
    x, z = np.arange(0, 501, 100.0), np.arange(0, 1001, 50.0)
    model = GriddedModel(VelocityGrid(x, z, np.full((x.size, z.size), 2000.0)))
    unit = np.tile(2000 - 200 * np.exp(-(((z - 500) / 80) ** 2)), x.size)
    misfit = Penalty(model, 1000 * sparse.eye_array(unit.size), unit)
    curvature = (model.roughness.A.T @ model.roughness.A).toarray()
    fits = [np.linalg.solve(np.eye(unit.size) + share * curvature, unit) for share in (1, 0.05)]
    prior = 1e6 * Roughness(model)
    change = held_back(model, Hessian(misfit + prior), misfit, prior)
    np.testing.assert_allclose(change.ravel(), fits[1] - fits[0], atol=0.01)
    assert change[0, 10] < -20


def test_trust_ends_with_the_picks_and_std_grows_to_the_prior_beneath_them():
    grid, middle = noisy_lens(), noisy_lens().x.size // 2
    assert 1400 < grid.arrays["trusted_depth"][middle] < 2100
    assert grid.arrays["trusted"][middle, grid.z < 1400].all()
    assert not grid.arrays["trusted"][:, grid.z > 2100].any()
    assert 0.1 < (grid.std / grid.v)[middle, -1] < 0.3
    resolution = replace(grid, v=grid.arrays["resolution"])
    assert resolution(2500, 400) < resolution(2500, 1700)


def test_the_error_in_depth_holds_the_true_depths():
    """Depths err alike down whole columns, so one draw of the noise says little."""
    truth, misses, errors = earths.lens_truth(), [], []
    for grid in map(noisy_lens, range(4)):
        ours, true = (np.cumsum(1 / v, axis=1) for v in (on_truth(grid, grid.v, truth), truth.v))
        pairs = zip(true, ours, strict=True)
        misses.append([np.interp(t, own, truth.z) - truth.z for t, own in pairs])
        errors.append(on_truth(grid, grid.arrays["depth_std"], truth))
    assert np.mean(np.abs(misses) < 2 * np.array(errors)) > 0.85
    assert np.median(errors) < 3 * np.std(misses)


def test_std_holds_errors_that_whole_events_share():
    picks, truth = earths.lens_picks(), earths.lens_truth()
    event = np.argsort(np.argsort(picks.t0)) * 7 // len(picks)
    bias = 0.03 * np.array([1, -1, 0.5, 1, -1, -0.5, 1])[event]
    noisy = earths.spoiled(replace(picks, m_nip=picks.m_nip * (1 + bias)))
    grid = macrovel.run(noisy, v0=earths.V0).velocity
    error, std = on_truth(grid, grid.v, truth) - truth.v, on_truth(grid, grid.std, truth)
    assert np.mean(np.abs(error) < 2 * std) > 0.85
    assert np.median(std) > 1.2 * np.median(on_truth(noisy_lens(), noisy_lens().std, truth))


def test_segy_comes_with_the_mask_and_the_errors(table, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    grid = macrovel.run(table, tmp_path / "out").velocity
    arrays = {"std": grid.std, **grid.arrays}
    for name, words in (("std", b"M/S"), ("depth_std", b"DEPTH IN M"), ("trusted", b"1 WHERE")):
        with segyio.open(tmp_path / f"out/{name}.sgy", ignore_geometry=True) as file:
            np.testing.assert_allclose(file.trace.raw[:], arrays[name], rtol=1e-5, atol=1e-6)
            assert words in bytes(file.text[0])


def test_a_penalty_is_left_out_at_the_minimum_wherever_the_solver_has_stopped():
    start = GriddedModel(VelocityGrid(X[:2], Z[:2], np.full((2, 2), 1000.0)))
    cell = np.eye(4)[0].reshape(2, 2) > 0
    well = Penalty(start, 100 * np.eye(4)[:1], 300.0)
    hessian = Hessian(Penalty(start, 100 * np.eye(4), 200.0) + well)
    # The data ask for 2000 m/s and the well for 3000, so without it the cell falls from 2500.
    change = without_penalties(start, hessian, well, cell)
    np.testing.assert_allclose(change, -500 * cell, atol=1)


@pytest.mark.parametrize("count", [40, 34])
def test_a_bordered_band_is_solved_and_sampled_as_the_dense_matrix_is(count):
    random = np.random.default_rng(0)
    near = np.abs(np.arange(120)[:, None] / 3 - np.arange(40)) < 3
    root = random.normal(size=near.shape) * (near | (np.arange(40) >= count))
    rows, ridge, matrix = random.random(120) < 0.2, 1 + random.random(40), sparse.csr_array(root)
    width = banded.bandwidth(matrix[:, :count])
    whole = Bordered.normal(matrix, count=count, width=width).raised(ridge)
    factor = Cholesky(whole - Bordered.normal(matrix, rows, count=count, width=width))
    inverse = np.linalg.inv(root[~rows].T @ root[~rows] + np.diag(ridge))
    half = np.transpose([factor.coloured(unit) for unit in np.eye(40)])
    assert width <= 6
    np.testing.assert_allclose([factor.solve(unit) for unit in np.eye(40)], inverse, atol=1e-10)
    np.testing.assert_allclose(half @ half.T, inverse, atol=1e-10)
