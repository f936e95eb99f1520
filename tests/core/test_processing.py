"""The chain of processors, pickers that need gathers, and how a picker's failure is told."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from earths import condition
from macrovel.data import Picking, Step, Traces
from macrovel.hooks import Picker, Processor, hookimpl
from macrovel.testing import dot_test
from macrovel_conditioning import steps

LINE = earths.plane_line(delay=0.03)


class Spy(Picker):
    """Keeps the lines that it is handed, and returns closed-form picks."""

    name, gives, priority = "spy", "wavefronts", 99

    def __init__(self):
        self.seen = []

    def pick(self, line, options, context):
        self.seen.append((line, context.start))
        return Picking(earths.gradient_picks()[0])

    @hookimpl
    def macrovel_pickers(self):
        return [self]


def conditioned(*plugins, **options):
    spy, options = Spy(), {"processing": options}
    macrovel.pick("spy", LINE, options=options, registry=macrovel.Registry(spy, *plugins))
    return spy.seen[0][0]


def test_steps_are_switched_off_and_reordered():
    standard = [steps.Debias, steps.Shift, steps.EarlyMute, steps.BandPass, steps.Mute, steps.Gain]
    assert list(map(type, conditioned().steps)) == standard
    unmuted = conditioned(skip="mute,early-mute")
    assert np.abs(unmuted.read(4)[0, :25]).max() > 1
    assert not conditioned().read(4)[0, :25].any()
    reordered = conditioned(steps=["spectrum", "gain", "band-pass"])
    assert [type(step) for step in reordered.steps] == [steps.Gain, steps.BandPass]
    raw = conditioned(steps=[]).read([4, 9]).real
    np.testing.assert_allclose(raw, LINE.read([4, 9]), atol=0.02 * np.abs(raw).max())
    with pytest.raises(macrovel.InputError, match="Did you mean 'gain'"):
        conditioned(skip="gian")


def test_a_plugin_replaces_a_step():
    class NoGain(Processor):
        name = "gain"

        def design(self, line, options, context):
            return line

        @hookimpl(tryfirst=True)
        def macrovel_processors(self):
            return [self]

    assert conditioned(NoGain()).gain_window == 0 < conditioned().gain_window


class Stack(Step):
    domain = "shots"

    def apply(self, traces, line):
        return replace(traces, values=0 * traces.values + traces.values.mean(axis=0))


class MidpointStack(Stack):
    domain = "midpoints"


@pytest.mark.parametrize(
    ("step", "key"), [(Stack(), LINE.source_x), (MidpointStack(), LINE.midpoint)]
)
def test_a_step_on_gathers_sees_each_whole(step, key):
    plain = condition(LINE)
    stacked = plain.then(step)
    expected = [plain.read(np.flatnonzero(key == key[n])).mean(axis=0) for n in (900, 7)]
    np.testing.assert_allclose(stacked.read([900, 7]), expected, atol=1e-5)
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(stacked)).read(7)[0], expected[1], atol=1e-5
    )


@pytest.mark.parametrize("step", [steps.Shift(), steps.EarlyMute(), steps.BandPass(), steps.Mute()])
def test_linear_steps_are_operators(step):
    line, numbers = replace(condition(LINE), gain_window=0.0), np.array([3, 40])
    traces = Traces(numbers, LINE.read(numbers), LINE.dt, np.array([0.0, -0.011]))
    operator = step.operator(traces, line)
    assert dot_test(operator) < 1e-10
    expected = step.apply(traces, line).values.real.ravel()
    np.testing.assert_allclose(operator @ traces.values.ravel(), expected, atol=1e-4)


def test_a_picker_gets_gathers_in_each_model_of_a_chain():
    class OnGathers(Spy):
        needs_gathers = True

    spy, start = OnGathers(), earths.gradient_truth()
    keywords = {"registry": macrovel.Registry(spy), "v0": 1800, "method": "dix,focusing"}
    macrovel.run(LINE, start=start, **keywords)
    (first, model), (second, later) = spy.seen
    np.testing.assert_array_equal(model.v, start.v)
    assert later.v.shape != start.v.shape
    assert first.gathers.values.ndim == 3
    assert not np.array_equal(first.gathers.values, second.gathers.values)
    with pytest.raises(macrovel.InputError, match="spy needs a model"):
        macrovel.run(LINE, **keywords)


def test_a_pickers_failure_is_told_as_what_it_is():
    class Refusing(Spy):
        name, gives = "refusing", "slopes"

        def pick(self, line, options, context):
            raise macrovel.InputError("the licence has run out")

    class Unlucky(Refusing):
        def pick(self, line, options, context):
            def lost(numbers):
                raise OSError("the disk is gone")

            return replace(line, line=replace(line.line, reader=lost)).read(0)

    with pytest.warns(UserWarning, match="refusing failed.*licence has run out"):
        result = macrovel.run(LINE, registry=macrovel.Registry(Refusing(), Spy()))
    assert result.record["methods"] == ["focusing"]
    assert not any("few" in note for note in result.record["assumptions"])
    with pytest.raises(macrovel.InputError, match="the disk is gone"):
        macrovel.run(LINE, registry=macrovel.Registry(Unlucky(), Spy()))
