"""A vibrator's raw records are correlated with their sweep, wherever that is given."""

import numpy as np
import pytest
import segyio
from scipy import signal
from segyio import BinField, TraceField

import macrovel
from macrovel import InputError

DT, LISTENING = 0.004, 200
TIME = np.arange(0, 3, DT)
SWEEP = signal.chirp(TIME, 10, 3, 60, phi=-90) * np.clip(np.minimum(TIME, 3 - TIME) / 0.2, 0, 1)
ARRIVALS = 20 + 7 * np.arange(12)
WORDS = {
    TraceField.SweepFrequencyStart: 10,
    TraceField.SweepFrequencyEnd: 60,
    TraceField.SweepLength: 3000,
    TraceField.SweepTraceTaperLengthStart: 200,
    TraceField.SweepTraceTaperLengthEnd: 200,
}
BINARY = {
    BinField.SweepFrequencyStart: 10,
    BinField.SweepFrequencyEnd: 60,
    BinField.SweepLength: 3000,
    BinField.CorrelatedTraces: 1,
}
RAW = np.array([np.pad(SWEEP, (late, LISTENING - late)) for late in ARRIVALS])


def written(path, traces=RAW, auxiliary=None, words=None, binary=None, dt=DT):
    count = len(traces)
    if auxiliary is not None:
        traces = np.vstack([traces, np.pad(auxiliary, (0, traces.shape[1] - auxiliary.size))])
    segyio.tools.from_array2D(path, traces.astype("f4"), format=5, dt=round(1e6 * dt))
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.bin.update(binary or {})
        for k in range(len(traces)):
            place = {TraceField.SourceX: 100, TraceField.GroupX: 150 + 50 * k}
            place |= {TraceField.offset: 50 + 50 * k, TraceField.FieldRecord: 1}
            code = {TraceField.TraceIdentificationCode: 1 if k < count else 6}
            file.header[k] = place | code | (words or {})
    return path


def assert_correlated(line):
    traces = line.read(np.arange(len(line)))
    assert line.correlated
    assert line.samples == pytest.approx(LISTENING, abs=5)
    np.testing.assert_array_equal(traces.argmax(axis=1), ARRIVALS)
    assert traces.max(axis=1) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "where",
    [{"auxiliary": SWEEP}, {"words": WORDS | {TraceField.Correlated: 1}}, {"binary": BINARY}],
)
def test_the_file_gives_the_sweep(tmp_path, where):
    path = written(tmp_path / "raw.sgy", **where)
    assert_correlated(macrovel.read_line(path))
    assert macrovel.read_line(path, sweep="none").samples == RAW.shape[1]


def test_another_file_gives_the_sweep(tmp_path):
    path = written(tmp_path / "raw.sgy")
    np.savetxt(tmp_path / "sweep.txt", SWEEP)
    for sweep in (tmp_path / "sweep.txt", written(tmp_path / "pilot.sgy", SWEEP[None])):
        assert_correlated(macrovel.read_line(path, sweep=sweep))
    with pytest.raises(InputError, match=r"sampled at 0\.002 s"):
        macrovel.read_line(path, sweep=written(tmp_path / "fine.sgy", SWEEP[None], dt=0.002))


@pytest.mark.parametrize("flag", [0, 1, 2])
def test_records_shorter_than_their_sweep_are_correlated_already(tmp_path, flag):
    traces, words = RAW[:, :300], WORDS | {TraceField.Correlated: flag}
    path = written(tmp_path / "done.sgy", traces, SWEEP[:300], words)
    line = macrovel.read_line(path)
    assert line.correlated
    np.testing.assert_allclose(line.read(np.arange(12)), traces, atol=1e-6)
    with pytest.raises(InputError, match="--sweep correlated"):
        macrovel.read_line(path, sweep="headers")
    assert macrovel.read_line(path, sweep="correlated").correlated


def test_dynamite_is_marked_as_uncorrelated_too(tmp_path):
    path = written(tmp_path / "shot.sgy", words={TraceField.Correlated: 1})
    assert not macrovel.read_line(path).correlated
    for asked, cause in (("headers", "give no sweep"), ("auxiliary", "holds a raw sweep")):
        with pytest.raises(InputError, match=cause):
            macrovel.read_line(path, sweep=asked)
