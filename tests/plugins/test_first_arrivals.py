"""Tables of first arrivals: CSV, .sgt, beside a line, and their reciprocity."""

from dataclasses import replace

import numpy as np
import pytest
from macrovel.kinematics.first_arrivals.checks import check_reciprocity, total_errors
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks
from macrovel.kinematics.first_arrivals.triggers import with_true_triggers

import macrovel
from macrovel import InputError
from macrovel.data import Line
from macrovel.hooks import Context
from macrovel.io import read_picks, write_picks

SGT = """3 # shot/geophone points
#x y
0 100.5
5 101   # a remark
10 102
3 # measurements
#g s t/ms err/ms
2 1 10 0.5
3 1 15 0.5
1 1 0 0.5
2
#x y
0 100
10 102
"""


def every_pair(noise=0.0):
    xs, xr = (part.ravel() for part in np.meshgrid(*2 * [np.arange(0, 80.0, 4)], indexing="ij"))
    t = np.abs(xr - xs) / 500 + np.random.default_rng(0).normal(0, noise, xs.size) * (xs != xr)
    return FirstArrivalPicks(xs=xs, xr=xr, t=t, source_elevation=xs / 8, receiver_elevation=xr / 8)


@pytest.mark.parametrize("name", ["picks.sgt", "picks.dat"])
def test_sgt_is_read_by_its_headings(tmp_path, name):
    (tmp_path / name).write_text(SGT)
    picks = read_picks(tmp_path / name)
    assert picks.stations.tolist() == [[0, 5], [0, 10], [0, 0]]
    assert picks.receiver_elevation.tolist() == [101, 102, 100.5]
    np.testing.assert_allclose([picks.t, picks.sigma_t], [[0.01, 0.015, 0], [5e-4] * 3])
    assert picks.used.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 1 15", "4 1 15", "row 9, column g: it is 4, but the stations are numbered from 1 to 3"),
        ("3 1 15", "3 1 late", "row 9, .* is not a number"),
        ("3 # meas", "2 # meas", "row 10: more picks follow the 2"),
        ("3 # meas", "three # meas", "row 6 should hold the number of picks"),
        ("t/ms", "t", "velocities near"),
        (SGT[SGT.index("1 1 0") :], "", "ends after 2 of its 3 picks"),
    ],
)
def test_a_faulty_sgt_is_refused_by_line(tmp_path, old, new, message):
    (tmp_path / "picks.sgt").write_text(SGT.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_picks(tmp_path / "picks.sgt")


@pytest.mark.parametrize("name", ["picks.sgt", "picks.csv"])
def test_picks_survive_their_file(tmp_path, name):
    picks = replace(every_pair(), source_depth=1.5, sigma_t=1e-3, weight=np.arange(400) % 5 > 0)
    write_picks(tmp_path / name, picks)
    again = read_picks(tmp_path / name)
    for column in set(picks.columns()) - {"weight"}:
        np.testing.assert_allclose(getattr(again, column), getattr(picks, column), atol=1e-9)
    assert (again.used == picks.used).all()


def test_reciprocal_pairs_give_the_error_and_name_a_late_shot():
    picks = every_pair(noise=1e-3)
    assert len(picks.reciprocal_pairs()) == 190
    assert picks.error("t") == pytest.approx(1e-3, rel=0.2)
    assert total_errors(replace(picks, sigma_t=1e-4)) == pytest.approx(1e-3, rel=0.2)
    assert total_errors(replace(picks, sigma_t=5e-3)) == pytest.approx(5e-3)
    context = Context()
    check_reciprocity(replace(picks, t=picks.t + 0.02 * (picks.xs == 36)), context)
    assert "shots at x = 36," in " ".join(context.warnings + context.assumptions)


def test_a_crooked_line_keeps_its_spacing():
    picks = every_pair()
    jitter = np.random.default_rng(0).normal(0, 0.02, (2, len(picks)))
    assert replace(
        picks, xs=picks.xs + jitter[0], xr=picks.xr + jitter[1]
    ).spacing == pytest.approx(4, rel=0.1)


def test_picks_by_shot_and_channel_take_their_places_from_the_line(tmp_path):
    picks = every_pair()
    shot, channel = 101 + picks.xs / 4, 1 + picks.xr / 4
    heights = {name: getattr(picks, name) for name in ("source_elevation", "receiver_elevation")}
    traces = np.random.default_rng(0).normal(size=(len(picks), 50))
    line = Line.from_array(traces, picks.xs, picks.xr, 0.004, shot=shot, channel=channel, **heights)
    table, rows = tmp_path / "picks.csv", np.column_stack([shot, channel, picks.t])[::-1]
    np.savetxt(table, rows, delimiter=",", header="shot,channel,t", comments="")
    problem = macrovel.problem("refraction", [line, table])
    assert problem.model.grid.arrays["datum"] == pytest.approx(76 / 8)
    np.testing.assert_allclose(problem.forward.predicted, picks.t[::-1], rtol=0.02, atol=1e-4)
    with pytest.raises(InputError, match="need their line"):
        macrovel.run(table)
    rows[3, 0] = 7
    np.savetxt(table, rows, delimiter=",", header="shot,channel,t", comments="")
    with pytest.raises(InputError, match=r"pick 4: .* no trace of shot 7"):
        macrovel.run([line, table])


def test_a_source_below_its_receivers_is_buried():
    picks = every_pair()
    assert not picks.burial().any()
    lowered = replace(picks, source_elevation=picks.source_elevation - 3 * (picks.xs == 40))
    np.testing.assert_allclose(lowered.burial(), 3 * (picks.xs == 40))


def test_info_on_a_table_that_leaves_the_positions_to_its_line(tmp_path):
    (tmp_path / "breaks.csv").write_text("shot,channel,t\n1,1,0.01\n1,2,0.02\n")
    assert macrovel.info(tmp_path / "breaks.csv")["x_range"] is None


@pytest.mark.parametrize(
    "late", [[0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 8], [0, 30, 0, -8, 0, 0], [0, 8, 0], [8, 0]]
)
def test_triggers_are_told_from_thick_soil_under_a_shot(late):
    shots = np.linspace(-2, 102, len(late))
    xs, xr = (part.ravel() for part in np.meshgrid(shots, np.arange(0, 101.0, 2), indexing="ij"))
    delay = 0.008 + 0.006 * np.exp(-(((np.array([xs, xr]) - 40) / 12) ** 2))
    t = np.minimum(np.abs(xr - xs) / 400, np.abs(xr - xs) / 2500 + delay.sum(axis=0))
    picks = FirstArrivalPicks(xs=xs, xr=xr, t=t + np.repeat(late, 51) / 1000)
    context = Context()
    found = with_true_triggers(picks, True, context)
    np.testing.assert_allclose(found.t[picks.used], t[picks.used], atol=6e-4)
    assert " ".join(context.warnings).count(" ms)") == np.count_nonzero(late)
