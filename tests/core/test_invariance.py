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


def test_relief_and_dead_traces(reference):
    flat, random = earths.plane_line(), np.random.default_rng(0)
    source, receiver = (x + 30j * np.sin(x / 420) for x in (flat.source_x, flat.receiver_x))
    time = flat.dt * np.arange(flat.samples)
    traces = 8 * earths.ricker(time - np.abs(receiver - source)[:, None] / earths.UNIFORM)
    for depth, dip in earths.PLANES:
        # In the plane of x + i height, the source's mirror image in the reflector.
        image = np.exp(-2j * dip) * np.conj(source + 1j * depth) - 1j * depth
        traces += earths.ricker(time - np.abs(receiver - image)[:, None] / earths.UNIFORM)
    traces += 0.1 * random.standard_normal(traces.shape)
    traces[random.random(len(traces)) < 0.05] = 0
    heights = {"source_elevation": 300 + source.imag, "receiver_elevation": 300 + receiver.imag}
    line = Line.from_array(traces, source.real, receiver.real, flat.dt, **heights)
    model = macrovel.run(line, method="cdr", v0=2000).velocity
    lowered = Z + model.arrays["datum"] - 300
    assert replace(reference, v=model(X[:, None], lowered)).error(reference) < 1


def test_a_flat_datum_undoes_vertical_shifts(reference, tmp_path):
    path = forms.on_hills(forms.clean(earths.plane_line()), 60, earths.UNIFORM).write(
        tmp_path / "hills"
    )
    # No wave travels as these shifted first arrivals do, so they say nothing of the earth.
    options = {"conditioning.datum": 300, "processing.skip": "first-breaks"}
    result = macrovel.run(path, method="cdr", v0=2000, options=options)
    assert result.velocity.error(reference) < 1
    assert any("elevation of 300" in note for note in result.record["assumptions"])
