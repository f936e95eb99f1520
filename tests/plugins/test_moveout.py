from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import earths
import macrovel
from earths import condition
from macrovel.data import DepthImage, Line, VelocityGrid
from macrovel.hooks import Context
from macrovel_kirchhoff.maps import StationMaps
from macrovel_moveout.bedding import bedding_of
from macrovel_moveout.demigration import Elements, demigrate
from macrovel_moveout.tracking import follow

REGISTRY = macrovel.Registry()
PERIOD = 0.05


def picked(line, model):
    imager, picker = REGISTRY.get("imager", "kirchhoff"), REGISTRY.get("picker", "moveout")
    context = Context(start=model)
    line = replace(line, gathers=imager.gathers(line, model, imager.options(), context))
    return picker.pick(line, picker.options(), context)


def gradient(factor):
    z = np.array([0, 3000.0])
    return VelocityGrid([-2000, 6000], z, factor * np.tile(earths.V0 + earths.GRADIENT * z, (2, 1)))


def ray_time(source, receiver, bed):
    """By Fermat's principle, over the closed-form times to the points of a folded bed."""
    x = (source + receiver)[:, None] / 2 + np.linspace(-500, 500, 501)
    z = (450, 800, 1200)[bed] + (bed - 0.5) * 70 * np.sin(x / 700)
    return sum(earths.gradient_time(x, z, end[:, None]) for end in (source, receiver)).min(axis=1)


@cache
def folded_line():
    source, offset = np.meshgrid(np.arange(0, 3501, 50.0), np.arange(50, 1601, 25.0), indexing="ij")
    source, receiver, time = source.ravel(), (source - offset).ravel(), 0.004 * np.arange(420)
    traces = sum(earths.ricker(time - ray_time(source, receiver, k)[:, None]) for k in range(3))
    traces += 0.1 * np.random.default_rng(0).standard_normal(traces.shape)
    return condition(Line.from_array(traces, source, receiver, 0.004))


@pytest.mark.parametrize("factor", [1.0, 0.95, 1.05])
def test_demigrated_picks_are_those_of_rays_whatever_the_model(factor):
    picks = picked(folded_line(), gradient(factor)).picks
    times = np.array([ray_time(picks.xs, picks.xr, bed) for bed in range(3)])
    bed, rows = np.abs(times - picks.t).argmin(axis=0), np.arange(len(picks))
    assert np.bincount(bed).min() > 30
    assert np.percentile(np.abs(times[bed, rows] - picks.t), 99) < 0.1 * PERIOD
    for name, step in (("ps", (5, 0)), ("pr", (0, 5))):
        late, early = (
            np.array([ray_time(*(picks.stations + side * np.array(step)).T, k) for k in range(3)])
            for side in (1, -1)
        )
        error = getattr(picks, name) - (late - early)[bed, rows] / 10
        # Across a Fresnel zone of 400 m, that is a tenth of a period.
        assert np.percentile(np.abs(error), 95) < 0.1 * PERIOD / 400
        assert abs(np.median(error[bed == 0])) < 8e-7  # shallow picks are the first to be biased


@given(st.floats(-0.5, 0.5), st.floats(50, 600), st.floats(500, 1200))
def test_a_flat_gather_demigrates_to_the_reflection_of_a_plane(dip, half, z):
    def traveltime(station, x, z):
        return np.hypot(x - station, z) / earths.UNIFORM

    rays = demigrate(Elements(*np.array([[0.0], [z], [dip], [half], [0.0]])), traveltime, 20.0)
    assert rays.found.all()
    assert rays.t == pytest.approx(earths.plane_time(rays.xs, rays.xr, z, np.arctan(dip)), abs=1e-5)


def test_the_maps_give_the_closed_form_times():
    maps = StationMaps(gradient(1.0), 0.0, 3000.0, 1500.0, 800.0, 1500.0, None)
    station, lag, z = (
        np.random.default_rng(0).uniform([0, -700, 100], [3000, 700, 1400], (200, 3)).T
    )
    exact = earths.gradient_time(station + lag, z, station)
    np.testing.assert_allclose(maps(station, station + lag, z), exact, atol=2e-4)


def test_stretch_of_interfering_beds_is_not_taken_for_moveout():
    from scipy.signal import hilbert

    time, stretch = np.arange(200.0), np.linspace(1, 1.4, 12)[:, None]
    beds = [(100, 1.0), (104, -0.7), (113, 0.6)]
    gather = sum(size * earths.ricker((time - at) / stretch, 1 / 13) for at, size in beds)
    values = hilbert(gather).astype(np.complex64)
    peaks = np.abs(gather).argmax(axis=1)
    times = follow(values, values == values, np.full((1, 12), 103.0), np.hanning(31), 3)[0][0]
    assert np.ptp(peaks) >= 1
    assert np.ptp(times) < 0.25


def test_the_bedding_has_the_dip_and_breaks_at_a_fault():
    x, z = 20.0 * np.arange(200), 5.0 * np.arange(300)
    age = z - 0.2 * x[:, None] + 18 * (x[:, None] > 2500)
    image = DepthImage(x, 5.0, np.sin(2 * np.pi * age / 60)[:, None])
    bedding = bedding_of(image, 100.0, np.reshape(np.meshgrid(x[:150:5], z[::20]), (2, -1)))
    assert np.abs(bedding.dip[-1]).max() < 0.05  # beyond the picks
    quiet, fault = (np.abs(bedding.x - at).argmin() for at in (1000, 2500))
    np.testing.assert_allclose(bedding.dip[quiet, 5:-5], 0.2, atol=0.02)
    assert bedding.continuity[quiet, 5:-5].min() > 0.95
    assert bedding.continuity[fault, 5:-5].max() < 0.75


def test_noise_gives_too_few_picks_to_invert():
    line = folded_line().line
    noise = np.random.default_rng(1).standard_normal((len(line), line.samples))
    line = condition(Line.from_array(noise, line.source_x, line.receiver_x, line.dt))
    assert len(picked(line, gradient(1.0)).picks) < 20
