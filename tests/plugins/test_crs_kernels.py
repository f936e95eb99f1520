"""The vectorised scans against plain interpolation, also where a surface leaves the record."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from macrovel.kinematics import taper

from macrovel_crs.scans import OFFSET_FLAT, beams, velocity_panels
from macrovel_crs.surface import select, stack_along, traveltime
from macrovel_picking import Gather

DT = 0.004
gathers = given(st.integers(0, 99), st.integers(3, 40), st.integers(20, 60), st.integers(1, 4))


def noise(seed, count, samples):
    random = np.random.default_rng(seed)
    traces = random.standard_normal((count, 2 * samples), np.float32).view(np.complex64)
    midpoint, half = np.sort(random.uniform(-50, 50, count)), random.uniform(0, 150, count)
    return Gather(traces, midpoint, half, DT, 0.04)


def along(gather, times):
    """Each trace's values at ``times[trace, ...]``."""
    axis = DT * np.arange(gather.traces.shape[1])
    return np.array(
        [np.interp(t, axis, v, 0, 0) for t, v in zip(times, gather.traces, strict=True)]
    )


@gathers
def test_beams(seed, count, samples, stride):
    gather, slopes = noise(seed, count, samples), np.linspace(-3e-3, 4e-3, 9)
    time = DT * np.arange(0, samples, stride)
    aperture = 60 + 100 * time
    values = along(gather, time[:, None] + 2 * gather.midpoint[:, None, None] * slopes)
    weights = np.vectorize(taper)(gather.midpoint[:, None] / aperture, 0.2)[..., None]
    mean, energy = ((weights * v).sum(0) / weights.sum(0) for v in (values, np.abs(values) ** 2))
    strength, semblance = beams(gather, 0.0, slopes, aperture, stride)
    np.testing.assert_allclose(strength, np.abs(mean) ** 2, atol=1e-4)
    np.testing.assert_allclose(semblance * energy, np.abs(mean) ** 2, atol=1e-4)


@gathers
def test_velocity_panels(seed, count, samples, stride):
    gather, time = noise(seed, count, samples), DT * np.arange(0, samples, stride)
    trials, reach = np.outer(1 - time, np.linspace(1500, 4000, 7) ** -2), 100 + 900 * time
    moveout = 4 * gather.half_offset[:, None, None] ** 2 * trials
    values = along(gather, np.sqrt(time[:, None] ** 2 + moveout))
    weights = np.vectorize(taper)(gather.half_offset[:, None] / reach, OFFSET_FLAT)[..., None]
    coherent = np.abs((weights * values).sum(0)) ** 2
    total = weights.sum(0) * (weights * np.abs(values) ** 2).sum(0)
    coherent, total = (part[1:-2] + part[2:-1] + part[3:] for part in (coherent, total))
    chance = ((weights**2).sum(0) / (weights.sum(0) ** 2 + 1e-30))[2:-1]
    expected = np.where(total > 0, coherent / (total + 1e-30) - chance, 0)
    found = velocity_panels(gather, np.zeros(1), 60.0, trials, reach, stride)
    np.testing.assert_allclose(found[0, 2:-1], expected, atol=1e-3)


@gathers
def test_stack_along(seed, count, samples, choice):
    gather, operator = noise(seed, count, samples), choice % 3
    traces, window = select(gather, 0.0, 60.0, 200.0)
    events = np.array([[0, t0, 1e-4, 1e-6, 4e-6, 1e-9, 1e-12] for t0 in (0.02, 0.1, 0.2, 1.0)])
    times = [[traveltime(event, *place, operator) for event in events] for place in window[1:].T]
    values, weights = along(gather, times), window[0] / (window[0].sum() + 2)
    mean, energy = stack_along(gather, events, traces, window, operator)
    np.testing.assert_allclose(mean, weights @ values, atol=1e-4)
    np.testing.assert_allclose(energy, weights @ np.abs(values) ** 2, atol=1e-4)
