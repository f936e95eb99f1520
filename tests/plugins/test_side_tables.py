"""Wells, water and picks as spreadsheets and loggers write them."""

import numpy as np
import pytest

import earths
import macrovel
from macrovel import InputError, Registry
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


def test_a_total_with_no_label_is_left_out_with_a_warning(wells):
    rows, said = wells("x,z,v\n10,100,2000\n10,200,2100\n10,300,2200\n30,600,6300")
    assert len(rows) == 3
    assert "row 5" in said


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


def test_wells_and_water_that_miss_the_line_bring_warnings(tmp_path):
    (tmp_path / "wells.csv").write_text("x,z,v\n1500,500,2000\n50000,500,2000")
    (tmp_path / "water.csv").write_text("x,z\n500000,5\n508000,900")
    options = {"wells": tmp_path / "wells.csv", "water_depth": tmp_path / "water.csv"}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        macrovel.problem("nip", earths.gradient_picks()[0], options={"constraints": options})
    said = " ".join(str(warning.message) for warning in caught)
    assert "x = 50000 m lie outside" in said
    assert "508000 m, misses the line" in said


def test_the_default_bound_gives_way_to_slow_soil():
    from dataclasses import replace

    picks, truth = earths.gradient_picks()[0], earths.gradient_truth()
    # A hundredth of the size and a tenth of the speed.
    small = replace(
        picks, x=picks.x / 100, t0=picks.t0 / 10, p=10 * picks.p, m_nip=1e3 * picks.m_nip
    )
    found = macrovel.run(small, method="nip").velocity
    x = picks.x.mean()
    assert found(x / 100, 3.0) == pytest.approx(truth(x, 300.0) / 10, rel=0.02)
