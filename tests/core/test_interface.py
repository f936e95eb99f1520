"""Values in memory, column vectors, grids and fields in the Python interface."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from macrovel.kinematics import WavefrontPicks
from scipy.sparse.linalg import svds

import earths
import macrovel
from macrovel.data import Inversion, VelocityGrid
from macrovel.hooks import Checkpoints, Method, hookimpl
from macrovel.io import write_model
from macrovel.models import ExtendedModel, GriddedModel, SplineModel
from macrovel.pipeline import store
from macrovel.solvers import Roughness
from macrovel.testing import dot_test

PICKS = earths.gradient_picks()[0]


@pytest.mark.parametrize("method", ["dix", "focusing", "nip", "layer-stripping", "cdr", "joint"])
def test_every_interface_takes_columns(method):
    waves, slopes = macrovel.testing.known_case().wavefronts, earths.gradient_slopes()[0]
    source = {"cdr": slopes, "joint": [PICKS, slopes]}.get(method, waves)
    problem = macrovel.problem(method, source, v0=earths.V0)
    composed = [problem.data @ problem.forward, problem.objective + Roughness(problem.model)]
    for operator in [*vars(problem).values(), *composed]:
        for own in (operator, operator.H):
            vector = np.random.default_rng(0).standard_normal(own.shape[1])
            np.testing.assert_array_equal(own.matvec(vector[:, None])[:, 0], own.matvec(vector))


def test_singular_values_of_the_whitened_jacobian():
    problem = macrovel.problem("focusing", PICKS, v0=earths.V0)
    dense = (problem.data.tosparse() @ problem.forward.matrix).toarray()
    found = svds(problem.data @ problem.forward, k=3, return_singular_vectors=False)
    np.testing.assert_allclose(np.sort(found), np.linalg.svd(dense, compute_uv=False)[2::-1])


def test_an_objective_refuses_another_grid():
    here = earths.lens_model()
    away = SplineModel(here.coefficients, (here.extent[0] + 5000, 0), here.spacing)
    for objective in (Roughness(here), Roughness(here) + 2 * Roughness(here)):
        with pytest.raises(ValueError, match="same grid"):
            objective.at(away)
        with pytest.raises(ValueError, match="same grid"):
            objective + Roughness(away)


def test_a_field_has_its_own_grid_bounds_and_roughness():
    base, values = earths.lens_model(), np.full((5, 6), 0.1)
    epsilon = SplineModel(values, (-1000, 0), (7000, 1250), limits=(0, 0.5), unit=1)
    model = ExtendedModel(base, {"epsilon": epsilon, "shifts": [1.0]})
    assert list(model.field_models()) == ["velocity", "epsilon"]
    assert model.bounds[1][model.blocks["epsilon"]].tolist() == [0.5] * 30
    assert model.roughness.shape[0] == base.roughness.shape[0] + epsilon.roughness.shape[0]
    assert dot_test(model) < 1e-12
    doubled = model.with_parameters(2 * model.parameters).grid
    np.testing.assert_allclose(doubled.arrays["epsilon"], 0.2)
    np.testing.assert_allclose(doubled.v, 2 * base.grid.v)
    moved = SplineModel(values, (0, 0), (7000, 1250), unit=1)
    with pytest.raises(ValueError, match="'epsilon'"):
        Roughness(model).at(ExtendedModel(base, {"epsilon": moved}))


def test_further_arrays_survive_files_and_chains(tmp_path):
    truth = earths.gradient_truth()
    arrays = {"epsilon": 1e-4 * (truth.v - 1800), "floor": truth.x / 10, "file": np.array("a note")}
    write_model(tmp_path / "a.npz", replace(truth, arrays=arrays))
    macrovel.convert(tmp_path / "a.npz", tmp_path / "b.npz")
    np.testing.assert_equal(macrovel.read_model(tmp_path / "b.npz").arrays, arrays)
    with pytest.warns(UserWarning, match="without floor, file"):
        macrovel.convert(tmp_path / "a.npz", tmp_path / "b.rsf")
    grid = macrovel.run(PICKS, method="nip,focusing", start=tmp_path / "b.npz").velocity
    epsilon = VelocityGrid(grid.x, grid.z, grid.arrays["epsilon"])
    assert epsilon(2000, 1000) == pytest.approx(0.1 * earths.GRADIENT, abs=1e-4)
    assert np.interp(2000, grid.x, grid.arrays["floor"]) == pytest.approx(200)
    assert grid.arrays["file"] == "a note"


def test_values_in_memory_serve_as_files_do():
    both, model = [PICKS, earths.gradient_slopes()[0]], earths.gradient_model()
    result = macrovel.run(both, start=model)
    assert isinstance(result, macrovel.Result)
    assert result.record["methods"] == ["joint"]
    assert result.record["resolved"]["model"]["start"] == "given"
    (row,) = macrovel.compare(both, methods="cdr", start=model, truth=model)
    assert row["rms_error_percent"] < 0.2
    assert macrovel.info(earths.plane_line())["max_offset"] == 1200
    assert macrovel.info(PICKS)["picks"] == len(PICKS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Graded(WavefrontPicks):
    family = "graded"
    grade: np.ndarray


def test_a_subclass_of_picks_is_inverted_written_and_resumed(tmp_path):
    picks = Graded(**PICKS.columns(), grade=3)
    result = macrovel.run(picks, tmp_path, v0=earths.V0)
    assert result.velocity.error(earths.gradient_truth()) < 0.2
    assert "grade" in (tmp_path / "picks.csv").read_text()
    store.save(Checkpoints(tmp_path), "graded", picks)
    kept = store.load(Checkpoints(tmp_path), "graded")
    assert (type(kept), kept.grade[0]) == (Graded, 3)


def test_coverage_counts_rays_whatever_the_parameters():
    focusing = macrovel.Registry().get("method", "focusing")

    class OnPoints(Method):
        name, takes = "on-points", "wavefronts"

        def problem(self, data, options, context): ...

        def invert(self, data, options, context):
            model = GriddedModel(focusing.invert(data, focusing.options(), context).model.grid)
            return Inversion(model=model, misfit=Roughness(model))

        @hookimpl
        def macrovel_methods(self):
            return [self]

    own = macrovel.run(PICKS, method="on-points", registry=macrovel.Registry(OnPoints()), v0=1800)
    usual = macrovel.run(PICKS, v0=1800).velocity.coverage
    assert np.percentile(own.velocity.coverage, 90) == pytest.approx(np.percentile(usual, 90), 0.2)
