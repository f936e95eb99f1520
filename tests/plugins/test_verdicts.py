"""Spoilt inputs get a verdict that names their cause, and sound ones get none."""

from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel.data import DepthImage, Line, Result, VelocityGrid
from macrovel_verdicts import earth, gathers
from macrovel_verdicts.corrected import is_nmo_corrected

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FOOT = 0.3048


def noisy():
    return earths.spoiled(earths.lens_picks())


def with_multiples(picks):
    """Half of the late picks keep the stacking velocity of half their time."""
    late = (picks.t0 > 1.2) & (np.arange(len(picks)) % 2 == 0)
    return replace(picks, m_nip=np.where(late, 2 / (picks.t0 * 1950**2), picks.m_nip))


SPOILT = {
    "One-way times": lambda own: (replace(own, t0=own.t0 / 2), earths.V0),
    "Check --v0": lambda own: (own, 2300),
    "--units feet": lambda own: (
        replace(own, x=own.x / FOOT, p=own.p * FOOT, m_nip=own.m_nip * FOOT**2),
        None,
    ),
    "multiples": lambda own: (with_multiples(own), earths.V0),
    "too few reflectors": lambda own: (own[own.t0 > 1.3], earths.V0),
}


def test_sound_picks_are_good():
    record = macrovel.run(noisy(), v0=earths.V0).record
    assert (record["verdict"], record["reasons"]) == ("good", [])


@pytest.mark.parametrize("cause", SPOILT)
def test_the_cause_is_named(cause):
    picks, v0 = SPOILT[cause](noisy())
    record = macrovel.run(picks, v0=v0).record
    assert record["verdict"] != "good"
    assert cause in " ".join(record["reasons"])


@pytest.mark.parametrize("unit", [1, FOOT])
def test_a_well_in_feet_is_named(tmp_path, unit):
    z = np.arange(100.0, 1800, 25)
    rows = np.column_stack([4000 + 0 * z, z / unit, earths.lens_velocity(4000, z)])
    np.savetxt(tmp_path / "well.csv", rows, delimiter=",", header="x,z,v", comments="")
    options = {"constraints.wells": tmp_path / "well.csv"}
    reasons = macrovel.run(noisy(), v0=earths.V0, options=options).record["reasons"]
    assert "depths are in feet" in reasons[0] if unit == FOOT else not reasons


def test_residuals_are_given_in_milliseconds_and_by_offset():
    picks = earths.gradient_slopes(600)[0]
    offset, opening = np.abs(picks.xr - picks.xs), picks.pr - picks.ps
    # Slopes that fall behind as the angle grows, as anisotropy makes them.
    less = 0.2 * opening * (offset / picks.t / 2000) ** 2
    picks = replace(picks, pr=picks.pr - less / 2, ps=picks.ps + less / 2)
    record = macrovel.run(picks, method="raypath", v0=earths.V0).record
    found = record["resolved"]["uncertainty"]
    assert found["near_offsets_percent"] > found["middle_offsets_percent"] > 0
    assert found["far_offsets_percent"] < 0
    assert 0.2 < found["residual_ms"] < 5


@pytest.mark.parametrize(("excess", "word"), [(0, ""), (0.08, "bend down"), (-0.08, "bend up")])
def test_gathers_give_the_error_of_velocity_whatever_their_noise(excess, word):
    x, offsets, z = np.arange(30) * 50.0, np.linspace(100, 1500, 8), np.arange(300) * 5.0
    beds = np.arange(400, 1400, 130.0)[:, None, None]
    depth = np.sqrt(beds**2 + ((1 + excess) ** 2 - 1) * (offsets[:, None] / 2) ** 2)
    noise = 0.4 * np.random.default_rng(0).standard_normal((x.size, offsets.size, z.size))
    image = DepthImage(x, 5.0, earths.ricker((z - depth) / 1000).sum(axis=0) + noise, offsets)
    found = gathers.flatness_by_depth(image, VelocityGrid([0, 1], [0, 1], np.ones((2, 2))))
    np.testing.assert_allclose(found["too_fast_percent"][3:6], 100 * excess, atol=1)
    reasons = [reason for _, reason in gathers.findings(found)]
    assert word in reasons[0] if word else not reasons


def test_the_noise_between_few_strong_reflectors_is_not_taken_for_bent_events():
    x, z = np.arange(-600, 2401, 50.0), np.arange(0, 1501, 25.0)
    trusted = np.tile(z < 800, (x.size, 1))  # which makes the cells small
    model = VelocityGrid(x, z, np.full(trusted.shape, earths.UNIFORM), arrays={"trusted": trusted})
    assert macrovel.check(earths.plane_line(), model).record["reasons"] == []


def test_gathers_of_noise_are_unusable():
    noise = np.random.default_rng(0).standard_normal((30, 8, 300))
    image = DepthImage(np.arange(30) * 50.0, 5.0, noise, np.linspace(100, 1500, 8))
    found = gathers.flatness_by_depth(image, VelocityGrid([0, 1], [0, 1], np.ones((2, 2))))
    assert [grade for grade, _ in gathers.findings(found)] == ["unusable"]


def test_nmo_corrected_gathers_are_told_from_raw_ones_and_from_hum():
    raw, time = earths.plane_line(), 0.004 * np.arange(420)
    traces = raw.read(np.arange(len(raw)))
    moved = np.hypot(time, raw.offset[:, None] / earths.UNIFORM)
    moved[moved > 1.5 * time] = -1
    flat = [np.interp(t, time, trace, 0, 0) for t, trace in zip(moved, traces, strict=True)]
    for values, expected in ((traces, False), (flat, True), (traces + np.sin(314 * time), False)):
        line = Line.from_array(values, raw.source_x, raw.receiver_x, raw.dt)
        assert is_nmo_corrected(line) is expected


@pytest.mark.parametrize("multiples", [False, True])
def test_velocities_that_repeat_those_of_half_the_time_are_doubted(multiples):
    z = np.arange(0, 2001, 20.0)
    v = np.tile(np.where(multiples & (z > 900), 2080, 1800 + 0.6 * z), (2, 1))
    grid = VelocityGrid([0, 100], z, v, arrays={"trusted_depth": np.full(2, 2000.0)})
    found = list(earth.repeated_velocities(Result(velocity=grid, inversion=None, appraisal=None)))
    assert len(found) == multiples
