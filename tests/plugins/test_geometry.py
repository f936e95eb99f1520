from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import segyio
from scipy import signal
from scipy.ndimage import uniform_filter1d

import earths
import macrovel
import seas
from macrovel.data import Constraints, Line
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_qc.page import qc

REGISTRY = macrovel.Registry()
DT, TIME = 0.004, 0.004 * np.arange(250)
CHANNELS = 48


def causal(time):
    late = np.maximum(time, 0)
    return np.sin(2 * np.pi * 22 * late) * (late / 0.012) ** 2 * np.exp(-late / 0.012)


def hills(x):
    return 300 + 25 * np.sin(x / 210)


@cache
def land(relief=1.0, direct=4.0):
    """A symmetric split spread over weathering, with its direct wave and a head wave."""
    offsets = 25.0 * np.r_[-CHANNELS // 2 - 1 : -1, 2 : CHANNELS // 2 + 2]
    shot = np.repeat(np.arange(30), CHANNELS)
    source, offset = 1000 + 50.0 * shot, np.tile(offsets, 30)
    ends = np.array([source, source + offset])
    height = 300 + relief * (hills(ends) - 300)
    delays = (0.022 + (height - 300) / 2000).sum(axis=0)
    traces = direct * causal(TIME - np.hypot(offset, height[0] - height[1])[:, None] / 900)
    traces += (
        causal(TIME - (delays + np.abs(offset) / 2400)[:, None]) * (np.abs(offset) > 60)[:, None]
    )
    traces += 0.005 * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(
        traces,
        *ends,
        DT,
        source_elevation=height[0],
        receiver_elevation=height[1],
        shot=shot + 1,
        channel=np.tile(np.arange(1, CHANNELS + 1), 30),
    )


def checked(line, *more, options=None, **known):
    context = Context(**known)
    names = ["spectrum", "geometry", "sea", "clock", *more]
    steps = [REGISTRY.get("processor", name) for name in names]
    done = process(
        line, steps, lambda own: own.options(**(options or {}).get(own.name, {})), context
    )
    return done, context


def samples(line):
    return line.read(np.arange(len(line)))


def with_samples(line, values):
    return replace(line, reader=lambda numbers: values[numbers])


def turned(line, shots):
    values = samples(line)
    for shot in shots:
        traces = line.geometry.records[shot]
        values[traces] = values[traces[::-1]]
    return with_samples(line, values)


def mended_harmlessly(context, words):
    (warning,) = context.warnings
    return words in warning and not context.log.doubts


@pytest.mark.parametrize(
    "make",
    [
        land,
        lambda: land(relief=0.0),
        earths.plane_line,
        lambda: earths.plane_line(direct=0.0, planes=((120.0, 0.0),)),
        lambda: seas.sea_line(260),
    ],
)
def test_a_sound_line_is_left_alone(make):
    line, context = checked(replace(make(), unit_stated=False))
    assert "unmended" not in line.facts
    assert not context.warnings


@pytest.mark.parametrize("delay", [0.024, 0.13, -0.05])
def test_a_delay_is_taken_off(delay):
    line, context = checked(replace(land(), t_start=delay))
    assert line.line.t_start == pytest.approx(0, abs=0.005)
    assert mended_harmlessly(context, "time zero")


def test_a_given_delay_counts_from_the_record_s_time_zero():
    options = {"direct-wave": {"delay": 0.125}}
    line, _ = checked(replace(land(), t_start=0.1), "direct-wave", options=options)
    assert line.delay - line.line.t_start == pytest.approx(0.025)


@pytest.mark.parametrize("shots", [range(30), range(8, 15), [20]])
def test_reciprocity_finds_reversed_channels_on_a_symmetric_spread(shots):
    line, context = checked(turned(land(), shots))
    assert np.array_equal(samples(line.line), samples(land()))
    assert mended_harmlessly(context, "reverse order")


def test_a_reversed_streamer_is_turned_round():
    sound = earths.plane_line()
    line, context = checked(turned(sound, range(49)))
    assert np.array_equal(samples(line.line), samples(sound))
    assert mended_harmlessly(context, "all shots")


@pytest.mark.parametrize(
    ("column", "places", "error"),
    [
        ("receiver_elevation", [1700], -9999),
        ("receiver_elevation", [1700], 25),
        ("receiver_elevation", [375, 1700, 1725, 1750], -300),
        ("source_elevation", [1700], 400),
        ("source_depth", [1700], 9999),
        ("receiver_x", [1700], 200),
    ],
)
def test_a_wrong_station_is_named_and_mended(column, places, error):
    sound = land()
    wrong = np.isin(sound.receiver_x if "receiver" in column else sound.source_x, places)
    line, context = checked(replace(sound, **{column: getattr(sound, column) + error * wrong}))
    assert getattr(line.line, column) == pytest.approx(getattr(sound, column), abs=3)
    assert mended_harmlessly(context, "1700 m")


@pytest.mark.parametrize("make", [land, earths.plane_line])
@pytest.mark.parametrize("error", [110, -35, -410])
def test_a_misplaced_source_is_moved(make, error):
    sound = make()
    x = sound.source_x + error * (sound.source_x == 1700)
    line, context = checked(replace(sound, source_x=x, shot_x=x))
    assert line.line.source_x == pytest.approx(sound.source_x)
    assert mended_harmlessly(context, f"{-error:+} m")


def test_a_shot_that_truly_stands_out_of_the_pattern_stays():
    sound = land()
    swapped = np.select([sound.shot == 14, sound.shot == 15], [15, 14], sound.shot)
    line, context = checked(replace(sound, shot=swapped))
    assert line.line.source_x == pytest.approx(sound.source_x)
    assert not context.warnings


@pytest.mark.parametrize(("record", "fate"), [(20, "put between"), (1, "left out")])
def test_a_shot_far_from_the_line_is_named(tmp_path, record, fate):
    path = earths.write_line(tmp_path / "line.sgy", sound := earths.plane_line())
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        traces = np.flatnonzero(file.attributes(segyio.su.fldr)[:] == record)
        for trace in traces:
            header = file.header[trace]
            far = 10**6 * max(-header[segyio.su.scalco], 1)
            header.update({word: header[word] + far for word in (segyio.su.sy, segyio.su.gy)})
    line = macrovel.read_line(path, context=(context := Context()))
    kept = np.delete(sound.receiver_x, traces if fate == "left out" else [])
    assert line.receiver_x == pytest.approx(kept)
    assert mended_harmlessly(context, f"shot {record}, at")
    assert fate in context.warnings[0]


def test_feet_or_hard_rock_is_refused_until_the_user_says(tmp_path):
    sound = earths.plane_line()
    ends = {name: getattr(sound, name) / 0.3048 for name in ("source_x", "receiver_x", "shot_x")}
    path = earths.write_line(tmp_path / "line.sgy", replace(sound, **ends))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.bin[segyio.BinField.MeasurementSystem] = 0
    with pytest.raises(macrovel.InputError, match="--units metres or --units feet"):
        checked(macrovel.read_line(path))
    for units, velocity in (("feet", 2000), ("metres", 2000 / 0.3048)):
        line, context = checked(macrovel.read_line(path, units=units), "direct-wave")
        assert line.v0.value == pytest.approx(velocity, rel=0.02)
        assert not context.warnings


@pytest.mark.parametrize("share", [0.001, 0.6, 1.0])
def test_header_statics_are_used_only_if_they_cover_the_line(share):
    sound = land()
    static = 0.004 * (np.arange(len(sound)) < share * len(sound))
    line, context = checked(replace(sound, static=static), "statics")
    if share == 1:
        assert line.shift == pytest.approx(static)
    else:
        assert line.shift == pytest.approx(checked(sound, "statics")[0].shift)
        assert mended_harmlessly(context, "do not cover")


@pytest.mark.parametrize(
    ("depth", "layback", "delay"), [(260, 100, 0), (700, -60, 0), (260, 70, 0.04), (110, 100, 0)]
)
def test_layback_is_told_from_a_delay(depth, layback, delay):
    sound = seas.sea_line(depth, shots=8)
    line, context = checked(replace(sound, receiver_x=sound.receiver_x + layback, t_start=delay))
    assert line.line.receiver_x == pytest.approx(sound.receiver_x, abs=3 if depth > 200 else 10)
    assert line.facts["water"].distance == pytest.approx(depth, abs=4)
    assert line.facts["water"].free_surface
    assert "layback" in context.warnings[0]
    assert not context.log.doubts


def test_a_gain_before_delivery_does_not_widen_the_band():
    line = earths.plane_line(noise=0.0, delay=0.4, planes=[(z, 0.0) for z in range(200, 1300, 90)])
    noise = np.random.default_rng(0).standard_normal((len(line), line.samples))
    values = samples(line) + 0.03 * signal.lfilter(*signal.butter(4, 0.55), noise)
    sound = with_samples(line, values)
    gained = with_samples(sound, values / np.sqrt(uniform_filter1d(values**2, 125)))
    assert checked(gained)[0].band == pytest.approx(checked(sound)[0].band, rel=0.1)


def muted(line):
    late = line.dt * np.arange(line.samples) - np.abs(line.offset)[:, None] / 1500
    return with_samples(line, samples(line) * np.clip((late - 0.14) / 0.04, 0, 1))


# Under 400 m of water a primary comes half a period before the multiple, and draws it.
@pytest.mark.parametrize(("depth", "error"), [(260, 0.003), (500, 0.003), (400, 0.006)])
def test_the_multiple_times_a_line_whose_direct_wave_is_muted(depth, error):
    line, context = checked(muted(seas.sea_line(depth, shots=8)))
    assert line.delay == pytest.approx(seas.DELAY, abs=error)
    assert line.facts["water"].velocity == pytest.approx(seas.WATER, rel=0.005)
    assert line.facts["water"].distance == pytest.approx(depth, abs=4)
    assert not context.warnings


@pytest.mark.parametrize("depth", [330, 600])
def test_a_primary_that_hides_the_multiple_leaves_the_delay_in_doubt(depth):
    _, context = checked(muted(seas.sea_line(depth, shots=8)))
    assert "delay is a guess" in context.log.doubts[0]


def test_a_sea_with_no_floor_to_be_seen_needs_its_depth():
    line = muted(seas.sea_line(60, shots=8))
    with pytest.raises(macrovel.InputError, match="--water-depth"):
        checked(line)
    done, _ = checked(line, constraints=Constraints(sea_floor=np.array([[0.0, 60.0]])))
    assert done.facts["water"].distance == pytest.approx(60)
    assert done.facts["water"].free_surface
    assert "sea" not in checked(line, options={"sea": {"present": False}})[0].facts


def test_the_floor_is_found_without_near_offsets():
    sound = seas.sea_line(260, shots=8)
    far = np.abs(sound.offset) >= 500
    ends = sound.source_x[far], sound.receiver_x[far]
    line = Line.from_array(samples(sound)[far], *ends, DT, source_depth=7, receiver_elevation=-9)
    assert checked(line)[0].facts["water"].distance == pytest.approx(260, abs=8)


@pytest.mark.filterwarnings("ignore:The first arrivals show")
def test_qc_shows_what_was_mended(tmp_path):
    options = {"processing": {"steps": ["spectrum", "geometry", "direct-wave"]}}
    qc(turned(earths.plane_line(), [20]), tmp_path, options=options)
    page = (tmp_path / "qc.html").read_text()
    assert "Linear moveout" in page
    assert "below, as mended" in page
