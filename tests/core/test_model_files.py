import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as some

import earths
import forms
from macrovel import InputError, read_model
from macrovel.data import MapFrame, VelocityGrid
from macrovel.io import write_model


def assert_same(found, grid):
    for name in "xzv":
        np.testing.assert_allclose(getattr(found, name), getattr(grid, name), rtol=1e-6, atol=0.01)


@given(
    some.sampled_from(["npz", "sgy", "su", "rsf", "bin"]),
    some.tuples(some.integers(2, 40), some.integers(2, 40)),
    some.tuples(some.sampled_from([5, 12.5, 100]), some.sampled_from([0.5, 10, 32.767, 40, 70])),
    some.integers(-5000, 5000),
)
def test_a_model_survives_or_is_refused(tmp_path_factory, suffix, shape, spacing, origin):
    x, z = origin + spacing[0] * np.arange(shape[0]), spacing[1] * np.arange(shape[1])
    grid = VelocityGrid(x, z, np.random.default_rng(0).uniform(1500, 5000, shape))
    path = tmp_path_factory.getbasetemp() / f"model.{suffix}"
    if suffix == "sgy" and spacing[1] > 32.767:
        with pytest.raises(InputError, match="step"):
            write_model(path, grid)
        return
    write_model(path, grid)
    layout = {"shape": shape, "spacing": spacing, "origin": origin} if suffix == "bin" else {}
    assert_same(read_model(path, **layout), grid)


def test_map_coordinates_come_back_as_the_line_s_x(tmp_path):
    grid, frame = earths.lens_truth(), MapFrame((5e5, 6e6), (0.6, -0.8))
    write_model(tmp_path / "m.sgy", grid, frame=frame)
    assert_same(read_model(tmp_path / "m.sgy"), grid)
    moved = MapFrame((5e5 + 600, 6e6 - 800), frame.direction)
    assert_same(read_model(tmp_path / "m.sgy", frame=moved), replace(grid, x=grid.x - 1000))


def test_other_software_s_files(tmp_path):
    grid = earths.lens_truth()
    (grid.v / 1000).astype(">f4").tofile(tmp_path / "v.rsf@")
    (tmp_path / "v.rsf").write_text(
        'sfspike: n1=5\n n1=69 d1=0.025 unit1="km" n2=69 d2=0.05 o2=0.8 unit2=km\n'
        ' data_format="xdr_float" in="/moved/v.rsf@"'
    )
    np.savez(tmp_path / "km.npz", x=grid.x / 1000, z=grid.z / 1000, v=grid.v / 1000)
    for name, units in (("v.rsf", None), ("km.npz", "kilometres")):
        with pytest.warns(UserWarning, match="km/s"):
            assert_same(read_model(tmp_path / name, units=units), grid)
    for step in (25, 25_000):
        assert_same(
            read_model(forms.File(grid.v, {"dt": step, "cdpx": grid.x}, 1).write(tmp_path / "m")),
            grid,
        )
    forms.File(grid.v, {"dt": 25_000}).write(tmp_path / "m")
    with pytest.raises(InputError, match="--spacing"):
        read_model(tmp_path / "m")
    assert_same(read_model(tmp_path / "m", spacing=(50, 25), origin=800), grid)


def test_no_header_is_believed_beyond_the_file_s_size(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**4, 10**4)}
    )
    with zipfile.ZipFile(tmp_path / "m.npz", "w") as archive:
        archive.writestr("v.npy", header.getvalue())
    (tmp_path / "m.rsf").write_bytes(b'n1=9000 n2=9000 in="stdin"\x0c\x0c\x04' + bytes(8))
    np.savez(tmp_path / "p.npz", v=np.array([{}]))
    for name, cause in {
        "m.npz": "cut off",
        "m.rsf": "not 8 bytes",
        "p.npz": "other things",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_model(tmp_path / name)


def test_convert(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model("a.npz", earths.lens_truth())
    assert "shape 69,69" in command("convert", "a.npz", "--out", "b.bin")[1]
    assert "--shape" in command("convert", "b.bin", "--out", "c.rsf")[2]
    flags = ("--shape", "69x69", "--spacing", "50,25", "--set", "model.origin=800")
    assert command("convert", "b.bin", "--out", "c.rsf", *flags)[0] == 0
    assert_same(read_model("c.rsf"), earths.lens_truth())
    assert "is an input" in command("convert", "c.rsf", "--out", "c.rsf", "--force")[2]
