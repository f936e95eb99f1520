import numpy as np
import pytest

import earths
import macrovel
from earths import UNIFORM
from macrovel.data import Line
from macrovel_crs.surface import traveltime


def nearest_plane(picks, planes=earths.PLANES):
    times = np.array([2 * earths.plane_distance(picks.x, *plane) / UNIFORM for plane in planes])
    which = np.abs(times - picks.t0).argmin(axis=0)
    return which, times[which, np.arange(len(picks))], np.array(planes)[which, 1]


@pytest.mark.parametrize("operator", ["hyperbolic", "non-hyperbolic"])
def test_attributes_of_planes(operator):
    picking = macrovel.pick("crs", earths.plane_line(0.3), options={"crs.operator": operator})
    picks = picking.picks
    which, time, dip = nearest_plane(picks)
    assert np.abs(picks.t0 - time).max() < 0.008, (
        "a pick lies on a side lobe, noise or the direct wave"
    )
    assert len(set(zip(picks.x, which, strict=True))) == len(picks)
    assert np.bincount(which).min() > 0.75 * np.unique(picks.x).size
    assert np.percentile(np.abs(picks.p - np.sin(dip) / UNIFORM), 90) < 3e-6
    miss = picks.m_nip - 2 * np.cos(dip) ** 2 / (UNIFORM**2 * time)
    assert np.percentile(np.abs(miss / picks.m_nip), 80) < 0.03
    assert np.mean(np.abs(miss) < 3 * picks.sigma_m_nip) > 0.97
    coherence = picking.sections["coherence"]
    assert coherence.values[40, round(0.4 / coherence.dt)] > 0.6 > 0.1 > np.median(coherence.values)


def test_trace_order_does_not_matter():
    line = earths.plane_line()
    order = np.random.default_rng(0).permutation(len(line))
    shuffled = Line.from_array(
        line.read(order), line.source_x[order], line.receiver_x[order], line.dt
    )
    first, second = (macrovel.pick("crs", one).picks for one in (line, shuffled))
    np.testing.assert_allclose(first.m_nip, second.m_nip, rtol=1e-6)


def test_noise_gives_no_picks():
    with pytest.raises(macrovel.InputError, match="no coherent event"):
        macrovel.pick("crs", earths.plane_line(noise=1, planes=(), direct=0))


def test_the_non_hyperbolic_surface_is_exact_for_a_diffractor():
    length, sine = 1000.0, 0.6
    curvature = (1 - sine**2) / (UNIFORM * length)
    event = np.array([600, 2 * length / UNIFORM, sine / UNIFORM, curvature, curvature, 0, 0])
    exact = (np.hypot(600 + 300 - 500, 800) + np.hypot(600 + 300 + 500, 800)) / UNIFORM
    assert traveltime(event, 300.0, 500.0, False) == pytest.approx(exact, abs=1e-9)
    assert abs(traveltime(event, 300.0, 500.0, True) - exact) > 0.005
