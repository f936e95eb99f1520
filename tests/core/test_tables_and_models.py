import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import earths
from macrovel import InputError, read_model, read_picks
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel.io import read_text, write_model, write_picks

PLAIN = "x,t0,p,m_nip\n100.5,1.0,0.0001,4e-07\n900,1.5,0,3e-07\n"


@given(st.integers(0, 1000))
def test_picks_survive_a_round_trip_exactly(seed):
    picks = earths.gradient_picks(8, seed)[0]
    with tempfile.TemporaryDirectory() as folder:
        write_picks(Path(folder, "p.csv"), picks)
        for name, values in read_picks(Path(folder, "p.csv")).columns().items():
            np.testing.assert_array_equal(values, getattr(picks, name))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        PLAIN.replace(",", "\t").upper().encode(),
        ("Line 7\n\n# by hand\n" + PLAIN.replace(",", "  ") + "\n").encode(),
        b"t0 [ms],x [km],p [s/km],m_nip [s/km^2]\n1000,0.1005,0.1,0.4\n1500,0.9,0,0.3\n",
    ],
)
def test_tables_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "p").write_bytes(content)
    columns = np.array(list(read_picks(tmp_path / "p").columns().values()))
    np.testing.assert_allclose(columns, [[100.5, 900], [1, 1.5], [1e-4, 0], [4e-7, 3e-7]])


@pytest.mark.parametrize(
    "text", ["t [°s°\n1,2,3\n", "1,2\n" * 1023 + "1,”\n"], ids=["short", "cut"]
)
def test_utf_8_is_read_as_such_wherever_its_characters_lie(tmp_path, text):
    (tmp_path / "p").write_bytes(text.encode())
    assert read_text(tmp_path / "p") == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("1.5", "soon"), "row 3, column t0"),
        (PLAIN.replace("1.0,", "1000,").replace("1.5", "1500"), "milliseconds"),
        (PLAIN.replace("900", "#DIV/0!"), "row 3, column x"),
        (PLAIN.replace("m_nip", "m"), "no column m_nip"),
        ("x,t0,p,m_nip\n", "no picks"),
        ("x,t0,beta0,r_nip\n0,1,30,1000\n", "--v0"),
    ],
)
def test_bad_tables_name_the_file_and_cause(tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=f"bad.csv: .*{cause}"):
        read_picks(tmp_path / "bad.csv")


def test_tables_of_other_software_are_converted(tmp_path):
    (tmp_path / "p").write_text("x,t0,beta0,r_nip\n0,1,30,1000\n")
    picks = read_picks(tmp_path / "p", context=Context(v0=2000))
    assert (picks.p[0], picks.m_nip[0]) == pytest.approx((2.5e-4, 3.75e-7))


@pytest.mark.parametrize("name", ["model.npz", "model.sgy"])
def test_models_survive_a_round_trip(tmp_path, name):
    truth = earths.lens_truth()
    write_model(tmp_path / name, truth)
    found = read_model(tmp_path / name)
    for axis in "xzv":
        np.testing.assert_allclose(getattr(found, axis), getattr(truth, axis), rtol=1e-6)


def test_models_that_cannot_be_held_are_refused(tmp_path):
    with pytest.raises(InputError, match="32767"):
        write_model(tmp_path / "m.sgy", VelocityGrid([0, 1], [0, 50], np.full((2, 2), 2000)))
    assert not list(tmp_path.iterdir())
    np.savez(tmp_path / "m.npz", x=[0, 1], z=[0, 1], v=np.ones((2, 2)), format_version=99)
    with pytest.raises(InputError, match="newer"):
        read_model(tmp_path / "m.npz")
