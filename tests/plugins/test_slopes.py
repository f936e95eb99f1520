import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import earths
import macrovel
from macrovel.data import Line
from macrovel.testing import dot_test
from macrovel_slopes.operator import SlantStack

TIME = 0.004 * np.arange(420)


@given(st.integers(0, 1000), st.integers(1, 60), st.booleans())
def test_the_adjoint_for_any_layout(seed, samples, rho):
    random = np.random.default_rng(seed)
    y, h, weights = random.uniform(-200, 200, (3, 12))
    slopes = random.uniform(-1e-3, 1e-3, (2, 4))
    slopes[:, 0] = 0
    assert (
        dot_test(SlantStack(y, h.round(-2), samples, 0.004, *slopes, weights=weights, rho=rho))
        < 1e-4
    )


def test_a_plane_stacks_to_a_point_and_comes_back():
    y, h = (part.ravel() for part in np.meshgrid(*[np.arange(-100, 101, 12.5)] * 2))
    traces = earths.ricker(TIME - 0.8 - 2e-4 * y[:, None] + 1e-4 * h[:, None])
    slopes = np.arange(-20, 21) * 5e-5
    plain, filtered = (
        SlantStack(y, h, 420, 0.004, slopes, slopes, rho=rho) for rho in (False, True)
    )
    panels = plain @ traces
    assert np.unravel_index(panels.argmax(), panels.shape) == (24, 18, 200)
    assert panels.max() == pytest.approx(y.size, rel=0.07)
    assert (
        np.corrcoef((plain.H @ (filtered @ traces))[y.size // 2], traces[y.size // 2])[0, 1] > 0.99
    )


def on_planes(picks):
    """For each pick, its nearest plane and the errors of its time and slopes."""
    times = np.array([earths.plane_time(picks.xs, picks.xr, *plane) for plane in earths.PLANES])
    which = np.abs(times - picks.t).argmin(axis=0)
    plane = np.array(earths.PLANES)[which].T
    at, source, receiver = (
        earths.plane_time(picks.xs + a, picks.xr + b, *plane)
        for a, b in ((0, 0), (0.1, 0), (0, 0.1))
    )
    return (
        which,
        picks.t - at,
        np.array([picks.ps - 10 * (source - at), picks.pr - 10 * (receiver - at)]),
    )


def subset(line, rows, extra=0.0):
    return Line.from_array(
        line.read(rows) + extra, line.source_x[rows], line.receiver_x[rows], line.dt
    )


@pytest.mark.parametrize("survey", ["regular", "rho", "coarse", "irregular"])
def test_picks_of_planes(survey):
    line = earths.plane_line(0.3)
    keep = {
        "coarse": line.source_x % 200 == 0,
        "irregular": (np.random.default_rng(0).random(len(line)) < 0.7)
        & (line.source_x % 350 > 50),
    }.get(survey, np.ones(len(line), bool))
    picks = macrovel.pick(
        "slopes", subset(line, np.flatnonzero(keep)), options={"slopes.rho": survey == "rho"}
    ).picks
    which, time, slopes = on_planes(picks)
    assert np.bincount(which).min() > 20
    assert np.abs(time).max() < 0.01, "a pick lies on an alias, noise or the direct wave"
    assert np.percentile(np.abs(slopes), 80) < 5e-6
    assert np.mean(np.abs(slopes) < 3 * picks.sigma_ps) > 0.93


def test_surface_waves_and_noise_give_no_picks():
    line = earths.plane_line(noise=0.5, planes=())
    distance = np.abs(line.offset)[:, None]
    waves = 3 * earths.ricker(TIME - 0.3 - distance / 3000) + 3 * earths.ricker(
        TIME - distance / 600, 10
    )
    with pytest.raises(macrovel.InputError, match="no coherent event"):
        macrovel.pick("slopes", subset(line, np.arange(len(line)), waves), v0=earths.UNIFORM)


@pytest.mark.parametrize(("strength", "remove"), [(0.8, False), (0.2, True)])
def test_diffractions_that_cross_reflections(strength, remove):
    line = earths.plane_line(0.02)
    time = (
        np.hypot(line.source_x - 1000, 600) + np.hypot(line.receiver_x - 1000, 600)
    ) / earths.UNIFORM
    line = subset(line, np.arange(len(line)), strength * earths.ricker(TIME - time[:, None]))
    picks = macrovel.pick("slopes", line, options={"slopes.remove_reflections": remove}).picks
    x, z, _ = picks.in_uniform_earth()
    diffracted = np.hypot(x - 1000, z - 600) < 60
    assert diffracted.sum() > 30
    assert (diffracted.mean() > 0.5) == remove


def test_a_family_surrounds_each_event():
    line = earths.plane_line()
    single, family = (
        macrovel.pick("slopes", line, options={"slopes.family": f}).picks for f in (False, True)
    )
    np.testing.assert_allclose(family.ps.reshape(-1, 5).mean(axis=1), single.ps, atol=1e-12)
    np.testing.assert_allclose(family.ps[1::5] - single.ps, single.sigma_ps)


def test_the_stack_has_the_reflections_at_their_zero_offset_times():
    sections = macrovel.pick("slopes", earths.plane_line()).sections
    stack, column = sections["stack"], np.searchsorted(sections["stack"].x, 900)
    for plane in earths.PLANES:
        sample = round(
            2 * earths.plane_distance(stack.x[column], *plane) / earths.UNIFORM / stack.dt
        )
        assert abs(stack.values[column, sample - 20 : sample + 21].argmax() - 20) <= 1
        assert sections["coherence"].values[column, sample] > 0.7
