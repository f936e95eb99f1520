"""SEG-2 files, topography, and lines of engineering size."""

import numpy as np
import pytest

from macrovel import InputError, read_line
from macrovel.data import Line
from macrovel.hooks import Context
from seg2_files import write_seg2

DT, RECEIVERS = 0.0005, np.arange(1.0, 25.0, 2.0)


def record(source, start=0.0):
    t = start + DT * np.arange(400) - np.abs(RECEIVERS - source)[:, None] / 400
    return 1000 * np.where(t > 0, np.sin(400 * t) * np.exp(-100 * np.abs(t)), 0)


def shots(folder, numbers=(10, 9, 2), *, start=0.0, more=None, **form):
    return [
        write_seg2(
            folder / f"{number}.dat",
            record(number, start),
            [
                {"SAMPLE_INTERVAL": DT, "SOURCE_LOCATION": number, "RECEIVER_LOCATION": x}
                | {"DESCALING_FACTOR": 0.5, "CHANNEL_NUMBER": channel}
                | (more or {})
                for channel, x in enumerate(RECEIVERS, 1)
            ],
            **form,
        )
        for number in numbers
    ]


@pytest.mark.parametrize("form", [{}, {"code": 2}, {"code": 1}, {"code": 5}, {"order": ">"}])
def test_shots_come_in_natural_order_with_descaled_samples(tmp_path, form):
    line = read_line(shots(tmp_path, **form), context=Context())
    assert line.shot[::12].tolist() == line.source_x[::12].tolist() == [2, 9, 10]
    assert line.channel[:12].tolist() == list(range(1, 13))
    np.testing.assert_allclose(line.read(np.arange(12, 24)), record(9) / 2, atol=0.5)


def test_feet_are_converted(tmp_path):
    line = read_line(shots(tmp_path, units="FEET"), context=Context())
    np.testing.assert_allclose(line.receiver_x[:12], 0.3048 * RECEIVERS)


@pytest.mark.parametrize(("start", "delay"), [(-0.02, -0.02), (-0.02, 0.02), (0.002, 0.002)])
def test_the_sign_of_the_delay_is_that_which_the_traces_show(tmp_path, start, delay):
    context = Context()
    line = read_line(shots(tmp_path, start=start, more={"DELAY": delay}), context=context)
    assert line.t_start == start
    assert any("DELAY" in text for text in context.warnings) == (start != delay)


def test_a_delay_of_part_of_a_sample_moves_the_trace_and_is_no_static(tmp_path):
    paths = shots(tmp_path, [2], start=-0.01, more={"DELAY": -0.01})
    paths += shots(tmp_path, [9], start=-0.0098, more={"DELAY": -0.0098})
    line = read_line(paths, context=Context())
    assert not line.static.any()
    error = line.read(np.arange(12, 24)) - record(9, -0.01) / 2
    assert error.std() < 0.2 * ((record(9, -0.0098) - record(9, -0.01)) / 2).std()


def one_shot(path, strings=lambda x: {}, values=None, **form):
    """`strings` gives a receiver's own; one that is None is left out."""
    usual = {"SAMPLE_INTERVAL": DT, "SOURCE_LOCATION": 0}
    rows = [usual | {"RECEIVER_LOCATION": x} | strings(x) for x in RECEIVERS]
    rows = [{key: value for key, value in row.items() if value is not None} for row in rows]
    return write_seg2(path / "1.sg2", record(0) if values is None else values, rows, **form)


def test_a_shot_at_zero_is_no_passive_event(tmp_path):
    line = read_line(one_shot(tmp_path))
    assert not line.passive
    np.testing.assert_array_equal(line.offset, RECEIVERS)


def test_clipping_and_noise_before_the_shot_do_not_hide_a_pre_trigger(tmp_path):
    values = np.clip(record(0, -0.1) * 9 / RECEIVERS[:, None], -900, 900)
    values[:, 30:60] += 0.15 * values.max(axis=1, keepdims=True) * np.hanning(30)
    context = Context()
    line = read_line(one_shot(tmp_path, lambda x: {"DELAY": 0.1}, values), context=context)
    assert line.t_start == -0.1
    assert not context.log.doubts


def test_a_delay_whose_sign_the_traces_do_not_show_is_refused(tmp_path):
    path = one_shot(tmp_path, lambda x: {"DELAY": 0.01}, record(0, -0.05))
    with pytest.raises(InputError, match=r"input\.t_start=-0\.01"):
        read_line(path)
    assert read_line(path, t_start=-0.01).t_start == -0.01


@pytest.mark.parametrize(
    ("key", "vertical", "horizontal"),
    [
        ("RECEIVER", "VERTICAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE 1"),
        ("REGISTRATION_DIRECTION", "Z", "X"),
    ],
)
def test_horizontal_components_are_left_out(tmp_path, key, vertical, horizontal):
    line = read_line(one_shot(tmp_path, lambda x: {key: vertical if x < 9 else horizontal}))
    assert line.receiver_x.tolist() == [1, 3, 5, 7]


def test_the_polarity_is_applied(tmp_path):
    line = read_line(one_shot(tmp_path, lambda x: {"POLARITY": -1 if x == 3 else 1}))
    np.testing.assert_allclose(line.read(np.arange(2)), record(0)[:2] * [[1], [-1]], rtol=1e-6)


@pytest.mark.parametrize("place", ["{x:.0f},5 0 350,25", "{x:.0f}.5, 0, 350.25"])
def test_numbers_may_have_commas_and_a_missing_elevation_is_the_neighbours(tmp_path, place):
    def strings(x):
        spelt = {"sample_interval\t": "0,0005", "RECEIVER_LOCATION": place.format(x=x)}
        return {"SAMPLE_INTERVAL": None} | spelt

    line = read_line(one_shot(tmp_path, strings), context=Context())
    assert line.dt == DT
    np.testing.assert_array_equal(line.receiver_x, RECEIVERS + 0.5)
    assert {*line.receiver_elevation, *line.source_elevation} == {350.25}


def test_a_missing_interval_can_be_given(tmp_path):
    path = one_shot(tmp_path, lambda x: {"SAMPLE_INTERVAL": None})
    with pytest.raises(InputError, match="--dt"):
        read_line(path)
    assert read_line(path, dt=DT).dt == DT


def test_samples_of_twenty_bits_are_unpacked(tmp_path):
    words = np.tile([0x3210, 5, -6, 7, -1], (12, 4))
    raw = bytearray(one_shot(tmp_path, values=words, code=1).read_bytes())
    for start in np.frombuffer(bytes(raw), "<u4", 12, 32):
        raw[start + 8], raw[start + 12] = 16, 3
    (tmp_path / "1.sg2").write_bytes(raw)
    assert read_line(tmp_path / "1.sg2").read(np.arange(1))[0].tolist() == [5, -10, 28, 0] * 4


def test_an_interval_of_no_whole_microseconds_is_written(command, tmp_path):
    path = one_shot(tmp_path, lambda x: {"SAMPLE_INTERVAL": 62.5e-6}, record(0)[:, ::2])
    assert command("process", path, "--out", tmp_path / "out.sgy")[0] == 0
    assert read_line(tmp_path / "out.sgy").dt == 62.5e-6


def test_a_cut_off_file_is_refused(tmp_path):
    (path,) = shots(tmp_path, [2])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut off in trace 12"):
        read_line(path)


@pytest.mark.parametrize(
    "text", ["0 100\n30 103\n", "# levelled\n30,103\n0,100", "elevation [km];x\n0,1;0\n0,103;30"]
)
def test_topography_gives_the_elevations(tmp_path, text):
    (table := tmp_path / "ground.txt").write_text(text)
    line = read_line(shots(tmp_path), topography=table, context=Context())
    np.testing.assert_allclose(line.receiver_elevation, 100 + line.receiver_x / 10)
    np.testing.assert_allclose(line.source_elevation, 100 + line.source_x / 10)


def test_topography_of_another_place_is_refused(tmp_path):
    (table := tmp_path / "ground.txt").write_text("500 100\n600 103\n")
    with pytest.raises(InputError, match="runs from x = 500"):
        read_line(shots(tmp_path), topography=table, context=Context())


@pytest.mark.parametrize(("step", "jitter"), [(1.0, 0.0), (0.5, 0.01), (50.0, 0.7)])
def test_shots_are_told_apart_at_any_scale(step, jitter):
    sources = np.repeat(np.add.outer(step * np.arange(120), [0, jitter]).ravel(), 4)
    receivers = sources + step * np.tile([1, 2, 3, 4], 240)
    line = Line.from_array(np.zeros((960, 2)), sources, receivers, 0.001)
    assert line.shot_positions.size == 120
