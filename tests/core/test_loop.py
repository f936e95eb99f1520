from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import earths
import macrovel
from macrovel.data import Bedding, VelocityGrid
from macrovel.hooks import Context, Method, hookimpl
from macrovel.io import write_model
from macrovel.models import GriddedModel, SplineModel
from macrovel.pipeline.loop import Pass, _best
from macrovel.solvers import BedRoughness, Roughness
from macrovel.solvers.validation import redundancy
from macrovel.testing import dot_test

X, Z = np.linspace(200, 1700, 16), np.linspace(0, 800, 9)
TRUTH = VelocityGrid(X, Z, np.full((X.size, Z.size), earths.UNIFORM))
SLOW = VelocityGrid([-2000, 4000], [0, 2000], np.full((2, 2), 0.9 * earths.UNIFORM))
ALONE = {"loop.alone": True}


@pytest.mark.slow
def test_the_loop_alone_mends_a_slow_start_and_resumes(line_file, tmp_path, monkeypatch):
    write_model(start := tmp_path / "slow.npz", SLOW)
    whole = macrovel.run(line_file, start=start, options=ALONE)
    passes = whole.record["passes"]
    assert whole.velocity.error(TRUTH) < 0.5
    assert passes[0]["flatness"] + 0.3 < passes[-1]["flatness"]
    assert passes[2]["spacing_z"] < passes[1]["spacing_z"]
    assert len(whole.passes) == len(passes) < 9

    def killed(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("macrovel.pipeline.chain.appraise", killed)
        with pytest.raises(KeyboardInterrupt):
            macrovel.run(line_file, tmp_path / "out", start=start, options=ALONE)
    monkeypatch.setattr("macrovel_kirchhoff.imaging.for_picking", killed)
    resumed = macrovel.run(line_file, tmp_path / "out", start=start, options=ALONE)
    np.testing.assert_allclose(resumed.velocity.v, whole.velocity.v, rtol=1e-9)
    np.testing.assert_allclose(resumed.velocity.std, whole.velocity.std, rtol=1e-6)
    assert "Migration loop" in (tmp_path / "out/report.html").read_text()


def test_the_best_model_is_kept_and_not_the_last(line_file):
    class Spoiling(Method):
        name, takes = "spoiling", "slopes"

        def problem(self, data, options, context): ...

        def invert(self, data, options, context):
            context.warn("spoilt")
            spoilt = VelocityGrid(context.start.x, context.start.z, 1.08 * context.start.v)
            return macrovel.data.Inversion(model=GriddedModel(spoilt))

        @hookimpl
        def macrovel_methods(self):
            return [self]

    options = {"loop.passes": 3, "loop.method": "spoiling"}
    result = macrovel.run(
        line_file, method="cdr", options=options, registry=macrovel.Registry(Spoiling())
    )
    assert [own["kept"] for own in result.record["passes"]] == [True, False]
    assert result.velocity.error(TRUTH) < 1 < result.passes[-1].error(TRUTH)
    assert result.velocity.std is not None
    assert "spoilt" not in result.record["warnings"]
    assert len(result.picks) == result.inversion.residuals.size


def test_a_run_loops_within_the_users_bounds_and_records_it(line_file):
    options = {"focusing": {"spacing_z": 150}, "loop": {"passes": 1}}
    result = macrovel.run(line_file, options=options)
    assert result.record["methods"] == ["focusing"]
    assert result.record["passes"][1]["spacing_z"] == 150
    assert result.record["arguments"]["options"] == options


def test_a_pass_on_few_picks_must_flatten_the_gathers(line_file):
    passes = macrovel.run(line_file).record["passes"]
    assert [own["kept"] for own in passes] == [True, False]


def test_a_model_that_explains_the_picks_of_its_gathers_is_left_alone(line_file, monkeypatch):
    # So short a line has 136 picks on its gathers.
    monkeypatch.setattr(type(macrovel.Registry().get("data", "slopes")), "enough", 100)
    result = macrovel.run(line_file)
    assert [own["kept"] for own in result.record["passes"]] == [True]
    assert any("loop leaves it as it is" in note for note in result.record["assumptions"])
    assert result.velocity.error(TRUTH) < 0.5


def test_a_loop_that_cannot_run_is_refused(line_file, table):
    with pytest.raises(macrovel.InputError, match="loop needs a line"):
        macrovel.run(table, options={"loop.passes": 2})
    with pytest.raises(macrovel.InputError, match="loop needs a start model"):
        macrovel.run(line_file, options=ALONE)


def test_velocity_along_folded_beds_is_smooth():
    x, z = np.arange(0, 6001, 25.0), np.arange(0, 2001, 25.0)
    dip = np.tile(0.3 * np.cos(x / 700), (z.size, 1)).T
    bedding = Bedding(x, z, dip, 1 + 0 * dip, 0 * dip)

    def layers(fold):
        def velocity(x, z):
            return 2500 + 200 * np.sin((z - fold * np.sin(x / 700)) / 250)

        return SplineModel.fit(velocity, (0, 6000), 2000, (200, 100))

    folded, level = (BedRoughness(layers(fold), bedding) for fold in (210, 0))
    assert dot_test(folded.operator) < 1e-10
    assert folded.value == pytest.approx(Roughness(layers(0)).value, rel=0.25)
    assert level.value > 5 * folded.value
    faulted = BedRoughness(layers(0), replace(bedding, continuity=0 * dip))
    assert faulted.value < level.value / 4


def test_below_the_picks_the_model_returns_to_its_trend():
    picks, _, z = earths.gradient_slopes(800)
    # The deepest picks are 3 % too fast, as if on another kind of event.
    deep = np.where(z > 1600, 0.97, 1.0)
    picks = replace(picks, ps=deep * picks.ps, pr=deep * picks.pr)
    cdr = macrovel.Registry().get("method", "cdr")
    options = cdr.options(depth=5000, spacing_x=1000, spacing_z=250, stages=1)
    grid = cdr.invert(picks, options, Context(v0=earths.V0)).model.grid
    assert (grid(2000, 4800) - grid(2000, 3800)) / 1000 == pytest.approx(earths.GRADIENT, abs=0.1)


@pytest.mark.parametrize("bias", [0.0, 1.0])
def test_picks_that_share_a_bias_count_as_fewer(bias):
    random, patches = np.random.default_rng(0), np.repeat(np.arange(400), 20)
    residual = random.standard_normal(patches.size) + bias * random.standard_normal(400)[patches]
    expected = 1 + 19 * bias**2 / (1 + bias**2)
    assert redundancy(residual, residual, patches) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("flatness", "kept"), [((0.6, 0.59), 1), ((0.6, 0.63, 0.633), 1), ((0.6, 0.63, 0.65), 2)]
)
def test_a_pass_that_repeats_a_fit_has_to_flatten_the_gathers(flatness, kept):
    solution = SimpleNamespace(picks=range(600))
    assert _best([Pass(TRUTH, solution, own) for own in flatness], 500) == kept


def test_a_first_pass_on_few_picks_may_not_lose_flatness():
    solution = SimpleNamespace(picks=range(300))
    assert _best([Pass(TRUTH, solution, own) for own in (0.402, 0.4)], 500) == 0
