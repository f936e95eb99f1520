"""The final image keeps relative amplitudes and zero phase, in depth and in time."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

import earths
import macrovel
from macrovel.data import Delivery, Line, MapFrame, VelocityGrid
from macrovel.hooks import Context
from macrovel_kirchhoff.final import final_images
from macrovel_kirchhoff.options import KirchhoffOptions

V0, GRADIENT, DT = 2000.0, 0.3, 0.004
DEPTHS, CONTRASTS = (500.0, 800.0, 1150.0), (0.1, -0.05, 0.15)
MODEL = VelocityGrid([0, 4000], [0, 2000], [[V0, V0 + 2000 * GRADIENT]] * 2)


def coefficient(contrast, sine):
    """That of a rise of velocity by a share, at constant density."""
    cosine, refracted = np.sqrt(1 - sine**2), np.sqrt(1 - ((1 + contrast) * sine) ** 2)
    return ((1 + contrast) * cosine - refracted) / ((1 + contrast) * cosine + refracted)


def reflection(offset, depth, contrast, point):
    """Return the time and the amplitude in the gradient, by ray theory."""
    v = V0 + GRADIENT * depth
    p = np.linspace(1e-7, 0.8 / v, 2000)
    top, bottom = np.sqrt(1 - (p * V0) ** 2), np.sqrt(1 - (p * v) ** 2)
    x = 2 * (top - bottom) / (GRADIENT * p)
    time = 2 / GRADIENT * np.log(v * (1 + top) / (V0 * (1 + bottom)))
    size = coefficient(contrast, p * v) * V0 / top / np.sqrt(np.gradient(x, p))
    size *= np.sqrt(p / x) if point else 1
    return np.interp(offset, x, time), np.interp(offset, x, size)


@cache
def level_line(point=True, phase=0.0):
    """A streamer over level beds. Its wavelet is a Ricker's, rotated by a `phase` in degrees."""
    source, offset = np.meshgrid(np.arange(1200, 3801, 50.0), np.arange(50, 1351, 25.0))
    source, offset, t = source.ravel(), offset.ravel(), DT * np.arange(380)
    direct = np.sqrt(V0 / offset) / (np.sqrt(V0 * offset) if point else 1)
    events = [(2 / GRADIENT * np.arcsinh(GRADIENT * offset / (2 * V0)), direct)]
    events += [reflection(offset, *bed, point) for bed in zip(DEPTHS, CONTRASTS, strict=True)]
    traces = sum(size[:, None] * earths.ricker(t - time[:, None]) for time, size in events)
    traces = (signal.hilbert(traces) * np.exp(1j * np.radians(phase))).real
    return Line.from_array(traces, source, source - offset, DT).with_cdps()


def imaged(line, model=MODEL, **options):
    frame = MapFrame(cdp=line.frame.cdp)
    conditioned = earths.condition(line, context=Context())
    delivery = Delivery(velocity=model, frame=frame, line=conditioned, stripped=model)
    return final_images(delivery, KirchhoffOptions(**options), Context())


def event(values, step, place, reach=5):
    """Return the analytic signal at the envelope's peak near a depth or a time, and where it is."""
    analytic = signal.hilbert(signal.resample_poly(values, 8, 1, axis=-1))
    first = round(8 * (place / step - reach))
    near = analytic[..., first : first + 16 * reach]
    peak = np.abs(near).argmax(axis=-1)[..., None]
    return np.take_along_axis(near, peak, axis=-1)[..., 0], step * (first + peak[..., 0]) / 8


def middle(image):
    return image.values[np.abs(image.x - 2200) < 200].mean(axis=0)


@pytest.fixture(scope="module")
def products():
    return imaged(level_line(True, 70.0))


def strengths(image):
    found = np.array([event(middle(image), image.dz, depth)[0] for depth in DEPTHS])
    return np.abs(found) * np.sign(found.real) / coefficient(np.array(CONTRASTS), 0.0)


def test_reflectors_keep_their_ratios_and_signs_at_zero_phase(products):
    image = products["image"]
    np.testing.assert_allclose(strengths(image), strengths(image).mean(), rtol=0.08)
    for depth, contrast in zip(DEPTHS, CONTRASTS, strict=True):
        peak, place = event(middle(image), image.dz, depth)
        assert abs(np.angle(peak * np.sign(contrast), deg=True)) < 15
        assert place == pytest.approx(depth, abs=5)
    assert "point source" in image.notes["gain"]
    assert image.notes["phase"] == "zero, as shaped on the direct wave"


def test_a_line_source_is_told_from_a_point_and_the_phase_can_be_rotated():
    image = imaged(level_line(False), time_migration=False, phase=40)["image"]
    assert "line source" in image.notes["gain"]
    assert np.angle(event(middle(image), image.dz, DEPTHS[2])[0], deg=True) == pytest.approx(
        40, abs=10
    )
    np.testing.assert_allclose(strengths(image), strengths(image).mean(), rtol=0.08)


def test_the_image_is_even_down_to_a_third_of_the_fold(products):
    line, image = level_line(True, 70.0), products["image"]
    for depth in DEPTHS:
        unmuted = np.abs(line.offset) < 2 * depth * np.tan(np.radians(28))
        fold = np.bincount(line.geometry.midpoint_bins[1], unmuted)
        size = np.abs(event(image.values, image.dz, depth)[0])[fold >= fold.max() / 3]
        np.testing.assert_allclose(size, np.median(size), rtol=0.2)


def test_amplitudes_follow_the_reflection_coefficient(products):
    gathers = products["angle-gathers"]
    live = (gathers.offsets >= 3) & (gathers.offsets <= 30)
    ratios = []
    for depth, contrast in zip(DEPTHS, CONTRASTS, strict=True):
        found = event(middle(gathers)[live], gathers.dz, depth)[0].real
        ratios.append(found / coefficient(contrast, np.sin(np.radians(gathers.offsets[live]))))
    np.testing.assert_allclose(ratios, np.median(ratios), rtol=0.15)
    near, far = (strengths(products[f"stack-{name}"])[0] for name in ("near", "far"))
    rise = coefficient(CONTRASTS[0], np.sin(np.radians([7, 30])))
    assert far / near == pytest.approx(rise[1] / rise[0], rel=0.1)


def test_the_time_migration_has_the_vertical_times_and_the_same_amplitudes(products):
    section, image = products["time-migration"], products["image"]
    for depth in DEPTHS:
        vertical = 2 / GRADIENT * np.log1p(GRADIENT * depth / V0)
        peak, time = event(middle(section), section.dt, vertical)
        assert time == pytest.approx(vertical, abs=DT)
        assert peak.real == pytest.approx(event(middle(image), image.dz, depth)[0].real, rel=0.1)


def test_flattening_restores_what_a_wrong_model_loses(products):
    wrong, line = replace(MODEL, v=1.035 * MODEL.v), level_line(True, 70.0)
    far = {}
    for flatten in (False, True):
        gathers = imaged(line, wrong, flatten=flatten, time_migration=False)["angle-gathers"]
        far[flatten] = np.ptp(event(middle(gathers)[[2, 10]], gathers.dz, 1.035 * DEPTHS[1])[1])
    assert far[False] > 7
    assert far[True] < far[False] / 3


def test_a_burst_of_noise_leaves_no_swing(products):
    line = level_line(True, 70.0)
    traces = line.read(np.arange(len(line)))
    loud = np.argmin(np.hypot(line.midpoint - 2200, line.offset + 400))
    traces[loud] += (
        1000 * np.abs(traces[loud, 150:]).max() * earths.ricker(DT * np.arange(380) - 0.9)
    )
    noisy = imaged(replace(line, reader=traces.__getitem__), time_migration=False)["image"]
    assert np.abs(noisy.values - products["image"].values).max() < 0.1 * noisy.values.max()


def test_the_verdict_is_the_same_with_any_gain(line_file):
    model = VelocityGrid([-2000, 3000], [0, 2000], np.full((2, 2), 2100.0))
    gains = ({}, {"conditioning.gain_window": 0}, {"processing.skip": "gain"})
    with pytest.warns(UserWarning, match="too fast"):
        usual, *others = (macrovel.check(line_file, model, options=own).record for own in gains)
    assert usual["verdict"] == "doubtful"
    for record in others:
        assert (record["reasons"], record["flatness"]) == (usual["reasons"], usual["flatness"])
