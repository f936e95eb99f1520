import shutil

import numpy as np
import pytest
import segyio
from segyio import TraceField

import earths
from macrovel import InputError, info, read_line


def edited(source, folder, change):
    path = shutil.copy(source, folder / "edited.sgy")
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        for header in file.header:
            header.update(change(header))
    return path


def test_a_written_line_is_read_back(line_file):
    line, expected = read_line(line_file), earths.plane_line()
    np.testing.assert_array_equal(line.offset, expected.offset)
    np.testing.assert_array_equal(line.read([700, 3, 4]), expected.read([700, 3, 4]))
    np.testing.assert_allclose(read_line(line_file, units="feet").offset, 0.3048 * line.offset)


def test_su_and_split_files(line_file, tmp_path):
    records = np.frombuffer(line_file.read_bytes()[3600:], np.uint8).reshape(-1, 240 + 4 * 420)
    records[1000:].tofile(tmp_path / "a")
    records[:1000].tofile(tmp_path / "b")
    line, whole = read_line([tmp_path / "b", tmp_path / "a"]), read_line(line_file)
    np.testing.assert_array_equal(line.midpoint, whole.midpoint)
    np.testing.assert_array_equal(line.read([1500, 2]), whole.read([1500, 2]))


def test_a_wrong_scalar_is_overruled_by_the_offsets(line_file, tmp_path):
    path = edited(line_file, tmp_path, lambda _: {TraceField.SourceGroupScalar: -10000})
    with pytest.warns(UserWarning, match="coordinate scalar"):
        np.testing.assert_allclose(read_line(path).offset, read_line(line_file).offset)


def test_map_coordinates_are_projected_from_the_western_end(line_file, tmp_path):
    def rotate(header):
        source, receiver = header[TraceField.SourceX], header[TraceField.GroupX]
        return {
            TraceField.SourceX: 50_000_000 + source * 3 // 5,
            TraceField.SourceY: 90_000_000 - source * 4 // 5,
            TraceField.GroupX: 50_000_000 + receiver * 3 // 5,
            TraceField.GroupY: 90_000_000 - receiver * 4 // 5,
        }

    line, straight = read_line(edited(line_file, tmp_path, rotate)), read_line(line_file)
    np.testing.assert_allclose(line.source_x, straight.source_x + 1200, atol=0.01)
    assert line.frame.to_map(np.array(1200.0)) == pytest.approx((500_000, 900_000))


def test_a_file_without_geometry_is_described_but_not_read(line_file, tmp_path):
    path = edited(line_file, tmp_path, lambda _: {TraceField.SourceX: 0, TraceField.GroupX: 0})
    assert info(path)["max_offset"] is None
    with pytest.raises(InputError, match="no geometry"):
        read_line(path)


def test_a_cut_file_is_refused(line_file, tmp_path):
    (tmp_path / "cut.sgy").write_bytes(line_file.read_bytes()[:-77])
    with pytest.raises(InputError, match=r"cut\.sgy.*cut off"):
        read_line(tmp_path / "cut.sgy")


@pytest.mark.parametrize("name", ["f3.sgy", "f3-lsb.sgy"])
def test_reference_files(name):
    facts = info(earths.reference(f"segy/{name}"))
    assert (facts["traces"], facts["samples"]) == (414, 75)
    assert facts["rms"] == pytest.approx(2160.36, abs=0.01)
