import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from macrovel.kinematics.slopes.picks import SlopePicks
from macrovel.kinematics.wavefronts.picks import WavefrontPicks
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import earths
import macrovel
from macrovel.data import DepthImage, Line, Report, Section, Surface, VelocityGrid
from macrovel.hooks import Estimate
from macrovel.io import write_model
from macrovel.pipeline import read_inputs, with_processing
from macrovel.pipeline.job import start_job
from macrovel_drawing.images import draw_gathers, draw_section
from macrovel_drawing.models import draw_model
from macrovel_drawing.records import on_shot, shot_records, with_gaps
from macrovel_qc import shots, stacking
from macrovel_qc.survey import _map
from macrovel_reading.projection import project

PANELS = ["Map and stacking chart", "Elevations and fold", "Shots", "Spectra"]
PANELS += ["Linear moveout", "Dispersion", "Semblance", "Brute stack"]


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page.read_text())


@pytest.fixture(scope="module")
def processed():
    with start_job(None, None) as job:
        return with_processing(job, read_inputs(job, earths.plane_line(), None)).conditioned


def test_qc_shows_a_line_that_cannot_be_inverted(command, line_file, tmp_path):
    write_model(tmp_path / "model.npz", earths.gradient_truth())
    flags = ("--shots", "20-22", "--model", tmp_path / "model.npz")
    code, output, errors = command("qc", line_file, "--out", tmp_path / "qc", *flags)
    assert (code, output.strip()) == (0, f"Page: {tmp_path / 'qc/qc.html'}"), errors
    assert headings(tmp_path / "qc/qc.html") == [*PANELS, "Assumptions"]
    record = json.loads((tmp_path / "qc/qc.json").read_text())
    assert (record["survey"]["shots"], record["warnings"]) == (3, [])
    assert command("qc", line_file, "--out", tmp_path / "qc")[0] == 2
    assert command("qc", line_file, "--out", tmp_path / "other", "--shots", "999")[0] == 2


def test_qc_shows_traces_with_no_geometry(command, tmp_path):
    line = earths.plane_line()
    content = bytearray(earths.write_line(tmp_path / "line.sgy", line).read_bytes())
    records = np.frombuffer(content, np.uint8, offset=3600).reshape(len(line), -1)
    records[:, 20:24] = records[:, 36:40] = records[:, 72:88] = records[:, 180:188] = 0
    (tmp_path / "bare.sgy").write_bytes(content)
    code, _, errors = command("qc", tmp_path / "bare.sgy", "--out", tmp_path)
    assert code == 0
    assert "no geometry" in errors
    assert headings(tmp_path / "qc.html") == ["Warnings", "Shots", "Spectra", "Assumptions"]


def test_semblance_and_brute_stack_find_the_earth(processed):
    t0, velocities = np.arange(0, 1.4, 0.02), np.geomspace(1200, 4000, 64)
    analyses = stacking.analyse(processed, t0, velocities)
    flat = 2 * earths.PLANES[0][0] / earths.UNIFORM
    for own in analyses:
        column = own.semblance[:, round(flat / 0.02)]
        assert column.max() > 0.6
        assert velocities[column.argmax()] == pytest.approx(earths.UNIFORM, rel=0.025)
        assert np.interp(flat, t0, own.velocity) == pytest.approx(earths.UNIFORM, rel=0.03)
    places, right = np.array([0.0, 1.0]), np.full((2, t0.size), earths.UNIFORM)
    power = []
    for field in (right, 0.8 * right):
        section, every = stacking.brute_stack(
            processed, places, t0, field, len(processed.line) // 2
        )
        window = section.values.mean(axis=0)[: round(1.3 * flat / section.dt)]
        power.append((window.argmax() * section.dt, window.max()))
    assert every == 3
    assert power[0][0] == pytest.approx(flat, abs=0.006)
    assert power[0][1] > 1.5 * power[1][1]


def test_a_valley_does_not_pass_for_a_slow_earth(processed):
    x = np.linspace(-2000, 5000, 141)
    valley, flat = Surface(x, 2e-4 * (x - 1000) ** 2, 0.0), Surface(x, 0 * x, 0.0)
    line = replace(
        processed.continued(flat, valley, earths.UNIFORM), v0=Estimate(earths.UNIFORM, 0, "")
    )
    t0, velocities = np.arange(0, 1.4, 0.02), np.geomspace(1200, 4000, 64)
    middle = stacking.analyse(line, t0, velocities)[1]
    time = 2 * (earths.PLANES[0][0] - valley.depth(middle.x)) / earths.UNIFORM
    best = velocities[middle.semblance[:, round(time / 0.02)].argmax()]
    assert best == pytest.approx(earths.UNIFORM, rel=0.025)


def test_a_spectrum_peaks_at_the_wavelets_frequency():
    frequency, level = shots.spectrum([earths.ricker(np.arange(-1, 1, 0.004))[None]], 0.004)
    assert frequency[level.argmax()] == pytest.approx(20, abs=0.6)


def test_picks_of_both_kinds_lie_on_the_shots_event():
    line, (depth, dip), speed = earths.plane_line(), earths.PLANES[1], earths.UNIFORM
    traces = shot_records(line)[20]
    source = line.shot_x[traces[0]]

    def time(xs, xr):
        return earths.plane_time(xs, xr, depth, dip)

    x = line.midpoint[traces]
    t0, p = time(x, x), (time(x + 1, x + 1) - time(x, x)) / 2
    wavefronts = WavefrontPicks(x=x, t0=t0, p=p, m_nip=2 * (speed**-2 - p**2) / t0)
    xs, xr = np.full(x.size, source + 20), line.receiver_x[traces]
    t = time(xs, xr)
    slopes = SlopePicks(xs=xs, xr=xr, t=t, ps=time(xs + 1, xr) - t, pr=time(xs, xr + 1) - t)
    reciprocal = SlopePicks(xs=xr, xr=xs, t=t, ps=slopes.pr, pr=slopes.ps)
    for picks in (wavefronts, slopes, reciprocal):
        rows, xr, t, slope = on_shot(picks, line, traces, 50.0)
        assert rows.size > 10
        np.testing.assert_allclose(t, time(source, xr), atol=3e-4)
        np.testing.assert_allclose(slope, time(source, xr + 1) - time(source, xr), atol=1e-5)


def test_missing_traces_leave_a_gap():
    edges, values = with_gaps(np.array([0.0, 10, 20, 60, 70]), np.ones((5, 2)))
    assert edges.tolist() == [-5, 5, 15, 25, 55, 65, 75]
    assert np.isnan(values[:, 0]).tolist() == [False] * 3 + [True] + [False] * 2


def colour_at(draw, x, y):
    canvas = FigureCanvasAgg(figure := Figure())
    draw(axes := figure.subplots())
    canvas.draw()
    column, row = axes.transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column, :3]


def test_what_is_not_trusted_is_pale():
    z = np.arange(0.0, 100, 5)
    trusted = np.tile(z < 50, (2, 1))
    grid = VelocityGrid([0, 10], z, np.full((2, z.size), 2000), arrays={"trusted": trusted})
    clear, pale = (colour_at(lambda axes: draw_model(axes, grid), 3, depth) for depth in (30, 70))
    np.testing.assert_allclose(pale, 0.35 * clear + 0.65 * 255, atol=3)


def test_a_sample_is_drawn_at_its_place():
    values = np.zeros((5, 3, 2000))
    values[3, :, 1500:1530] = 1
    section = Section(100.0 * np.arange(5), 0.002, values[:, 0])
    gathers = DepthImage(section.x, 2.0, values, np.arange(3.0))
    assert colour_at(lambda axes: draw_section(axes, section), 300, 3.03).max() == 0
    # Gathers of three offsets stand four offsets apart.
    assert colour_at(lambda axes: draw_gathers(axes, gathers), 13, 3030).max() == 0
    assert colour_at(lambda axes: draw_gathers(axes, gathers), 9, 3030).min() > 100


def test_a_failed_figure_is_told_on_the_page_and_leaves_the_record_alone(table, tmp_path, caplog):
    class Broken(macrovel.hooks.Figure):
        name = "broken"

        def panels(self, report):
            raise ValueError("no ink")

    class Plugin:
        @macrovel.hooks.hookimpl
        def macrovel_figures(self):
            return [Broken()]

    result = macrovel.run(
        table, tmp_path / "out", method="dix", registry=macrovel.Registry(Plugin())
    )
    message = "The figure broken failed: ValueError: no ink"
    assert re.findall("The figure [^<]*", (tmp_path / "out/report.html").read_text()) == [message]
    assert message in caplog.text
    caplog.clear()
    assert message not in result.record["warnings"]


def test_the_map_shows_where_stations_stand():
    east = 5e5 + 10 * np.arange(40.0)
    receivers = np.column_stack([east, 6e6 + east - 5e5 + 6 * np.sin(east / 50)])
    sources = np.tile(receivers[7], (40, 1))
    geometry = project(sources, receivers, "line", macrovel.hooks.Context())
    _map(axes := Figure().subplots(), Line(**vars(geometry), dt=1, samples=1, reader=print))
    np.testing.assert_allclose(axes.lines[0].get_xydata(), receivers, atol=0.1, rtol=0)


def test_a_report_is_fit_for_a_colleague(table, tmp_path):
    folder = tmp_path / "secret client (2)"
    folder.mkdir()
    (folder / "wells.csv").write_text("x,z,v,remark\n1000,300,2000,a\n")
    options = {"constraints.wells": folder / "wells.csv"}
    result = macrovel.run(table.rename(folder / "picks.csv"), method="dix", options=options)
    record = result.record | {"verdict": "doubtful", "reasons": [f"{folder}/picks.csv is <odd>."]}
    record["warnings"] = list(record["reasons"])
    report = Report(command="run", record=record, result=replace(result, record=record))
    registry = macrovel.Registry()
    registry.get("format", "html").write_report(tmp_path / "report.html", report, registry)
    page = (tmp_path / "report.html").read_text()
    assert headings(tmp_path / "report.html")[:2] == ["Verdict: doubtful", "Velocity model"]
    assert page.count("<li>picks.csv is &lt;odd&gt;.") == 1
    assert "secret" not in page
    assert str(tmp_path) not in page
    sections = [
        SimpleNamespace(x=axes.get_xlim(), place=tuple(axes.get_position().intervalx))
        for figure in registry.all("figure")
        if "run" in figure.commands
        for *_, drawn in figure.panels(report)
        for axes in drawn.axes
        if axes.get_xlabel() == "x (m)"
    ]
    assert len(sections) >= 3
    assert len({(own.x, own.place) for own in sections}) == 1
