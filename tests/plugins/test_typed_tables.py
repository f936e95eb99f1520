"""Tables as people type them: titles, remarks, broken cells, and columns of words."""

import numpy as np
import pytest

import earths
import macrovel
from macrovel import InputError, Registry
from macrovel.hooks import Context
from macrovel_constraints.options import ConstraintOptions
from macrovel_reading.topography import read_topography
from macrovel_selection.tables import read_kills, read_mute, read_polygons
from macrovel_tables.wells import read_wells

REGISTRY = Registry()
READERS = {
    "ground": lambda path, context: np.transpose(read_topography(path, 1.0, context)),
    "feet": lambda path, context: np.transpose(read_topography(path, 0.3048, context)),
    "well": lambda path, context: read_wells(path, ConstraintOptions(well_x=0), 1.0, context),
    "picks": lambda path, context: macrovel.read_picks(path, context=context),
    "model": lambda path, context: macrovel.read_model(path, context=context),
    "kills": read_kills,
    "mute": read_mute,
    "polygons": read_polygons,
}


@pytest.fixture
def read(tmp_path):
    def read(kind, text):
        (tmp_path / "table.csv").write_text(text)
        return READERS[kind](tmp_path / "table.csv", Context(registry=REGISTRY))

    return read


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("ground", 'Station,"Distance\n(m)","Elevation\n(m)"\n101,0,381\n102,38.1,762'),
        ("ground", "| x | RL |\n|---|---|\n| 0 | 381 |\n| 38.1 | 762 |"),
        ("ground", "x    elevation\n---  ---------\n0    381\n38.1 762\nEND"),
        ("ground", "0 381 ! first peg\n38.1 762"),
        ("ground", "A line of 12 km\nx,elevation\n0,381 # peg\n38.1,762"),
        ("ground", "Heights in feet\nx [m],elevation [ft]\n0,1250\n38.1,2500"),
        ("feet", "All in feet\nx,elevation\n0,1250\n125,2500"),
    ],
)
def test_the_ground_is_the_same(read, kind, text):
    np.testing.assert_allclose(read(kind, text), [[0, 381], [38.1, 762]])


@pytest.mark.parametrize(
    "text",
    [
        "DEPT,GR,DT\nM,API,US/F\n99,40,-999.25\n100,45,152.4\n101,50,121.92",
        'z,v,remark\n100,2000,"wet,\nsoft"\n100.5,,\n101,2500,',
    ],
)
def test_a_log_may_be_sonic_and_have_gaps(read, text):
    np.testing.assert_allclose(read("well", text)[:, 1:3], [[100, 2000], [101, 2500]])


def test_picks_may_be_valid_in_words(read):
    picks = read("picks", "xs,xr,t,valid,delay\n0,2,.005,TRUE,0\n0,4,.01,no,0\n0,6,.015,y,0")
    assert picks.weight.tolist() == [1, 0, 1]


def test_a_model_has_the_same_headings_as_other_tables(read):
    text = "Distance,Depth,Vp_km/s,Vs\n0,0,1.5,0\n0,200,1.6,.5\n300,0,1.5,0\n300,200,1.7,.6"
    np.testing.assert_allclose(read("model", text).v, [[1500, 1600], [1500, 1700]])


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("ground", "Elevations in feet\nx,elevation\n0,2000\n50,2001", "title speaks of feet"),
        ("ground", "line,x,z\nA,0,610\nA,50,611\nB,10,600\nB,60,601", "names 2 lines"),
        ("ground", "101 0 610.5\n102 50 611.2\n103 100 612.9", "no headings"),
        ("ground", 'x,z,note\n0,610,"a\nb"\n50,high,', "row 4, column z"),
        ("mute", "# times in ms\noffset,t\n0,2\n40,25", "title speaks of ms"),
        ("well", "Two-way times\nz,t\n100,0.1\n200,0.19", "'twt' or 'owt'"),
        ("well", "z,dt\n100,150\n200,140", "no unit"),
        ("well", "z,v\n100,\n200,", "no value"),
        ("kills", "shot,channel,status\n50,7,dead\n50,8,ok", "'status' tells good"),
        ("polygons", "x t\n0 1\n100 1\n100 2\n\n500 1\n600 1\n600 2", "crosses itself"),
        ("picks", "xs,xr,t,rejected\n0,2,.005,False\n0,4,.01,True", "'rejected' seems to"),
        ("picks", "xs,xr,t,delay\n0,2,.005,5\n0,4,.01,10", "'delay' cannot"),
        ("picks", "sx,gx,t,scalco\n0,20,.005,-10\n0,40,.01,-10", "'scalco' cannot"),
        ("picks", "xs,xr,t,phase\n0,2,.005,P\n0,2,.01,S\n0,4,.01,P", "2 kinds of waves"),
    ],
)
def test_what_would_change_the_meaning_is_refused(read, kind, text, cause):
    with pytest.raises(InputError, match=cause):
        read(kind, text)


def test_a_geometry_table_may_be_of_the_selected_shots_alone(tmp_path):
    path = earths.write_line(tmp_path / "line.sgy", earths.plane_line())
    line, table = macrovel.read_line(path), tmp_path / "geometry.csv"
    chosen = np.isin(line.shot, np.unique(line.shot)[-2:])
    rows = np.column_stack([line.shot, line.channel, line.source_x + 7, line.receiver_x + 7])
    np.savetxt(table, rows[chosen], header="shot channel xs xr")
    with pytest.warns(UserWarning, match="no row"):
        placed = macrovel.read_line(path, geometry=table)
    np.testing.assert_allclose(placed.receiver_x, line.receiver_x[chosen] + 7)
    # Numbered otherwise, its shots only happen to meet one of the line's.
    np.savetxt(table, rows[chosen] + [1, 0, 0, 0], header="shot channel xs xr")
    with pytest.raises(InputError, match="have a row"):
        macrovel.read_line(path, geometry=table)
