import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks
from matplotlib.path import Path as Outline

import earths
import macrovel
from macrovel import InputError
from macrovel.data import Picking
from macrovel.hooks import Context, Picker, Processor, hookimpl
from macrovel.io import write_picks
from macrovel.pipeline import read_inputs, with_processing
from macrovel.pipeline.job import start_job
from macrovel.pipeline.picking import picked
from macrovel_selection.picks import inside
from macrovel_selection.tables import read_mute


def job_with(registry=None, options=None, **selection):
    with start_job({"selection": selection, **(options or {})}, registry) as job:
        return job


def inputs_of(source, registry=None, options=None, **selection):
    with start_job({"selection": selection, **(options or {})}, registry) as job:
        return read_inputs(job, source, None)


@pytest.fixture(scope="module")
def line(line_file):
    return macrovel.read_line(line_file)


@pytest.mark.parametrize("in_memory", [False, True])
def test_ranges_keep_the_right_traces_and_samples(line, line_file, in_memory):
    source = replace(line, reader=line.read) if in_memory else line_file
    ranges = {"x_range": "200:900", "offset_range": "100-400", "time_range": ":0.8"}
    part = inputs_of(source, shots="3-10,12,20-", **ranges).line
    keep = np.isin(line.shot, [*range(3, 11), 12, *range(20, 999)])
    keep &= (abs(line.midpoint - 550) <= 350) & (abs(abs(line.offset) - 250) <= 150)
    assert 0 < len(part) == keep.sum()
    assert part.t_start + part.dt * (part.samples - 1) == pytest.approx(0.8)
    np.testing.assert_array_equal(part.channel, line.channel[keep])
    expected = line.read(np.flatnonzero(keep))[:, : part.samples]
    part = pickle.loads(pickle.dumps(part))
    np.testing.assert_array_equal(part.read(np.arange(len(part))), expected)


def test_a_negative_limit_makes_offsets_signed():
    line = macrovel.data.Line.from_array(np.ones((4, 9)), np.zeros(4), [-20, -10, 10, 20], 0.01)
    assert inputs_of(line, offset_range="15:").line.offset.tolist() == [-20, 20]
    assert inputs_of(line, offset_range="-15:").line.offset.tolist() == [-10, 10, 20]


def test_a_row_kills_what_matches_all_its_cells(line, tmp_path):
    x = line.receiver_x[200]
    text = f"FFID;channel;xr [km]\n2;;\n;3;\n5;7;\n;;{x / 1000 + 0.001}\n9999;1;\n"
    (tmp_path / "kills.csv").write_text(text)
    job = job_with(kill=tmp_path / "kills.csv")
    inputs = read_inputs(job, line, None)
    killed = (line.shot == 2) | (line.channel == 3) | ((line.shot == 5) & (line.channel == 7))
    np.testing.assert_array_equal(
        inputs.line.midpoint, line.midpoint[~killed & (line.receiver_x != x)]
    )
    assert "1 of 5 rows name no live trace" in " ".join(job.context.assumptions)


@pytest.mark.parametrize("skip", ["", "mute,early-mute"])
def test_a_mute_by_hand_replaces_the_automatic_one(line, skip):
    options = {"processing.skip": skip}
    job = job_with(None, options, mute="0:0.02,1000:0.82", time_range="0.1:")
    processed = with_processing(job, read_inputs(job, line, None)).conditioned
    expected = np.maximum(np.interp(abs(line.offset), [0, 1000], [0.02, 0.82]), 0.1)
    np.testing.assert_allclose(processed.mute - processed.shift, expected)
    values, time = processed.read(np.arange(20)), processed.dt * np.arange(processed.samples)
    before = time < processed.mute[:20, None] - 1e-6
    assert not values[before].any()
    assert np.mean(values[~before] != 0) > 0.95


@given(st.integers(0, 10**6), st.integers(3, 9))
def test_inside_agrees_with_matplotlib(seed, corners):
    random = np.random.default_rng(seed)
    polygon, points = random.random((corners, 2)) * [5000, 3], random.random((200, 2)) * [5000, 3]
    expected = Outline(polygon).contains_points(points)
    np.testing.assert_array_equal(inside(*points.T, [polygon]), expected)


def test_polygons_hold_for_every_later_picking(line):
    class Anew(Picker):
        name, gives, seed = "anew", "slopes", 0

        def pick(self, line, options, context):
            self.seed += 1
            return Picking(earths.gradient_slopes(seed=self.seed)[0])

        @hookimpl
        def macrovel_pickers(self):
            return [self]

    band = [[-1e5, 0.8], [1e5, 0.8], [1e5, 1.2], [-1e5, 1.2]]
    picker = Anew()
    job = job_with(macrovel.Registry(picker), polygons=[band])
    inputs = with_processing(job, read_inputs(job, line, None))
    for number in range(2):
        picks = picked(job, inputs, picker, number).picks
        time = np.where(np.isnan(picks.places()[1]), picks.t, picks.places()[1])
        assert 20 < (~picks.used).sum() < 300
        np.testing.assert_array_equal(picks.used, abs(time - 1) > 0.2)
        assert set(picks.flag[~picks.used]) == {"excluded"}


def test_first_breaks_are_edited_before_the_next_processor(line):
    seen = []

    class Breaks(Processor):
        name = "breaks"

        def design(self, line, options, context):
            if "first-arrivals" in line.facts:
                seen.append(line.facts["first-arrivals"])
            picks = FirstArrivalPicks(xs=np.zeros(3), xr=[10, 20, 30], t=[0.01, 0.05, 0.03])
            return replace(line, facts={"first-arrivals": picks} | dict(line.facts))

        @hookimpl
        def macrovel_processors(self):
            return [self]

    edits, twice = (
        [[0, 20.4, 0.02], [0, 30, 0], [0, 40, 0.04]],
        {"processing.steps": "breaks,breaks"},
    )
    job = job_with(macrovel.Registry(Breaks()), twice, first_breaks=edits)
    with_processing(job, read_inputs(job, line, None))
    assert seen[0].t.tolist() == [0.01, 0.02, 0.03, 0.04]
    assert seen[0].used.tolist() == [True, True, False, True]


def test_a_bad_event_is_excluded_recorded_and_repeated(command, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    picks = earths.gradient_picks()[0]
    bad = (picks.t0 > 0.9) & (picks.t0 < 1.4)
    write_picks(tmp_path / "picks.csv", replace(picks, m_nip=picks.m_nip * np.where(bad, 1.3, 1)))
    (tmp_path / "bad.csv").write_text("x,t [ms]\n-9000,900\n20000,900\n20000,1400\n-9000,1400\n")
    monkeypatch.chdir(tmp_path)
    assert command("run", "picks.csv", "--out", "all", "--method", "focusing")[0] == 0
    assert command("repeat", "all", "--exclude", "bad.csv", "--out", "some")[0] == 0
    record = json.loads((tmp_path / "some/run.json").read_text())
    assert record["resolved"]["selection"] == {"excluded_wavefronts": bad.sum()}
    assert record["inputs"][-1]["path"] == str(tmp_path / "bad.csv")
    before, after = (macrovel.read_model(f"{own}/velocity.npz") for own in ("all", "some"))
    assert after.error(earths.gradient_truth()) < before.error(earths.gradient_truth()) / 3
    monkeypatch.chdir(tmp_path / "all")
    np.testing.assert_allclose(macrovel.repeat(tmp_path / "some").velocity.v, after.v)
    (tmp_path / "bad.csv").write_text("x,t\n0,0\n1,1\n1,0\n")
    with pytest.raises(InputError, match=r"bad\.csv has changed"):
        macrovel.repeat(tmp_path / "some")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_with_the_loop_keeps_its_polygons_and_is_repeated(line_file, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    monkeypatch.setattr("macrovel.pipeline.loop._FEWEST", 0)  # so short a line gives few picks
    monkeypatch.setattr("macrovel.pipeline.loop._best", lambda passes, _: len(passes) - 1)
    band = [[0, 0.33], [9000, 0.33], [9000, 0.47], [0, 0.47]]
    options = {"selection": {"x_range": "400:1300", "polygons": [band]}, "loop": {"passes": 1}}
    first = macrovel.run(line_file, tmp_path, v0=2000, options=options)
    again = macrovel.repeat(tmp_path)
    assert len(first.record["passes"]) > 1
    assert again.record["passes"] == first.record["passes"]
    np.testing.assert_allclose(again.velocity.v, first.velocity.v, rtol=1e-6)
    assert "stack.sgy" in first.record["files"]
    slopes = first.picks
    np.testing.assert_array_equal(slopes.flag == "excluded", abs(slopes.places()[1] - 0.4) < 0.07)


def test_ranges_apply_to_tables():
    picks = earths.gradient_slopes()[0]
    used = inputs_of(picks, offset_range=":800", time_range="0.7:").pickings["slopes"].picks.used
    np.testing.assert_array_equal(used, (abs(picks.xr - picks.xs) <= 800) & (picks.t >= 0.7))
    with pytest.raises(InputError, match="shots cannot be applied"):
        inputs_of(picks, shots=3)


def test_info_gives_the_survey_of_the_selection(command, line, line_file):
    facts = json.loads(command("info", line_file, "--json", "--shots", "1-10")[1])
    assert (facts["shots"], facts["traces"]) == (10, (line.shot <= 10).sum())
    step = abs(line.receiver_x[1] - line.receiver_x[0])
    assert (facts["shot_spacing"], facts["receiver_spacing"]) == (50, step)
    assert (
        facts["max_fold"] == np.unique(line.midpoint[line.shot <= 10], return_counts=True)[1].max()
    )
    assert facts["elevation_range"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--shots", "9-3"], "must rise"),
        (["--shots", "first"], "as in 1-40"),
        (["--shots", "900-"], "the line has shots from 1 to"),
        (["--x-range", "500"], "write FROM:TO"),
        (["--x-range", "900:100"], "must rise"),
        (["--shots", "1", "--x-range", "2000:"], "together, shots and x_range"),
        (["--time-range", "200:900"], "it is in s"),
        (["--mute", "0:50,900:700"], "its times are in s"),
        (["--mute", "0:0.1,0:0.2"], "two times"),
        (["--mute", "0,0.1"], "write OFFSET:TIME"),
        (["--kill", "none.csv"], "no such file"),
    ],
)
def test_a_bad_selection_is_refused(command, line_file, tmp_path, flags, message):
    code, _, errors = command("process", line_file, "--out", tmp_path / "out.sgy", *flags)
    assert code == 2
    assert message in errors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("polygon,x,t\na,0,0\na,1,1\na,1,0\nb,0,0\n", "'b' has 1 corners"),
        ("x,depth\n0,0\n1,1\n1,0\n", "no column t"),
        ("x,t\n-1e5,0\n1e5,0\n0,29\n", "leaves none of the"),
    ],
)
def test_bad_polygons_are_refused(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    options = {"selection.exclude": tmp_path / "bad.csv"}
    with pytest.raises(InputError, match=message):
        macrovel.info(earths.gradient_picks()[0], options=options)


def test_tables_that_would_be_misread_are_noticed(line, tmp_path):
    (tmp_path / "kills.csv").write_text("shot,trace,why\n2,7,hum\n")
    with pytest.raises(InputError, match="'trace' holds numbers"):
        inputs_of(line, kill=tmp_path / "kills.csv")
    with pytest.raises(InputError, match="lies outside the data"):
        inputs_of(earths.gradient_picks()[0], polygons=[[[0, 900], [5000, 900], [0, 1400]]])


def test_the_default_selection_changes_nothing(line):
    selector = macrovel.Registry().get("selector", "selection")
    assert selector.given(line, selector.options(), Context()) is line


def test_a_run_with_a_mute_by_hand_is_repeated(line_file, table, tmp_path, monkeypatch):
    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    monkeypatch.setattr("macrovel.pipeline.repetition.run", lambda **arguments: arguments)
    options = {"selection.mute": "0:0.1,500:0.4"}
    macrovel.run([line_file, table], tmp_path / "first", method="dix", v0=1800, options=options)
    again = macrovel.repeat(tmp_path / "first")
    assert again["options"] == {"selection": {"mute": "0:0.1,500:0.4"}}


@pytest.mark.parametrize(
    "text",
    [
        "shot,channels\n5,7-9\n8,3-4\n",
        'FFID;Chan;why\n5;"7, 8, 9";50 Hz hum\n8;3 to 4;\n',
        "Bad traces by shot and channel\nRecord No\tCh\n5\t7:9\n8.0\t3 4\n",
    ],
)
def test_a_cell_of_kills_may_hold_ranges(line, tmp_path, text):
    (tmp_path / "kills.csv").write_text(text)
    kept = inputs_of(line, kill=tmp_path / "kills.csv").line
    gone = set(zip(line.shot, line.channel, strict=True))
    gone -= set(zip(kept.shot, kept.channel, strict=True))
    assert gone == {(5, 7), (5, 8), (5, 9), (8, 3), (8, 4)}


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("kill", "shot,geophones\n5,7-9\n", "'geophones' holds numbers"),
        ("kill", "shot,channel\n5,9-Jul\n", "row 2, column channel"),
        ("kill", 'shot,channel\n"1,005",3\n', "one number or two"),
        ("kill", "shot,channel\n1005,3\n", "no row names a trace of the data"),
        ("exclude", "x,t\n0,1100\n800,1100\n800,1300\n", r"outside the data.*t \[ms\]"),
        ("exclude", "x,t\n0,0\n800,0\n800,300\n", r"outside the data.*t \[ms\]"),
        ("exclude", "x,t\n5e5,0.2\n6e5,0.2\n6e5,0.4\n", "lies outside the data"),
        ("exclude", "area,x,t\n1,0,0.2\n1,600,0.2\n1,600,0.4\n", "'area' could be polygon"),
    ],
)
def test_a_table_that_cannot_be_applied_is_refused(line, tmp_path, option, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        inputs_of(line, **{option: tmp_path / "table.csv"})


def test_a_selection_that_only_a_line_can_take_needs_one(line):
    picks = earths.gradient_picks()[0]
    assert np.unique(inputs_of([line, picks], shots="3-5").line.shot).tolist() == [3, 4, 5]
    with pytest.raises(InputError, match="--mute applies to a line"):
        inputs_of(picks, mute="0:0.1,500:0.4")
    arrivals = FirstArrivalPicks(xs=np.zeros(3), xr=[10, 20, 30], t=[0.01, 0.02, 0.03])
    with pytest.raises(InputError, match="polygons apply to reflections"):
        inputs_of(arrivals, polygons=[[[0, 0], [50, 0], [0, 1]]])


def test_a_mute_keeps_all_its_rows_and_names_a_wild_one(tmp_path):
    (path := tmp_path / "mute.csv").write_text("offset,t\n0,0\n400,0.25\n800,0.5\n1200,0.75\n")
    assert read_mute(path, Context()).tolist() == [[0, 0], [400, 0.25], [800, 0.5], [1200, 0.75]]
    path.write_text("offset,t\n0,0\n400,250\n800,0.5\n1200,0.75\n")
    with pytest.raises(InputError, match="row 3, column t"):
        read_mute(path, Context())
    path.write_text("shot,offset,t\n1,0,0.1\n1,500,0.3\n9,100,0.2\n9,600,0.5\n")
    with pytest.raises(InputError, match="'shot' gives several mutes"):
        read_mute(path, Context())
