"""Header words, byte orders and side tables that other programs write."""

import struct
from dataclasses import replace

import numpy as np
import pytest

import forms
import macrovel
from macrovel import InputError
from macrovel.hooks import Context

SHOT, CHANNEL = np.repeat(np.arange(1, 7), 8), np.tile(np.arange(1, 9), 6)
SX = 1000.0 + 100 * SHOT
GX = SX + 50 * CHANNEL
PHASE = np.arange(250) / 4 + np.random.default_rng(0).uniform(0, 6, (48, 1))
VALUES = np.round(999 * np.sin(PHASE) * np.hanning(250))
WORDS = {"sx": SX, "gx": GX, "offset": GX - SX, "shot": SHOT, "channel": CHANNEL, "dt": 4000}
LINE = forms.File(VALUES, WORDS)
BARE = LINE.but(sx=0, gx=0, offset=0)


@pytest.fixture
def read(tmp_path):
    """Return the line of files, and all that reading it has said. `edit` changes their bytes."""

    def reader(*files, edit=None, **options):
        paths = [file.write(tmp_path / f"{k}.sgy") for k, file in enumerate(files)]
        if edit:
            raw = np.fromfile(paths[0], np.uint8)
            start = 0 if files[0].su else 3600
            traces = edit(raw[start:].reshape(len(VALUES), -1))
            paths[0].write_bytes(raw[:start].tobytes() + traces.tobytes())
        context = Context()
        line = macrovel.read_line(paths, context=context, **options)
        return line, " ".join(context.warnings + context.assumptions)

    return reader


def samples(line):
    return line.read(np.arange(len(line)))


@pytest.mark.parametrize(
    "form", [{"su": True, "order": "<"}, {"su": True}, {"code": 1}, {"code": 2}, {"code": 5}]
)
@pytest.mark.parametrize("scale", [1, 1.37])
def test_samples_in_another_byte_order_than_the_headers(read, form, scale):
    def swap(traces):
        return np.hstack([traces[:, :240], traces[:, 240:].view("u4").byteswap().view("u1")])

    line, said = read(replace(LINE, values=scale * VALUES, **form), edit=swap)
    np.testing.assert_allclose(samples(line), scale * VALUES, atol=1)
    assert "byte order" in said


def test_a_wrong_format_code_is_blamed(read):
    small = replace(LINE, values=VALUES // 8, code=8, binary={3225: ("H", 6)})
    np.testing.assert_array_equal(samples(read(small)[0]), VALUES // 8)
    wrong = replace(LINE, binary={3225: ("H", 3)})
    with pytest.raises(InputError, match="format code 3 is wrong"):
        read(wrong)
    np.testing.assert_array_equal(samples(read(wrong, sample_format="ieee")[0]), VALUES)


def test_header_words_in_ibm_floats(read):
    def put(traces):
        traces[:, 196:200], traces[:, 232:236] = (
            forms.encode(x[:, None], 1, ">") for x in (SX, GX)
        )
        return traces

    line, _ = read(BARE, edit=put, headers=["sx=197:ibm", "gx=233:ibm"])
    np.testing.assert_array_equal([line.source_x, line.receiver_x], [SX, GX])


def test_coordinates_in_the_extension_header_take_no_scalar(read):
    def extend(traces):
        more = np.zeros((len(traces), 30), ">f8")
        more[:, 12], more[:, 14], more[:, 4] = SX + 0.125, GX + 0.125, 12.5
        more.view("S8")[:, 29] = b"SEG00001"
        return np.hstack([traces[:, :240], more.view("u1"), traces[:, 240:]])

    file = replace(BARE.but(scalco=-100), binary={3501: ("B", 2), 3507: ("i", 1)})
    line, _ = read(file, edit=extend)
    np.testing.assert_array_equal([line.source_x, line.receiver_x], [SX + 0.125, GX + 0.125])
    assert (line.receiver_elevation == 12.5).all()


def test_midpoints_in_arc_seconds_are_refused(read):
    with pytest.raises(InputError, match="angles"):
        read(LINE.but(sx=(SX + GX) / 2, gx=(SX + GX) / 2, counit=2))


def test_the_time_scalar_counts_from_revision_1(read):
    file = LINE.but(delay=100, time_scalar=10)
    line, said = read(file)
    assert line.t_start == 0.1
    assert "time_scalar=215" in said
    assert read(file, headers=["time_scalar=215"])[0].t_start == 1
    assert read(replace(file, binary={3501: ("B", 1)}))[0].t_start == 1


@pytest.mark.parametrize(("code", "applied"), [(2, False), (5, False), (5, True)])
def test_trace_weights_are_applied_once(read, code, applied):
    power = 4 * (CHANNEL % 3)
    values = VALUES if applied else VALUES * 2 ** power[:, None]
    line, _ = read(replace(LINE.but(trwf=power), values=values, code=code))
    np.testing.assert_array_equal(samples(line), VALUES)


def test_lag_times_are_named(read):
    assert "lag times" in read(LINE.but(laga=40))[1]


def test_the_headers_datum_is_z_0(read):
    from earths import condition

    line, _ = read(LINE.but(gelev=140, selev=140, gdel=100, sdel=100))
    assert condition(line).facts["datum"] == 100


@pytest.mark.parametrize(
    ("su", "sign", "static"), [(True, None, -0.04), (False, None, 0.04), (True, "add", 0.04)]
)
def test_the_sign_of_statics(read, su, sign, static):
    line, said = read(replace(LINE.but(sstat=20, gstat=20), su=su), static_sign=sign)
    np.testing.assert_allclose(line.static, static)
    assert "input.static_sign" in said


def test_two_lines_at_one_place_bring_a_warning(tmp_path):
    paths = LINE.write(tmp_path / "a"), replace(LINE, values=-VALUES).write(tmp_path / "b")
    with pytest.warns(UserWarning, match="48 of 96 traces have the position of another"):
        macrovel.read_line(paths)


def test_cdp_numbers_are_kept_if_they_follow_the_midpoints(read):
    frame = read(LINE.but(cmp=900 - (SX + GX) / 50))[0].frame
    assert frame.arrays(np.array([1000.0, 1500.0]))["cdp"].tolist() == [860, 840]
    assert not read(LINE.but(cmp=CHANNEL))[0].frame.cdp


def test_seg_d_is_refused_by_name(tmp_path):
    block = bytes.fromhex("0001805800000000000021" + "2123" + "101500").ljust(9000, b"\1")
    for content in (block, b"   1SD2.1RECORD".ljust(128) + block):
        (tmp_path / "f").write_bytes(content)
        with pytest.raises(InputError, match="is SEG-D"):
            macrovel.read_line(tmp_path / "f")


@pytest.fixture
def sps(tmp_path):
    """Stations are 50 m apart along the direction (0.6, 0.8), and numbered by x / 50."""

    def point(kind, x, depth=""):
        place = f"{5e5 + 0.6 * x:9.1f}{6e6 + 0.8 * x:10.1f}{x / 100:6.1f}"
        return f"{kind}{7:10.2f}{x / 50:10.2f}  1G1    {depth:>4}".ljust(46) + place

    relations = [
        f"X     1{shot:8d}11{7:10.2f}{x / 50:10.2f}1{1:5d}{8:5d}1{7:10.2f}"
        f"{x / 50 + 1:10.2f}{x / 50 + 8:10.2f}1"
        for shot, x in zip(SHOT[::8], SX[::8], strict=True)
    ]
    parts = {
        "s": [point("S", x, "6.5") for x in SX[::8]],
        "r": [point("R", x) for x in np.unique(GX)],
        "x": relations,
    }
    for suffix, rows in parts.items():
        rows = ["H00 SPS format version num.     SPS 2.1", *rows]
        (tmp_path / f"line.{suffix}").write_text("\r\n".join(rows))
    return tmp_path / "line.x"


@pytest.mark.parametrize("suffix", [".s", ".r", ".x"])
def test_sps_gives_the_geometry(read, sps, suffix):
    line, _ = read(BARE, geometry=sps.with_suffix(suffix))
    np.testing.assert_allclose([line.source_x, line.receiver_x], [SX - 1100, GX - 1100], atol=1e-6)
    np.testing.assert_allclose(line.receiver_elevation, GX / 100)
    assert (line.source_depth == 6.5).all()
    np.testing.assert_allclose(line.frame.origin, (500_660, 6_000_880))


def test_sps_states_its_own_unit_and_names_what_it_lacks(read, sps):
    sps.write_text("H201Factor to metre             1.00000000\n" + sps.read_text())
    assert read(BARE, geometry=sps, units="feet")[0].offset.max() == pytest.approx(400)
    receivers = sps.with_suffix(".r")
    receivers.write_text("\n".join(receivers.read_text().splitlines()[:-1]))
    with pytest.raises(InputError, match="receiver file has no point 40"):
        read(BARE, geometry=sps)
    receivers.unlink()
    with pytest.raises(InputError, match="needs one receiver file"):
        read(BARE, geometry=sps)


def edited(path, point, column, text):
    """Write over the record of a receiver point, from a column that counts from 1."""
    rows = path.with_suffix(".r").read_text().splitlines()
    (row,) = (k for k, own in enumerate(rows) if own[11:21] == f"{point:10.2f}")
    rows[row] = rows[row][: column - 1] + text + rows[row][column - 1 + len(text) :]
    path.with_suffix(".r").write_text("\n".join(rows))
    return path


@pytest.mark.parametrize("blank", [" " * 6, "-" * 6])
def test_a_blank_elevation_in_sps_is_that_of_the_neighbours(read, sps, blank):
    line, _ = read(BARE, geometry=edited(sps, 27, 66, blank))
    np.testing.assert_allclose(line.receiver_elevation, GX / 100)


@pytest.mark.parametrize(("column", "text"), [(25, "KL"), (47, " " * 19)])
def test_a_point_that_is_killed_or_has_no_place_is_left_out(read, sps, column, text):
    line, _ = read(BARE, geometry=edited(sps, 23, column, text))
    np.testing.assert_allclose(line.receiver_elevation, GX[GX != 1150] / 100)


def test_the_unit_of_the_grid_is_not_that_of_the_heights(read, sps):
    sps.write_text("H20 Description of grid units   International Feet;\n" + sps.read_text())
    line, _ = read(BARE, geometry=sps)
    assert line.offset.max() == pytest.approx(400 * 0.3048)
    np.testing.assert_allclose(line.receiver_elevation, GX / 100)


def test_sps_of_revision_0_needs_no_header_and_may_hold_markers(read, tmp_path):
    def point(kind, x):
        return f"{kind}{'L7':16}{x / 50:8.0f}1G1    ----".ljust(46) + f"{x:9.1f}{0:10.1f}{9:6.1f}"

    rows = [point("S", x) for x in SX[::8]] + [point("R", x) for x in np.unique(GX)]
    rows.append("RN061.014        SA      1PM                   500100.0 4000100.0 112.1")
    for shot, x in zip(SHOT[::8], SX[::8] / 50, strict=True):
        rows.append(
            f"X1     {shot:4}11{'L7':16}{x:8.0f}1   1   81{'L7':16}{x + 1:8.0f}{x + 8:8.0f}1"
        )
    (tmp_path / "all.sps").write_text("\n".join(rows))
    line, _ = read(BARE, geometry=tmp_path / "all.sps")
    np.testing.assert_array_equal([line.source_x, line.receiver_x], [SX, GX])


@pytest.mark.parametrize("code", ["cp037", "ascii"])
@pytest.mark.parametrize(
    ("text", "ambiguous"),
    [
        ("UNITS: FEET", True),
        ("Group interval 110 ft", True),
        ("X AND Y IN METERS, ELEVATIONS IN FT", True),
        ("MEASUREMENT SYSTEM (1=METERS, 2=FEET): 1", False),
        ("CONVERTED FROM FEET TO METRES", False),
        ("PROCESSED IN FORT WORTH, LEFT AS RECORDED", False),
    ],
)
def test_feet_in_the_text_header_alone_need_the_units(tmp_path, code, text, ambiguous):
    path = LINE.write(tmp_path / "line.sgy")
    path.write_bytes(f"C 1 {text}".ljust(3200).encode(code) + path.read_bytes()[3200:])
    if ambiguous:
        with pytest.raises(InputError, match=r"text header.*--units feet"):
            macrovel.read_line(path)
    line = macrovel.read_line(path, units="feet" if ambiguous else None)
    assert line.offset.max() == pytest.approx(400 * 0.3048 if ambiguous else 400)


@pytest.mark.parametrize(("files", "traces"), [(1, 50_000_000), (5, 10_000_000)])
def test_fifty_million_traces_are_refused_unread(tmp_path, files, traces):
    head = bytearray("C".ljust(3200).encode("cp037") + bytes(400))
    struct.pack_into(">HHHHH", head, 3216, 4000, 0, 1, 0, 5)
    paths = [tmp_path / f"{number}.sgy" for number in range(files)]
    for path in paths:
        with path.open("wb") as file:
            file.write(head)
            file.truncate(3600 + 244 * traces)
    with pytest.raises(InputError, match="50000000 traces; the limit"):
        macrovel.info(paths)
