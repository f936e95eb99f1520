from dataclasses import replace

import numpy as np
import pytest

import earths
from earths import condition
from macrovel import InputError
from macrovel.hooks import Context
from macrovel_conditioning.first_arrivals import find_first_arrivals
from macrovel_conditioning.options import ConditioningOptions


def first_peak(line, trace):
    envelope = np.abs(line.read(trace)[0])
    return line.dt * np.argmax(envelope * (line.dt * np.arange(line.samples) < 0.5))


def test_band_velocity_and_mute_come_from_the_data():
    line = condition(earths.plane_line())
    assert 5 < line.band[0] < 12 < 30 < line.band[1] < 55
    assert line.v0.value == pytest.approx(earths.UNIFORM, rel=0.01)
    assert first_peak(line, 4) == pytest.approx(0.407, abs=0.006)
    assert first_peak(condition(line.line, ConditioningOptions(mute=False, gain_window=0)), 4) < 0.1


def test_a_delayed_wavelet_is_moved_to_time_zero():
    line = condition(earths.plane_line(delay=0.06))
    np.testing.assert_allclose(line.shift, -0.06, atol=0.002)


def test_a_reflection_that_comes_first_is_not_muted():
    context = Context()
    line = condition(earths.plane_line(direct=0), context=context)
    assert context.v0 is None
    assert line.mute.max() < 0


def test_statics_bring_stations_to_the_datum():
    plain = earths.plane_line()
    line = replace(plain, source_elevation=120.0, receiver_elevation=110.0, source_depth=30.0)
    options = ConditioningOptions(datum=60.0, delay=0.0)
    np.testing.assert_allclose(condition(line, options, Context(v0=2000)).shift, -0.04)
    np.testing.assert_allclose(condition(replace(line, static=0.012), options).shift, 0.012)


def test_a_dead_line_is_refused():
    with pytest.raises(InputError, match="no signal"):
        condition(earths.plane_line(noise=0, planes=(), direct=0))


def test_a_datum_far_from_the_ground_is_refused_in_its_own_unit():
    with pytest.raises(InputError, match="it is an elevation in metres"):
        condition(earths.plane_line(), ConditioningOptions(datum=9000.0))


def test_beds_that_delay_the_direct_wave_far_out_give_the_wavelet_no_delay():
    distance, dt, period = np.arange(100, 2701, 25.0), 0.004, 0.06
    bulge = 0.22 * period * np.exp(-(((distance - 750) / 220) ** 2))
    lag = dt * np.arange(600) - (distance / 1700 + bulge)[:, None]
    found = find_first_arrivals(np.exp(-((2 * lag / period) ** 2)), dt, period, distance)
    assert found.direct
    assert abs(found.intercept) < 0.04 * period
    assert found.velocity == pytest.approx(1700, rel=0.04)
