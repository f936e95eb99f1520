import csv
from dataclasses import replace

import numpy as np
import pytest
import segyio
from segyio import TraceField

import macrovel
from earths import plane_line, write_line
from macrovel.data import Line, MapFrame, Traces
from macrovel_process.processing import process


def short_line(**more):
    """Three shots, too few to invert."""
    line = plane_line(**more)
    kept = np.flatnonzero(line.source_x >= 2300)
    return Line.from_array(line.read(kept), line.source_x[kept], line.receiver_x[kept], line.dt)


def test_the_file_holds_what_pickers_see_with_its_headers(tmp_path):
    line = short_line()
    line = replace(
        line,
        shot=line.source_x / 50,
        channel=-line.offset / 25,
        source_elevation=100.0,
        receiver_elevation=100 + np.sin(line.receiver_x / 40),
        frame=MapFrame((500_000.0, 6_000_000.0), (0.6, 0.8)),
    )
    done = process(line, tmp_path / "out.sgy", options={"conditioning.delay": 0.01})
    expected = -0.01 - np.sin(line.receiver_x / 40) / 2000
    with segyio.open(done.files["line"], ignore_geometry=True) as file:
        np.testing.assert_allclose(
            file.trace.raw[:], done.line.read(range(len(line))).real, atol=1e-5
        )
        words = {key: file.attributes(key)[:] for key in map(int, TraceField.enums())}
    np.testing.assert_array_equal(words[TraceField.FieldRecord], line.shot)
    np.testing.assert_array_equal(words[TraceField.offset], line.offset)
    np.testing.assert_allclose(words[TraceField.GroupX] / 100, 5e5 + 0.6 * line.receiver_x, 0, 0.01)
    np.testing.assert_allclose(words[TraceField.TotalStaticApplied] / 1e4, expected, atol=1e-4)
    np.testing.assert_array_equal(words[TraceField.SourceDatumElevation], 10_000)
    again = macrovel.read_line(done.files["line"])
    assert again.at_datum
    np.testing.assert_allclose(np.abs(again.offset), np.abs(line.offset), atol=0.02)

    with done.files["statics"].open() as text:
        rows = list(csv.DictReader(text))
    table = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    np.testing.assert_allclose(table["static"], expected, atol=2e-5)
    parts = table["source_static"] + table["receiver_static"] - table["wavelet_delay"]
    np.testing.assert_allclose(parts, table["static"], atol=3e-6)
    assert np.ptp(table["source_static"]) < 1e-5
    page = done.files["report"].read_text()
    assert "failed" not in page
    assert all(words in page for words in ("Shot 47 at x = 2350 m", "band pass", "<h2>Statics"))


def test_nothing_is_overwritten(tmp_path):
    path = write_line(tmp_path / "line.sgy", short_line())
    with pytest.raises(macrovel.InputError, match="is an input"):
        process(path, path, force=True)
    (tmp_path / "out-statics.csv").write_text("mine")
    with pytest.raises(macrovel.InputError, match=r"out-statics\.csv: exists already"):
        process(path, tmp_path / "out.sgy")
    assert not (tmp_path / "out.sgy").exists()


def test_resampling_keeps_a_constant_level(tmp_path):
    line = process(
        short_line(), tmp_path / "out.sgy", options={"processing.steps": "spectrum"}
    ).line
    ones = Traces(np.arange(1), np.ones((1, line.line.samples), "f4"), line.line.dt, np.zeros(1))
    assert np.median(ones.resampled(line).values.real) == pytest.approx(1, abs=0.01)
