from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import WavefrontPicks

import earths
import macrovel
from macrovel.testing import dot_test, taylor_slope

SOURCES = np.array([[1200, 700, 0.08], [2000, 1500, -0.1], [2900, 1000, 0.05]])


def mixed_picks():
    """Three events whose excitation times are off, and then 30 reflections."""
    event, offset = (part.ravel() for part in np.meshgrid(range(3), np.linspace(-1, 1, 15)))
    x, z, late = SOURCES[event].T
    station = x + offset * z
    before, at, after = (earths.gradient_time(x, z, station + step) for step in (-0.5, 0, 0.5))
    passive = {
        "x": station,
        "t0": at - late,
        "p": after - before,
        "m_nip": 4 * (after - 2 * at + before),
    }
    others = earths.gradient_picks(30)[0].columns()
    return WavefrontPicks(
        **{name: np.append(values, others[name]) for name, values in passive.items()},
        kind=["passive"] * 45 + ["reflection"] * 30,
        event=np.append(event, np.full(30, np.nan)),
    )


@pytest.mark.parametrize("method", ["focusing", "nip"])
def test_derivatives(method):
    forward = macrovel.problem(method, mixed_picks(), v0=1900).forward
    assert list(forward.model.blocks) == ["velocity", "sources"]
    assert dot_test(forward) < 1e-12
    assert taylor_slope(forward) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("count", [45, 75])
def test_origin_times_and_positions_are_found(count):
    found = macrovel.run(mixed_picks()[:count], v0=earths.V0).inversion.sources
    np.testing.assert_allclose(np.column_stack([found.x, found.z]), SOURCES[:, :2], atol=5)
    np.testing.assert_allclose(found.time, -SOURCES[:, 2], atol=0.002)


def test_passive_picks_need_events():
    with pytest.raises(macrovel.InputError, match="column 'event'"):
        macrovel.run(replace(mixed_picks(), event=None))
