"""The model does not depend on how the same line is laid out."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as some

import earths
import forms
import macrovel
from macrovel.data import Line, VelocityGrid

X, Z = np.linspace(0, 1800, 19), np.linspace(0, 1100, 12)


@pytest.fixture(scope="module")
def reference():
    model = macrovel.run(earths.plane_line(), method="cdr").velocity
    return VelocityGrid(X, Z, model(X[:, None], Z))


@settings(max_examples=3)
@given(some.integers(0, 99), some.floats(-1e5, 1e5), some.sampled_from([1, -1]))
@example(1, 12345.6, -1)
def test_order_shift_and_mirror(reference, seed, shift, sign):
    line = earths.plane_line()
    order = np.random.default_rng(seed).permutation(len(line))
    stations = (shift + sign * x[order] for x in (line.source_x, line.receiver_x))
    model = macrovel.run(
        Line.from_array(line.read(order), *stations, line.dt), method="cdr"
    ).velocity
    assert replace(reference, v=model(shift + sign * X[:, None], Z)).error(reference) < 0.05


def test_relief_and_dead_traces(reference, tmp_path):
    path = forms.on_hills(forms.clean(earths.plane_line()), 60, earths.UNIFORM).write(
        tmp_path / "hills"
    )
    result = macrovel.run(path, method="cdr", v0=2000)
    assert result.velocity.error(reference) < 1
    assert any("elevation of 300" in note for note in result.record["assumptions"])
