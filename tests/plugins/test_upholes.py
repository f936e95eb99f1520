"""Shots under the weathering, with first arrivals by Fermat's principle."""

from dataclasses import replace

import numpy as np
import pytest
import segyio
from macrovel.kinematics.first_arrivals.near_surface import some_shots
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks

import earths
import macrovel
from macrovel.data import ConditionedLine, Line
from macrovel.hooks import Context
from macrovel_near_surface.layer import vertical_time

REGISTRY = macrovel.Registry()
SLOW, FAST, DEPTH = 600.0, 2000.0, 30.0
STATIONS = 25.0 * np.arange(61)
SOURCE, RECEIVER = np.array(
    [(s, r) for s in STATIONS[::2] for r in STATIONS if 0 < abs(r - s) <= 500]
).T


def thickness(x):
    return 14 + 6 * np.sin(x / 300)


def uphole(x):
    return thickness(x) / SLOW + (DEPTH - thickness(x)) / FAST


def first_arrivals():
    short, h = np.linspace(0, 25, 200)[:, None], thickness(RECEIVER)
    paths = (
        np.hypot(np.abs(RECEIVER - SOURCE) - short, DEPTH - h) / FAST + np.hypot(short, h) / SLOW
    )
    t = paths.min(axis=0) + np.random.default_rng(0).normal(0, 0.001, h.size)
    return FirstArrivalPicks(xs=SOURCE, xr=RECEIVER, t=t, source_depth=DEPTH, sigma_t=0.001)


def designed(times, facts, **options):
    """Return the shift less the true one to the floating datum, the layer, and the context."""
    traces, zero = np.zeros((SOURCE.size, 8)), 0 * SOURCE
    raw = Line.from_array(traces, SOURCE, RECEIVER, 0.004, source_depth=DEPTH, uphole_time=times)
    axes = {"dt": 0.004, "samples": 8, "band": (10, 60), "period": 0.025, "gain_window": 0}
    line = ConditionedLine(line=raw, shift=zero, mute=zero, facts=facts, **axes)
    processor, context = REGISTRY.get("processor", "near-surface"), Context(registry=REGISTRY)
    assert processor.applies(line, processor.options(**options), context)
    facts = processor.design(line, processor.options(**options), context).facts
    layer, shift = facts["near-surface"], facts["floating-datum"][0]["shift"]
    rise = 2 * DEPTH - layer.floating.depth(SOURCE) - layer.floating.depth(RECEIVER)
    return shift - (rise / FAST - uphole(RECEIVER)), layer, context


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_upholes_mend_the_statics_and_the_weathering():
    facts = {"first-arrivals": first_arrivals()}
    times = uphole(SOURCE).round(3) + 0.02 * (SOURCE == 700)  # one is misread
    error, layer, context = designed(times, facts)
    assert rms(error) < 0.001
    assert rms(designed(times, facts, upholes=False)[0]) > 0.002
    x = STATIONS[4:-4]
    found = vertical_time(layer.model, x, layer.ground.depth(x), np.full(x.size, DEPTH))
    assert rms(found - uphole(x)) < 0.001  # the noise of the picks
    assert "uphole times of 31 shots" in " ".join(context.assumptions)


def test_upholes_alone_give_statics_and_impossible_ones_are_left_out():
    error, _, context = designed(np.where(SOURCE == 500, 0.9, uphole(SOURCE)), {})
    assert rms(error) < 0.0005
    assert "1 of 31 shots are not used" in context.warnings[0]


def test_uphole_times_are_read(tmp_path):
    path = earths.write_line(tmp_path / "line.sgy", earths.plane_line())
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header in file.header:
            header.update({segyio.TraceField.SourceUpholeTime: 23})
    assert macrovel.read_line(path).uphole_time == pytest.approx(0.023)


@pytest.mark.parametrize("numbers", [None, 7.0, SOURCE / 50])
def test_shots_are_thinned_evenly_however_they_are_numbered(numbers):
    kept = some_shots(replace(first_arrivals(), shot=numbers), 2)
    np.testing.assert_array_equal(np.unique(kept.xs), np.arange(0, 1501, 250))
