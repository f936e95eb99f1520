"""The verdict in the terminal and of `check`, and what a failed run leaves."""

import json

import numpy as np
import pytest

import earths
import macrovel
from macrovel import hooks
from macrovel.data import VelocityGrid
from macrovel_focusing.plugin import Focusing


class Gloomy(hooks.Verdict):
    name = "gloomy"

    def measure(self, result):
        return {"top": result.velocity.v[0, 0]}

    def findings(self, result):
        yield "doubtful", "A doubt."
        yield "unusable", f"The top has {result.appraisal.measures['gloomy']['top']:.0f} m/s."

    def line_findings(self, line):
        yield "doubtful", f"There are {len(line)} traces."

    @hooks.hookimpl
    def macrovel_verdicts(self):
        return [self]


class GloomyAlways(Gloomy):
    commands = ("run", "check")


def test_the_verdict_is_the_last_line(command, table, tmp_path):
    output = command("run", table, "--out", tmp_path / "out", "--v0", earths.V0)[1]
    assert output.splitlines()[-1] == "Verdict: good"


def test_check_gives_the_verdict_of_the_judges_that_take_any_model():
    line, model = earths.plane_line(), VelocityGrid([0, 1], [0, 1], np.full((2, 2), earths.UNIFORM))
    record = macrovel.check(line, model, registry=macrovel.Registry(Gloomy())).record
    assert (record["verdict"], record["reasons"]) == ("good", [])
    with pytest.warns(UserWarning, match="doubt|traces|top"):
        record = macrovel.check(line, model, registry=macrovel.Registry(GloomyAlways())).record
    assert record["verdict"] == "unusable"
    assert record["reasons"] == ["The top has 2000 m/s.", "There are 2303 traces.", "A doubt."]


def test_a_failed_run_leaves_a_page_until_one_succeeds(command, table, tmp_path):
    line = earths.write_line(tmp_path / "<b>.sgy", earths.plane_line(planes=()))
    out = tmp_path / "out"
    code, _, errors = command("run", line, "--out", out, "--quiet", "--method", "dix")
    assert (code, errors.count("\n")) == (2, 1)
    assert "failed.html" in errors
    record, page = json.loads((out / "failed.json").read_text()), (out / "failed.html").read_text()
    assert record["figures"]["the input"]["traces"] == 2303
    assert "The band is" in page
    assert record["reasons"][0].split(": ")[-1][:20] in page
    assert "<b>" not in page
    assert not (out / "run.json").exists()
    (out / "failed-notes.txt").write_text("mine")
    macrovel.run(table, out, method="dix")
    assert [file.name for file in out.glob("failed*")] == ["failed-notes.txt"]


def test_the_judges_name_the_likely_cause_of_a_failure():
    with pytest.raises(macrovel.InputError) as caught:
        macrovel.run(
            earths.plane_line(planes=()), method="dix", registry=macrovel.Registry(Gloomy())
        )
    assert caught.value.__notes__ == ["There are 2303 traces."]


@pytest.mark.parametrize(("harmless", "verdict"), [(False, "doubtful"), (True, "good")])
def test_a_stages_warning_is_a_finding_unless_it_is_harmless(harmless, verdict, table):
    class Wary(Focusing):
        name = "warning"

        def invert(self, data, options, context):
            context.warn("Something is odd.", harmless=harmless)
            return super().invert(data, options, context)

        @hooks.hookimpl
        def macrovel_methods(self):
            return [self]

    registry = macrovel.Registry(Wary())
    with pytest.warns(UserWarning, match="Something is odd"):
        result = macrovel.run(table, method="warning", v0=earths.V0, registry=registry)
    assert result.record["verdict"] == result.velocity.verdict == verdict
    assert result.record["reasons"] == ([] if harmless else ["Something is odd."])


def test_an_unusable_run_exits_with_3_and_nothing_is_built_on_it(command, table, tmp_path):
    out, model = tmp_path / "out", tmp_path / "out/velocity.npz"
    assert command("run", table, "--out", out, "--v0", 4 * earths.V0)[0] == 3
    grid = macrovel.read_model(model)
    assert (grid.verdict, grid.arrays["trusted"].any()) == ("unusable", False)
    for arguments in (
        ("run", table, "--start", model, "--out", tmp_path / "again"),
        ("convert", model, "--out", tmp_path / "model.sgy"),
    ):
        code, _, errors = command(*arguments)
        assert code == 2
        assert "judged unusable" in errors
    assert command(*arguments, "--set", "model.accept_unusable=true")[0] == 0


def test_a_check_that_tests_nothing_is_refused():
    line, model = earths.plane_line(), VelocityGrid([0, 1], [0, 1], np.full((2, 2), earths.UNIFORM))
    kept = np.flatnonzero(line.offset == line.offset[3])
    places = {"source_x": line.source_x[kept], "receiver_x": line.receiver_x[kept]}
    one = macrovel.data.Line.from_array(line.read(kept), dt=line.dt, **places)
    with pytest.raises(macrovel.InputError, match="several offsets"):
        macrovel.check(one, model)
