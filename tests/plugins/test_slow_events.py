"""Waves that are no primaries: kept out of the picks, and named by the verdict."""

from types import SimpleNamespace

import numpy as np
import pytest
from macrovel.kinematics import SlopePicks

import macrovel
from earths import ricker
from macrovel.data import Line, VelocityGrid
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_moveout.screening import primaries
from macrovel_moveout.tracking import likeness
from macrovel_verdicts import waves

VELOCITY = 2000.0
DEPTHS = np.arange(600, 1700, 100.0)


def kept(excess, coherence):
    """Which events of five gathers stay, if the model is too fast for each by its `excess`."""
    x, event = (own.ravel() for own in np.meshgrid(100.0 * np.arange(5), np.arange(DEPTHS.size)))
    z, half = DEPTHS[event], np.full(x.size, 500.0)
    time = 2 * np.hypot(z, half) / VELOCITY
    slope = 2 * half / (time * (VELOCITY * (1 - excess[event])) ** 2)
    picks = SlopePicks(xs=x - half, xr=x + half, t=time, ps=-slope, pr=slope, sigma_ps=slope / 100)
    found = {"x": x, "event": event, "z": z, "half_offset": half, "time": z / 50}
    found |= {"moveout": 2 * excess[event] * half / z, "error": 0.004 * half / z}
    found["coherence"] = np.broadcast_to(coherence, DEPTHS.size)[event]
    return primaries(picks, found, 100.0)[x == 200]


def test_an_event_that_is_slower_than_those_above_and_below_is_dropped():
    slow = DEPTHS == 1100
    np.testing.assert_array_equal(kept(0.02 * slow, np.where(slow, 0.6, 0.95)), ~slow)
    np.testing.assert_array_equal(kept(0.02 * slow, 0.75), ~slow)


def test_events_under_slow_rock_stay():
    assert kept(0.02 * (DEPTHS >= 1100) * 1100 / DEPTHS, 0.75).all()
    assert kept(0.015 * (DEPTHS == 1100), 0.95).all()


def test_offsets_that_a_multiple_crosses_are_unlike_the_stack():
    samples = np.arange(100.0)
    values = np.tile(np.exp(2j * np.pi * samples / 12 - ((samples - 50) / 8) ** 2), (12, 1))
    values[9:] += 2 * np.exp(2j * np.pi * samples / 12 - ((samples - 58) / 4) ** 2 + 2j)
    alike = likeness(values.astype(np.complex64), np.full(12, 50.0), np.hanning(23))
    assert alike[:9].min() > 0.95
    assert alike[9:].max() < 0.85


@pytest.mark.parametrize("share", [0.05, 0.3])
def test_picks_on_surface_waves_are_named(share):
    offset = np.linspace(200, 1500, 100)
    surface = np.arange(100) < 100 * share
    time = np.where(surface, offset / 600, np.hypot(1.0, offset / VELOCITY))
    slope = np.where(surface, 1 / 650, offset / time / VELOCITY**2)
    picks = SlopePicks(xs=0 * offset, xr=offset, t=time, ps=-slope, pr=slope)
    model = VelocityGrid([0, 1500], [0, 1000], np.full((2, 2), VELOCITY))
    found = list(waves.surface_waves(SimpleNamespace(picks=picks, line=None, velocity=model)))
    assert [text[:47] for _, text in found] == (share > 0.2) * [
        "30 % of the picks lie on surface waves of about"
    ]


@pytest.mark.parametrize("floor", [0.0, 0.45])
def test_a_reverberation_is_named_with_its_period(floor):
    random, time = np.random.default_rng(0), 0.004 * np.arange(700)
    beds = random.standard_normal((60, time.size))
    echoes = sum((n + 1) * (-floor) ** n * ricker(time[:300] - 0.1 - 0.14 * n) for n in range(7))
    traces = np.array([np.convolve(own, echoes)[: time.size] for own in beds])
    line = Line.from_array(traces, np.zeros(60), 25.0 * np.arange(1, 61), 0.004)
    spectrum = macrovel.Registry().get("processor", "spectrum")
    measured = waves.reverberation(process(line, [spectrum], lambda own: own.options(), Context()))
    found = list(waves.ringing(measured))
    assert len(found) == (floor > 0)
    assert all("after 140 ms" in text for _, text in found)
