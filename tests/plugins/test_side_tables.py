"""Wells, water and picks as spreadsheets and loggers write them."""

from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel import InputError, Registry
from macrovel.data import Line, Surface
from macrovel.hooks import Context
from macrovel.io import write_picks
from macrovel.pipeline import priors, start_job
from macrovel_constraints.options import ConstraintOptions
from macrovel_constraints.plugin import WellsAndWater

REGISTRY = Registry()


@pytest.fixture
def wells(tmp_path):
    def read(text, units=None, **options):
        (tmp_path / "well").write_text(text, encoding="utf-8")
        context = Context(registry=REGISTRY)
        given = ConstraintOptions(wells=tmp_path / "well", **options)
        known = WellsAndWater().read(given, units, context)
        return known.wells[:, :3].tolist(), " ".join(context.warnings)

    return read


@pytest.mark.parametrize(
    "rows",
    [
        'x,z,v\n10,900,"2,100.0"\n10,"1,900","2,500.0"',
        "x;z;v\n10;900;2.100,0\n10;1.900;2.500,0",
        "x;z;v\n10;900;2 100\n10;1'900;2 500",
        "x;z [km];v\n10;0,900;2100\n10;1,900;2500",
        "name,x,z,v\n#1 Smith,10,900,2100\n#old,10,5,5\nJones,10,1900,2500",
        "name,x,z,v\n#A,10,900,2100\n#B,10,1900,2500",
        "name,x,z,v\nA,10,900,2100\nA,10,1900,2500\nTotal,20,2800,4600\nMean:,10,1400,2300",
        "x,z,v\n10,900,2100\n#10,1000,9000\n10,1900,2500",
    ],
)
def test_spreadsheets_give_the_same_well(wells, rows):
    assert wells(rows)[0] == [[10, 900, 2100], [10, 1900, 2500]]


@pytest.mark.parametrize(
    "rows", ['x,z,v\n10,900,2100\n10,"1,900",2500', "x;z;v\n10;900;2100\n10;1.900;2500"]
)
def test_a_mark_that_may_group_thousands_is_refused(wells, rows):
    with pytest.raises(InputError, match=r"row 3, column z: '1.900' is ambiguous"):
        wells(rows)


def test_a_total_with_no_label_is_refused_and_a_well_may_be_called_max(wells):
    with pytest.raises(InputError, match="row 5 is the sum"):
        wells("x,z,v\n10,100,2000\n10,200,2100\n10,300,2200\n30,600,6300")
    assert len(wells("name,x,z,v\nAnna,10,100,2000\nMax,50,200,2100\nMax,50,300,2200")[0]) == 3


@pytest.mark.parametrize(
    "rows",
    [
        "Distance,Depth,Vp\n10,900,2100\n10,1900,2500",
        "x_m,MD,TVD,velocity_km_s\n10,950,900,2.1\n10,2100,1900,2.5",
        "x,z,v\nm,km,km/s\n10,0.9,2.1\n10,1.9,2.5",
    ],
)
def test_a_well_may_have_other_headings(wells, rows):
    assert wells(rows)[0] == [[10, 900, 2100], [10, 1900, 2500]]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("x,z,v,time\n10,900,2100,0.4", "'time' could be t or t0"),
        ("x,z [ft],v\n10,900,7000", "z is in ft, but x states no unit"),
        ("x,z,v\n1,100,2000\n1,1e9,2100", "row 3, column z"),
        ("x,z,v\n1,100,2000\n1,200,210\n1,300,2200", "row 3, column v"),
        ("x,z,t\n1,100,0.05\n1,200,1.0\n1,300,0.15", "row 3, column t"),
        ("x,z,v,kb\n1,100,2000,40\n1,200,2100,400\n1,300,2200,40", "row 3, column kb"),
    ],
)
def test_a_well_that_would_be_misread_is_refused(wells, rows, cause):
    with pytest.raises(InputError, match=cause):
        wells(rows)


def test_a_stated_unit_wins_and_a_borehole_may_be_shallow(wells):
    assert wells("x [m],z [m],v [m/s]\n10,900,2100", "feet")[0] == [[10, 900, 2100]]
    assert wells("z,v\n1,90\n6,450", well_x=3)[0] == [[3, 1, 90], [3, 6, 450]]


def test_our_own_picks_are_in_metres_whatever_the_run_s_units(tmp_path):
    picks, path = earths.gradient_picks()[0], tmp_path / "picks.csv"
    write_picks(path, picks)
    rows = path.read_text().splitlines()
    # The second form lacks the column of the unit, as the tables of the first release do.
    for text in (rows, [row.rsplit(",", 2)[0] + "," + row.rsplit(",", 1)[1] for row in rows]):
        path.write_text("\n".join(text[:-3]))
        again = macrovel.read_picks(path, units="feet")
        np.testing.assert_array_equal([again.x, again.m_nip], [picks.x[:-3], picks.m_nip[:-3]])


def las(curve, depth, rows):
    head = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\n"
    data = "\n".join(f"{z} 80 {value}" for z, value in rows)
    return f"{head}DEPT.{depth} :\nDTS.US/F :\n{curve} :\n~A\n{data}\n"


@pytest.mark.parametrize(
    ("curve", "values"),
    [
        ("DT.US/M", (500, 250)),
        ("DTCO.US/F", (152.4, 76.2)),
        ("AC.usec/ft", (152.4, 76.2)),
        ("VP.KM/S", (2, 4)),
        ("VEL.FT/S", (2000 / 0.3048, 4000 / 0.3048)),
    ],
)
@pytest.mark.parametrize(("depth", "unit"), [("M", 1), ("F", 0.3048)])
def test_a_log_is_averaged_in_slowness(wells, curve, values, depth, unit):
    rows = [((1000 + k) / unit, values[k % 2]) for k in range(10)]
    rows += [(1010 / unit, -999.25), (1011 / unit, 0)]
    found, said = wells(las(curve, depth, rows[::-1]), "feet", well_x=70)
    np.testing.assert_allclose(found, [[70, 1004.5, 8000 / 3]])
    assert "1 samples" in said


@pytest.mark.parametrize(
    ("curve", "depth", "x", "cause"),
    [
        ("DT.US/M", "M", None, "--well-x"),
        ("DT.", "M", 0, "no unit"),
        ("DT.US/M", "", 0, "no unit"),
        ("DT.US/M", "S", 0, "not by depth"),
        ("DT.MS/M", "M", 0, "check its unit"),
        ("GR.API", "M", 0, "well_curve"),
    ],
)
def test_a_log_that_leaves_something_open_is_refused(wells, curve, depth, x, cause):
    with pytest.raises(InputError, match=cause):
        wells(las(curve, depth, [(100, 400), (101, 400)]), well_x=x)


def test_a_log_of_nulls_is_refused_and_a_wrapped_one_is_read(wells):
    with pytest.raises(InputError, match="all 2 samples of DT are null"):
        wells(las("DT.US/M", "M", [(100, -999.25), (101, -999.25)]), well_x=0)
    wrapped = las("DT.US/M", "M", [(100, -999.25), (101, 400)]).replace("WRAP. NO", "WRAP. YES")
    found = wells(wrapped.replace(" 80 ", "\n 80 "), well_x=0)[0]
    np.testing.assert_allclose(found, [[0, 101, 2500]])


def test_a_well_hangs_from_its_own_elevation(tmp_path):
    (tmp_path / "w.las").write_text(las("DT.US/M", "M", [(100, 400), (200, 400)]))
    options = {"wells": tmp_path / "w.las", "well_x": 5, "well_elevation": 130}
    with start_job({"constraints": options}, None) as job:
        known, setting = priors.read(job, None)
        setting = priors.placed(job, setting, known, np.arange(9.0), 100.0)
    assert setting.constraints.wells[:, 1].tolist() == pytest.approx([70, 170])


HEAD = "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n"
THREE = "~C\nDEPT.M :\nGR.GAPI :\nDT.US/M :\n"
LOGS = {
    "wrapped": HEAD.replace("NO", "YES")
    + "~C\nDEPT.M :\nDT.US/M :\nDTS.US/M :\nGR.GAPI :\n~A\n100 500\n900 75\n200 400\n700 75\n",
    "fewer columns": HEAD
    + "~C\nDEPT.M :\nCALI.IN :\nDT.US/M :\nGR.GAPI :\n~A DEPT DT GR\n100 500 175\n200 400 175\n",
    "two runs": HEAD + "~C\nDEPT.M :\nDT.US/M :\nDT.US/M :\n~A\n100 500 -999.25\n200 -999.25 400\n",
    "two tools": HEAD + "~C\nDEPT.M :\nDT.US/F :\nDTCO.US/M :\n~A\n100 152.4 -999.25\n200 9 400\n",
    "two sections": HEAD + THREE + "~A\n100 75 500\n~C\nDEPT.M :\nVP.M/S :\n~A\n200 2500\n",
    "below the sea": HEAD + "~C\nDEPT.M :\nTVDSS.M :\nDT.US/M :\n~A\n150 100 500\n290 200 400\n",
    "as elevations": HEAD + "~C\nDEPT.M :\nTVDSS.M :\nDT.US/M :\n~A\n150 -100 500\n290 -200 400\n",
    "version 3": "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nNULL. -999.25 :\n"
    "~Log_Definition\nDEPT.M :\nROCK. : {S}\nDT.US/M :\n~Log_Data | Log_Definition\n"
    '100,"sand, wet",500\n150,,\n200,shale,400\n~Core_Definition\nTOP.M :\n~Core_Data\n5\n',
    "tenths of an inch": HEAD + "~C\nDEPT.0.1IN :\nDT.US/M :\n~A\n39370.08 500\n78740.16 400\n",
    "point one inch": HEAD + "~C\nDEPT ..1IN :\nDT.US/M :\n~A\n39370.08 500\n78740.16 400\n",
    "touching nulls": HEAD + THREE + "~A\n100.0-999.25 500\n200,0 75 400,0\n",
    "lower case": (HEAD + THREE + "~A\n100 75 500\n\n200 75 400\n").lower(),
}


@pytest.mark.parametrize("form", LOGS)
def test_logs_of_any_layout_give_the_same_well(wells, form):
    np.testing.assert_allclose(
        wells(LOGS[form], well_x=0)[0], [[0, 100, 2e3], [0, 200, 2500]], 1e-6
    )


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ("100 500\n200 400", "lists 3 curves, but its samples have 2"),
        ("100 75 500\n200 400", "row 12 has 2 values"),
        ("100 75 500\n2e9 75 400", "row 12, curve DEPT"),
    ],
)
def test_a_log_whose_samples_do_not_fit_is_refused(wells, samples, cause):
    with pytest.raises(InputError, match=cause):
        wells(f"{HEAD}{THREE}~A\n{samples}\n", well_x=0)


def log_with(parameters):
    return f"{HEAD}~P\n{parameters}\n{THREE}~A\n100 75 500\n"


def hung(path, text, surface=None, datum=None, line=None, **options):
    path.write_text(text)
    options |= {"wells": path} | ({"well_x": 500} if text.startswith("~") else {})
    with start_job({"constraints": options}, REGISTRY) as job:
        known, setting = priors.read(job, None)
        setting = setting.knowing("the test", surface=surface)
        placed = priors.placed(job, setting, known, np.array([0, 1000.0]), datum, line).constraints
    return [*placed.wells[:, 1], *placed.times[:, 1]]


VALLEY = Surface.through([0, 500, 1000], [560, 420, 560])


@pytest.mark.parametrize(
    ("text", "options", "depths"),
    [
        (log_with("EKB.M 424 :"), {}, [236]),
        (log_with(f"EKB.F {424 / 0.3048} :"), {}, [236]),
        (log_with("EKB.M 424 :\nEGL.M 419 :\nLMF. GL :"), {}, [241]),
        (log_with("EPD.M 419 :\nAPD.M 4 :"), {}, [237]),
        (log_with("EKB.M -999.25 :"), {}, [240]),
        (log_with("EKB.M 999 :"), {"well_elevation": 430}, [230]),
        (LOGS["below the sea"], {}, [660, 760]),
        ("x,z,v\n500,100,2000\n0,100,2000", {}, [240, 100]),
        ("x,z,v,t,KB\n500,100,2000,,424\n500,200,,0.1,\n0,100,2000,,", {}, [236, 100, 336]),
        ("x,z,v,elevation\n500,100,2000,324\n500,200,2000,224", {}, [236, 336]),
    ],
)
def test_a_well_hangs_from_its_datum_or_the_ground(tmp_path, text, options, depths):
    assert hung(tmp_path / "well", text, VALLEY, 560.0, **options) == pytest.approx(depths)


def test_the_ground_is_that_of_the_stations_and_a_flat_datum_stays(tmp_path):
    text, x = "x,z,v\n500,100,2000", np.array([0, 500, 1000.0])
    line = Line.from_array(np.ones((3, 9)), 0 * x, x, 0.01)
    line = replace(line, receiver_elevation=np.array([560, 410, 560.0]))
    assert hung(tmp_path / "well", text, VALLEY, 560.0, line) == [250]
    assert hung(tmp_path / "well", text, None, 500.0, line) == [100]
    assert hung(tmp_path / "well", log_with("EKB.M 25 :"), water_depth=50) == pytest.approx([75])
    with pytest.warns(UserWarning, match="the data give none"):
        assert hung(tmp_path / "well", log_with("EKB.M 424 :")) == pytest.approx([100])
    found = hung(tmp_path / "well", log_with("EKB.M 424 :"), well_elevation=4)
    assert found == pytest.approx([96])


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("wells", "x,z,v\n1500,500,2000\n50000,500,2000", "x = 50000 m lie outside"),
        ("water_depth", "x,z\n500000,5\n508000,900", "508000 m, misses the line"),
        ("water_depth", "x,water depth\n0,50\n900,9999\n4000,60", "row 3, column water_depth"),
        ("water_depth", "x,z\n0,50\n1,50\n2,50\n3,50\n1e9,50", "row 6, column x"),
    ],
)
def test_wells_and_water_that_miss_the_line_are_refused(tmp_path, option, text, cause):
    (tmp_path / "table.csv").write_text(text)
    options = {"constraints": {option: tmp_path / "table.csv"}}
    with pytest.raises(InputError, match=cause):
        macrovel.problem("nip", earths.gradient_picks()[0], options=options)


def test_the_default_bound_gives_way_to_slow_soil():
    picks, truth = earths.gradient_picks()[0], earths.gradient_truth()
    # A hundredth of the size and a tenth of the speed.
    small = replace(
        picks, x=picks.x / 100, t0=picks.t0 / 10, p=10 * picks.p, m_nip=1e3 * picks.m_nip
    )
    found = macrovel.run(small, method="nip").velocity
    x = picks.x.mean()
    assert found(x / 100, 3.0) == pytest.approx(truth(x, 300.0) / 10, rel=0.02)
