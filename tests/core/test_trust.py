"""Uncertainty, constraints, and refusing to be sure of nothing."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import WavefrontPicks

import earths
import macrovel
from macrovel.data import Line, VelocityGrid
from macrovel.io import write_picks
from macrovel.models import ExtendedModel, GriddedModel
from macrovel.solvers import Penalty, posterior_std


def test_std_is_marginal_over_the_other_blocks():
    base = GriddedModel(VelocityGrid([0, 100], [0, 100], np.full((2, 2), 2000)))
    model = ExtendedModel(base, {"extra": np.zeros(2)})
    matrix = 30 * np.random.default_rng(0).standard_normal((8, 6))
    exact = 1000 * np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix + np.eye(6)))[:4])
    np.testing.assert_allclose(
        posterior_std(model, Penalty(model, matrix)).ravel(), exact, rtol=0.15
    )


def test_std_covers_the_error_and_grows_in_a_gap():
    picks, truth = earths.spoiled(earths.lens_picks()), earths.lens_truth()
    whole, gap = (
        macrovel.run(own, v0=1800).velocity for own in (picks, picks[np.abs(picks.x - 2500) > 600])
    )
    std = replace(whole, v=whole.std)(truth.x[:, None], truth.z)
    assert 0.8 < np.mean(np.abs(whole(truth.x[:, None], truth.z) - truth.v) < 2 * std) < 0.999
    assert replace(gap, v=gap.std)(2500, 800) > 1.5 * replace(whole, v=whole.std)(2500, 800)
    assert whole.seen[:, 10].any()
    assert not whole.seen[:, -1].any()


def test_a_well_tells_what_the_picks_cannot(tmp_path):
    picks, z = earths.lens_picks(), np.arange(300, 1400, 20)
    picks = picks[np.abs(picks.x - 2500) > 900]
    rows = "".join(f"2,5;{depth};{earths.lens_velocity(2500, depth):.0f}\n" for depth in z)
    (tmp_path / "well.csv").write_text("X [km];Z;V\n" + rows)
    picks = earths.spoiled(picks)
    misses = [
        abs(
            macrovel.run(picks, v0=1800, options=options).velocity(2500, 800)
            - earths.lens_velocity(2500, 800)
        )
        for options in (
            {},
            {"constraints.wells": tmp_path / "well.csv", "constraints.well_error": 0.005},
        )
    ]
    assert misses[1] < 40 < misses[0] / 2


def test_the_water_layer_is_kept(command, tmp_path):
    """The water is written into any model, so only the rock shows that the rays went through it."""
    x, rock = (own.ravel() for own in np.mgrid[0:4001:200.0, 100:1301:200.0])
    t0, m_nip = 2 * (200 / 1500 + rock / 2400), 1 / (200 * 1500 + rock * 2400)
    write_picks(tmp_path / "sea.csv", WavefrontPicks(x=x, t0=t0, p=0.0, m_nip=m_nip))
    assert (
        command("run", tmp_path / "sea.csv", "--out", tmp_path / "o", "--water-depth", 200)[0] == 0
    )
    model = macrovel.read_model(tmp_path / "o/velocity.npz")
    assert (model.v[:, model.z < 200] == 1500).all()
    np.testing.assert_allclose(model(2000, np.arange(250, 1400, 50)), 2400, rtol=0.005)


@pytest.mark.parametrize("method", [None, "cdr", "dix"])
def test_noise_gives_no_model(method):
    line = earths.plane_line()
    noise = np.random.default_rng(0).standard_normal((len(line), line.samples))
    noise = np.fft.irfft(
        np.fft.rfft(noise) * np.abs(np.fft.rfft(earths.ricker(0.004 * np.arange(-210, 210))))
    )
    with pytest.raises(macrovel.InputError, match=r"no coherent event|too few picks"):
        macrovel.run(Line.from_array(noise, line.source_x, line.receiver_x, line.dt), method=method)


def test_a_stack_is_refused():
    x, time = np.arange(0, 3000, 12.5), 0.004 * np.arange(400)
    traces = sum(earths.ricker(time - t0 - 1e-4 * x[:, None]) for t0 in (0.4, 0.8))
    for method in (None, "cdr"):
        with pytest.raises(macrovel.InputError, match="stack"):
            macrovel.run(Line.from_array(traces, x, x, 0.004), method=method)


@pytest.mark.parametrize("picker", ["crs", "slopes"])
def test_ground_roll_is_not_picked(picker):
    line, time = earths.plane_line(), 0.004 * np.arange(420)
    roll = sum(
        6 * earths.ricker(time - np.abs(line.offset)[:, None] / v, f)
        for v, f in ((500, 14), (650, 11), (800, 8))
    )
    noisy = Line.from_array(
        line.read(np.arange(len(line))) + roll, line.source_x, line.receiver_x, line.dt
    )
    picks = macrovel.pick(picker, noisy, v0=2000).picks
    assert len(picks) > 50
    assert np.mean(np.abs(picks.rms_velocity / earths.UNIFORM - 1) < 0.1) > 0.97
