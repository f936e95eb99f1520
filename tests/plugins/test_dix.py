import numpy as np
import pytest
from macrovel.kinematics import WavefrontPicks

import earths
import macrovel
from macrovel.testing import dot_test, taylor_slope


def test_derivatives():
    forward = macrovel.problem("dix", earths.lens_picks()[::7]).forward
    assert dot_test(forward) < 1e-12
    assert taylor_slope(forward, step=1e-5) == pytest.approx(2, rel=0.1)


def test_dix_is_right_for_flat_beds():
    z = np.linspace(0, 2000, 2001)
    v = 1600 + 1.1 * z - 2e-4 * z**2
    time, x = np.cumsum(1 / v)[200::200], np.arange(0, 4000, 100.0)
    picks = WavefrontPicks(
        x=np.repeat(x, time.size),
        t0=np.tile(2 * time, x.size),
        p=0.0,
        m_nip=np.tile(1 / np.cumsum(v)[200::200], x.size),
    )
    found = macrovel.run(picks, method="dix", v0=1600).velocity
    np.testing.assert_allclose(found(2000, z[:1700]), v[:1700], rtol=0.015)


def test_uncertain_late_picks_do_not_smooth_the_shallow_ones_away():
    z = np.linspace(0, 2000, 2001)
    v = 2200 + 400 * np.tanh((z - 800) / 250)
    time, moment = np.cumsum(1 / v)[100::100], np.cumsum(v)[100::100]
    late = np.array([1.3, 1.4, 1.5])
    x, share = np.arange(0, 4000, 100.0), np.append(0 * time + 0.01, 0 * late + 0.5)
    m_nip = np.tile(np.append(1 / moment, 1 / (late * 5000**2)), x.size)
    columns = {"t0": np.tile(2 * np.append(time, late), x.size), "m_nip": m_nip}
    errors = m_nip * np.tile(share, x.size)
    picks = WavefrontPicks(x=np.repeat(x, share.size), p=0.0, sigma_m_nip=errors, **columns)
    found = macrovel.run(picks, method="dix", v0=1800).velocity
    np.testing.assert_allclose(found.rms_velocity(2000.0, 2 * time), np.sqrt(moment / time), 0.025)
