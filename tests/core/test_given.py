"""What the user gives is applied or refused, and nothing of one model sticks to the next."""

import json
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import earths
import macrovel
import unruly
from macrovel import InputError
from macrovel.data import Constraints, Layout
from macrovel.errors import ReadError
from macrovel.hooks import Appraiser, Context, TomographyOptions, Verdict, hookimpl
from macrovel.io import write_model
from macrovel.pipeline import start_job
from macrovel.pipeline.loop import options_after
from macrovel.pipeline.priors import placed
from macrovel.solvers.start import lower_bound

PICKS = earths.gradient_picks()[0]
APPRAISED = {"trusted", "trusted_depth", "depth_std", "checkerboard", "resolution"}


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)


class FirstOnly(Appraiser):
    name = "first-only"

    def appraise(self, velocity, inversion, method, data, options, context):
        mark = {"mark": velocity.v} if method.name == "dix" else {}
        return replace(velocity, arrays={**velocity.arrays, **mark})

    @hookimpl
    def macrovel_appraisers(self):
        return [self]


def test_a_model_has_nothing_of_the_appraisal_of_its_start(line_file, tmp_path):
    registry = macrovel.Registry(unruly, FirstOnly())
    chained = macrovel.run(line_file, method="dix,waits", registry=registry)
    first = macrovel.run(line_file, tmp_path, method="dix")
    assert set(first.velocity.arrays) >= APPRAISED
    start = tmp_path / "velocity.npz"
    from_file = macrovel.run(line_file, method="waits", start=start, registry=registry)
    for result in (chained, from_file):
        assert result.velocity.std is None
        assert not {*APPRAISED, "mark"} & set(result.velocity.arrays)
        assert "uncertainty" not in result.record["resolved"]
        assert result.velocity.seen.sum() == first.velocity.seen.sum()


def test_an_option_at_its_default_counts_as_given():
    assert TomographyOptions.parse("any", {"stages": 3}).given() == {"stages": 3}
    assert lower_bound(TomographyOptions(), 400) == 200
    assert lower_bound(TomographyOptions(minimum_velocity=300), 400) == 300
    with pytest.raises(InputError, match=r"cdr\.stages is 2.*already 3"):
        macrovel.run(
            [PICKS, earths.gradient_slopes()[0]], options={"joint.stages": 3, "cdr.stages": 2}
        )


@pytest.mark.parametrize("section", ["cdr", "joint"])
def test_the_loop_keeps_an_option_that_is_given_at_its_default(section):
    layout = Layout(spacing_x=100, spacing_z=50, depth=1000, aspect=3, start="given")
    for given, stages in (({}, 1), ({f"{section}.stages": 3}, 3)):
        with start_job(given, None) as job:
            cdr, joint = (job.registry.get("method", name) for name in ("cdr", "joint"))
            assert options_after(job, cdr, joint, layout, False).stages == stages


@pytest.mark.parametrize(("given", "expected"), [({}, 1470), ({"water_velocity": 1500}, 1500)])
def test_the_water_has_the_velocity_that_is_given(given, expected):
    prior = macrovel.Registry().get("prior", "wells-and-water")
    sea = Constraints(sea_floor=np.array([[0.0, 147.0]]), water_velocity=1470)
    line = replace(earths.condition(earths.plane_line()), facts={"sea": sea})
    known = prior.with_line(None, line, prior.options(**given), Context())
    assert known.v0 == expected
    assert known.water_depth(0.0) / known.v0 == pytest.approx(0.1)  # the floor keeps its time


def test_a_repeat_gives_what_the_user_gave_and_no_more(table, tmp_path):
    options = {"focusing": {"stages": 3}}
    macrovel.run(table, tmp_path / "first", v0=earths.V0, options=options)
    again = macrovel.repeat(tmp_path / "first", tmp_path / "second")
    assert again.record["arguments"]["options"] == options
    assert again.record["arguments"]["method"] is None


def test_the_defaults_that_an_old_repeat_has_recorded_are_not_given_again(table, tmp_path):
    macrovel.run(table, tmp_path, v0=earths.V0, options={"focusing.stages": 2})
    record = json.loads((tmp_path / "run.json").read_text())
    record["arguments"]["options"] = record["options"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert macrovel.repeat(tmp_path).record["arguments"]["options"] == {"focusing": {"stages": 2}}


def with_fields(**fields):
    truth = earths.gradient_truth()
    return replace(truth, arrays={name: np.full(truth.v.shape, v) for name, v in fields.items()})


@pytest.mark.parametrize("fields", [{"tilt": 0.3}, {"tilt": 0.3, "epsilon": 0.1, "delta": 0.05}])
def test_a_tilt_is_refused_or_left_out_as_asked(fields, line_file, tmp_path):
    model = with_fields(**fields)
    write_model(tmp_path / "tilted.npz", model)
    for command in (
        lambda: macrovel.run(PICKS, start=model),
        lambda: macrovel.problem("focusing", PICKS, start=model),
        lambda: macrovel.check(line_file, model),
        lambda: macrovel.simulate(tmp_path / "tilted.npz", tmp_path / "line.sgy"),
    ):
        with pytest.raises(InputError, match="has a tilt"):
            command()
    result = macrovel.run(PICKS, start=model, options={"anisotropy.kind": "none"})
    assert not set(fields) & set(result.velocity.arrays)


def test_a_density_that_is_not_used_is_named_and_not_passed_off_as_a_result():
    result = macrovel.run(PICKS, start=with_fields(density=2200.0, porosity=0.2))
    assert "focusing takes no account of the start model's density." in result.record["assumptions"]
    assert {"density", "porosity"} & set(result.velocity.arrays) == {"porosity"}


@pytest.mark.parametrize(
    "option", ["processing.skip", "processing.steps", "imaging.imager", "focusing.parametrisation"]
)
def test_a_mistyped_name_is_refused_even_beside_a_table(option):
    for source in (PICKS, [earths.plane_line(), PICKS]):
        with pytest.raises(InputError, match=r"there is no \w+ 'gian'"):
            macrovel.run(source, options={option: "gian"})


def test_a_line_that_cannot_be_read_ends_a_run_that_has_a_table_too():
    def fails(numbers):
        raise OSError("the disk is gone")

    with pytest.raises(ReadError, match="the disk is gone"):
        macrovel.run([replace(earths.plane_line(), reader=fails), PICKS])


def test_stages_can_change_no_setting_and_read_no_record():
    seen = []

    class Curious(Verdict):
        name = "curious"

        def findings(self, result):
            seen.append((dict(result.record), result.setting, result.appraisal.measures))
            return ()

        @hookimpl
        def macrovel_verdicts(self):
            return [self]

    result = macrovel.run(PICKS, registry=macrovel.Registry(Curious()))
    ((record, setting, measures),) = seen
    assert record == {}
    assert setting.v0 == result.record["v0"] == pytest.approx(earths.V0, rel=0.03)
    assert setting.origins["v0"] == "the shallowest picks"
    assert measures["uncertainty"] == result.record["resolved"]["uncertainty"]
    with pytest.raises(FrozenInstanceError):
        Context().v0 = 1500


def test_the_loops_method_may_honour_a_medium_that_the_first_does_not(line_file, monkeypatch):
    def reached(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("macrovel.pipeline.workflow.with_processing", reached)
    options = {"anisotropy.kind": "vti"}
    with pytest.raises(macrovel.InputError, match="isotropic"):
        macrovel.run(line_file, method="dix", options=options)
    with pytest.raises(KeyboardInterrupt):
        macrovel.run(line_file, method="dix", options=options | {"loop.passes": 2})


def test_a_well_hangs_from_the_ground_under_a_flat_datum():
    line = earths.plane_line()
    line = replace(
        line,
        source_elevation=100 + 0.01 * line.source_x,
        receiver_elevation=100 + 0.01 * line.receiver_x,
    )
    well = Constraints(wells=np.array([[1000.0, 200, 2000, 20]]), datums=np.array([np.nan]))
    with start_job(None, None) as job:
        setting = placed(job, job.first_setting(), {"well": well}, line.midpoint, 130.0, line)
    assert setting.constraints.wells[0, 1] == pytest.approx(200 + 130 - 110)
