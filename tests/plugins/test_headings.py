"""Tables of picks, geometry and topography as other programs and people head them."""

import time
from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics import FirstArrivalPicks

import earths
import macrovel
from macrovel import InputError, Registry
from macrovel.data import Line, MapFrame
from macrovel.hooks import Context
from macrovel.io import write_picks
from macrovel_reading.headers import WORDS_OF_A_SOURCE
from macrovel_reading.side_table import with_table
from macrovel_reading.topography import read_topography

REGISTRY = Registry()
XS, XR = (
    own.ravel() for own in np.meshgrid([-3.0, 11, 23, 49], np.arange(0, 48.0, 2), indexing="ij")
)
T = np.minimum(abs(XR - XS) / 400, 0.018 + abs(XR - XS) / 2500).round(6)


def csv(headings, *columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "\n".join([headings, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(file):
    return lambda *text: macrovel.read_picks(file(*text), context=Context(registry=REGISTRY))


FORMS = {
    "plain": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs in capitals": lambda text: text.replace(",", "\t").upper(),
    "empty rows": lambda text: text.replace("\n", "\r\n,,\r\n\r\n"),
    "title": lambda text: "Source x, receiver x, time and elevation of line 3\n\n" + text,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("headings", "per_second"),
    [("Source X,Receiver X,Time (ms)", 1e3), ("sx,gx,tt", 1), ("shot_pos_m,x_rec,fb_time_ms", 1e3)],
)
def test_first_arrivals_have_many_headings(read, form, headings, per_second):
    picks = read(FORMS[form](csv(headings, XS, XR, (per_second * T).round(6))))
    np.testing.assert_allclose([picks.xs, picks.xr, picks.t], [XS, XR, T])


@pytest.mark.parametrize("heading", ["sigma_t", "error", "time_err"])
def test_an_error_has_the_unit_of_its_time(read, heading):
    assert read(csv(f"xs,xr,t [ms],{heading}", XS, XR, 1e3 * T, 0.5)).sigma_t == pytest.approx(5e-4)


def test_a_blank_time_is_no_pick(read):
    picks = read(csv("xs,xr,t", XS, XR, np.where(XR == 10, "", T)))
    np.testing.assert_array_equal(picks.used, XR != 10)


def test_a_pick_that_is_marked_as_not_valid_is_left_out(read):
    picks = read(csv("xs,xr,t,Valid", XS, XR, T, 1 * (XR != 10)))
    np.testing.assert_array_equal(picks.used, XR != 10)


def test_slopes_are_never_taken_for_first_arrivals(read):
    rows = "\n0,600,0.62,-2.6e-4,2.5e-4\n0,700,0.65,-2.7e-4,2.6e-4\n"
    for headings in ("p_s,p_r", "dt/dxs,dt/dxr", "Source slope,Receiver slope"):
        assert read(f"xs,xr,t,{headings}{rows}").pr.tolist() == [2.5e-4, 2.6e-4]
    with pytest.raises(InputError, match="'slope1' could be ps or pr"):
        read(f"xs,xr,t,slope1,slope2{rows}")


@pytest.mark.parametrize(
    ("headings", "cause"),
    [
        ("xs,xr,t,elevation", "'elevation' could be source_elevation or receiver_elevation"),
        ("xs,xr,t,northing", "'northing' could be ys or yr"),
        ("xs,xr,t,sigma_t", "longer than the times"),
        ("xs,xr,time,pick", "'time' and 'pick' could both be t"),
        ("xs,xr,zeit,gain", "no column t.*'zeit', 'gain'"),
        ("xs [km],xr,t,gain", "xs is in km, but xr states no unit"),
        ("", "no headings; add a first row such as 'xs, xr, t'"),
    ],
)
def test_a_column_that_could_be_meant_is_named(read, headings, cause):
    with pytest.raises(InputError, match=cause):
        read(csv(headings, XS, XR, T, 7.5))


def test_first_arrivals_on_the_map_are_measured_along_their_line(read):
    def table(keep):
        xs, xr = XS[keep], XR[keep]
        east, north = 5e5 + 0.6 * np.array([xs, xr]), 6e6 + 0.8 * np.array([xs, xr])
        return csv("xs,ys,xr,yr,t", east[0], north[0], east[1], north[1], T[keep])

    np.testing.assert_allclose(read(table(T > 0)).stations.T, [XS + 3, XR + 3], atol=1e-6)
    line = Line.from_array(np.ones((XS.size, 9)), XS, XR, 0.001)
    line = replace(line, frame=MapFrame((5e5, 6e6), (0.6, 0.8)))
    keep = (XS > 20) & (XR > 20)
    picks = REGISTRY.get("data", "first-arrivals").beside(read(table(keep)), line)
    np.testing.assert_allclose(picks.stations.T, [XS[keep], XR[keep]], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("xr", 1e9), ("xr", 1500), ("xr", 120), ("xs", -9999), ("t", 12.5)),
        *(("receiver_elevation", value) for value in (-9999, 0, 2007, 220)),
        ("source_elevation", 0),
    ],
)
def test_one_wild_value_is_named_by_its_row(read, name, value):
    columns = {"xs": XS.copy(), "xr": XR.copy(), "t": T.copy()}
    columns |= {"source_elevation": 200 + XS / 20, "receiver_elevation": 200 + XR / 20}
    columns[name][30] = value
    with pytest.raises(InputError, match=f"row 32, column {name}:"):
        read(csv(",".join(columns), *columns.values()))


@pytest.mark.parametrize(("x", "height", "name"), [(1e9, 200, "xr"), (12, 0, "receiver_elevation")])
def test_a_wild_station_is_named_though_every_shot_has_it(read, x, height, name):
    xr, heights = np.where(XR == 12, x, XR), np.where(XR == 12, height, 200)
    with pytest.raises(InputError, match=f"row 8, column {name}:"):
        read(csv("xs,xr,t,receiver_elevation", XS, xr, T, heights))


def test_a_far_shot_is_not_wild(read):
    xs = np.where(XS < 0, -100, XS)
    assert read(csv("xs,xr,t", xs, XR, 0.018 + abs(XR - xs) / 2500)).xs.min() == -100


@pytest.mark.parametrize(("name", "value"), [("x", 1e9), ("t0", 400), ("elevation", -9999)])
def test_a_wild_reflection_pick_is_named_too(read, name, value):
    columns = earths.gradient_picks()[0].columns()
    columns = {own: columns.get(own, 100 + 0 * columns["x"]).copy() for own in [*columns, name]}
    columns[name][20] = value
    with pytest.raises(InputError, match=f"row 22, column {name}:"):
        read(csv(",".join(columns), *columns.values()))


def test_an_angle_with_no_unit_is_not_guessed(file):
    context = Context(v0=2000, registry=REGISTRY)
    with pytest.raises(InputError, match="degrees or in radians"):
        macrovel.read_picks(file("x,t0,beta0,r_nip\n0,1,1.2,1000\n"), context=context)
    picks = macrovel.read_picks(file("x,t0,beta0 [deg],r_nip\n0,1,1.2,1000\n"), context=context)
    assert picks.p == pytest.approx(np.sin(np.radians(1.2)) / 2000)


def test_names_survive_a_run(file, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    picks = earths.gradient_picks()[0]
    names = np.select([picks.t0 < 0.6, picks.t0 < 1, picks.t0 < 1.4], ["Top Chalk", "-B", ""], "7")
    path = file(csv("x,t0,p,m_nip,horizon", picks.x, picks.t0, picks.p, picks.m_nip, names))
    macrovel.run(path, tmp_path / "out", method="dix", v0=1800)
    assert ",Top Chalk," in (tmp_path / "out/picks.csv").read_text()
    again = macrovel.read_picks(tmp_path / "out/picks.csv")
    np.testing.assert_array_equal(again.horizon_name, names)
    np.testing.assert_array_equal(np.isnan(again.horizon), names == "")


@pytest.mark.parametrize("name", ["picks.csv", "picks.sgt"])
def test_too_many_rows_are_refused_unread(read, name):
    start = time.process_time()
    with pytest.raises(InputError, match="more than 5000000 rows"):
        read("xs,xr,t\n" + "0,1,1\n" * 5_000_001, name)
    assert time.process_time() - start < 2


SGT = "3\n#x y\n0 100\n5 101\n10 102\n2\n#s g t err\n1 2 0.01 0.001\n1 3 0.02 0.001\n"


@pytest.mark.parametrize(
    "changes",
    [
        {"#x y": "#x elevation"},
        {"#x y": "#x y # positions in m\n# x is along the road"},
        {"#x y": "# X Y Z", "100\n": "100 0\n", "101\n": "101 0\n", "102\n": "102 0\n"},
        {"err": "error"},
        {"err": "std"},
        {"t err": "t/(ms) err[ms]", "0.01 0.001": "10 1", "0.02 0.001": "20 1"},
        {"t err": "t/ms err", "0.01 ": "10 ", "0.02 ": "20 "},
        {"err": "err/%", "0.01 0.001": "0.01 10", "0.02 0.001": "0.02 5"},
        {"0.02 0.001\n": "0.02 0.001\n2\n#x y\n-5 99\n15 103\n"},
        {"3\n#x": "Line 3\n\n3\n#x", " ": ";", ".": ","},
    ],
)
def test_sgt_is_read_as_pygimli_reads_it(read, changes):
    text = SGT
    for old, new in changes.items():
        text = text.replace(old, new)
    picks = read(text, "picks.sgt")
    found = [picks.xr, picks.receiver_elevation, picks.t, picks.sigma_t]
    np.testing.assert_allclose(found, [[5, 10], [101, 102], [0.01, 0.02], [0.001, 0.001]])


def test_an_sgt_time_may_be_missing_but_no_column_is_dropped(read):
    assert read(SGT.replace("0.01", "nan"), "picks.sgt").used.tolist() == [False, True]
    with pytest.raises(InputError, match="'hoehe' could be z"):
        read(SGT.replace("#x y", "#x hoehe"), "picks.sgt")


def test_sgt_lists_each_station_once(tmp_path):
    scatter = np.random.default_rng(0).normal(0, 0.01, XS.size)
    picks = FirstArrivalPicks(xs=XS - scatter, xr=XR + scatter, t=T, shot=XS)
    write_picks(tmp_path / "picks.sgt", picks)
    assert (tmp_path / "picks.sgt").read_text().startswith("28 ")
    again = macrovel.read_picks(tmp_path / "picks.sgt")
    np.testing.assert_allclose(again.stations.T, [XS, XR], atol=0.02)
    close = FirstArrivalPicks(xs=0 * T[:6], xr=[0.25, 0.5, 5, 10, 15, 20], t=0.001 + T[:6])
    write_picks(tmp_path / "picks.sgt", close)
    np.testing.assert_array_equal(macrovel.read_picks(tmp_path / "picks.sgt").xr, close.xr)


def seisimager(shots=4):
    rows = ["1996 0 3.000000", f"0 {shots} 2.000000"]
    for xs in np.unique(XS):
        rows.append(f"{xs:f} 24 0.000000")
        rows += [f"{xr:f} {1e3 * t:f} 1" for xr, t in zip(XR[xs == XS], T[xs == XS], strict=True)]
    return "\r\n".join([*rows, "0 0", "0", "0 0"])


def test_the_picks_of_refraction_programs_are_read(read):
    reflexw = csv("", 1e3 * T, 1, XS, -XS / 10, XR, -XR / 10).replace(",", "  ")
    files = [(seisimager(), "a.vs"), (seisimager(), "a.txt"), (reflexw, "a.TOM")]
    for picks in (read(*own) for own in files):
        np.testing.assert_allclose([picks.xs, picks.xr, picks.t], [XS, XR, T])
    np.testing.assert_allclose(picks.receiver_elevation, XR / 10)
    for shots in (3, 5):
        with pytest.raises(InputError, match=r"row \d+ "):
            read(seisimager(shots), "a.vs")


@pytest.mark.parametrize(
    "text",
    [
        "x,y,elevation_m\n0,0,606.5\n50,0,605.4\n",
        "x,y,distance,elevation\n0,0,0,606.5\n40,30,50,605.4\n",
        "Line 3 topography\n0 606.5\n50 605.4\n",
        "Site survey\n\n0 606.5\n50 605.4\n",
        "Distance (m),Elevation (m asl)\n0,606.5\n50,605.4\n",
        "Chainage;Height [m a.s.l.]\n0;606,5\n50;605,4\n",
        "3 May 2024\n0 606.5\n50 605.4\n",
        "x,Elevation m a.s.l.\n0,606.5\n50,605.4\n",
        "x,Elevation (m NAVD88)\n0,606.5\n50,605.4\n",
        "#x y\n0 606.5\n50 605.4\n",
        "Easting,Northing,Z\n1000,2000,606.5\n1040,2030,605.4\n",
    ],
)
def test_topography_has_many_forms(file, text):
    found = read_topography(file(text), 1.0, Context(), MapFrame((1000, 2000), (0.8, 0.6)))
    np.testing.assert_allclose(found, [[0, 50], [606.5, 605.4]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,hoehe\n0,0,606.5\n50,0,605.4\n", "no column elevation.*'hoehe'"),
        ("x,y,z\n0,0,606.5\n40,30,605.4\n", "add a column 'distance'"),
        ("Topography in feet\n0 606.5\n50 605.4\n", "title speaks of feet"),
        ("0 606\n5 606\n10 60.6\n15 605\n20 605\n", "row 3, column elevation"),
    ],
)
def test_topography_that_is_ambiguous_is_refused(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_topography(file(text), 1.0, Context())


@pytest.fixture
def geometry(file):
    headers = np.zeros(4, [(word, "i4") for word in WORDS_OF_A_SOURCE])
    headers["shot"], headers["channel"] = [7, 7, 8, 8], [1, 2, 1, 2]

    def read(headings, *columns):
        text = csv(headings, *(np.flip(column) for column in columns))
        return with_table(headers, file(text), 1.0, Context(registry=REGISTRY))

    return read


SHOT, CHANNEL, GX = [7, 7, 8, 8], [1, 2, 1, 2], np.array([1010, 1020, 1030, 1040])


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("ffid,chan,source_x,receiver_x,receiver_z", (SHOT, CHANNEL, 1000, GX, 150)),
        ("Record,Trace,Shot X,Rec X,Rec Elev", (SHOT, CHANNEL, 1000, GX, 150)),
        ("shot,ffid,channel,sx,gx,gelev", (101, SHOT, CHANNEL, 1000, GX, 150)),
        ("tracl,sx,gx,scalco,gelev,scalel", ([1, 2, 3, 4], 100_000, 100 * GX, -100, 15, 10)),
    ],
)
def test_geometry_is_matched_by_what_the_table_states(geometry, headings, columns):
    found = geometry(headings, *columns)[["source_x", "receiver_x", "receiver_elevation"]]
    assert found.tolist() == [(1000, x, 150) for x in GX]


@pytest.mark.parametrize(
    ("headings", "columns", "cause"),
    [
        ("trace,sx,gx,scalco", ([1, 2, 3, 4], 1000, GX + 0.5, -100), "applied already"),
        ("sx,gx", (1000, GX), "which trace each row is of"),
        ("schuss,kanal,sx,gx", (SHOT, CHANNEL, 1000, GX), "'schuss', 'kanal'"),
        ("shot,channel,sx,gx,z", (SHOT, CHANNEL, 1000, GX, 150), "'z' could be"),
        ("shot,channel,sx,gx,scalar", (SHOT, CHANNEL, 1000, GX, -100), "'scalar' could be"),
        ("shot,channel,sx,gx", (SHOT, CHANNEL, 1000, [1010, 1e9, 1030, 1040]), "row 4, column gx"),
    ],
)
def test_geometry_is_not_guessed(geometry, headings, columns, cause):
    with pytest.raises(InputError, match=cause):
        geometry(headings, *columns)
