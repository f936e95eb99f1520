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


@pytest.mark.parametrize("form", [{}, {"code": 2}, {"code": 1}, {"code": 5}])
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
