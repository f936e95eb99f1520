from dataclasses import replace

import numpy as np
import pytest

import earths
import macrovel
from macrovel.io import write_model
from macrovel.testing import dot_test, known_case, taylor_slope
from macrovel_acoustic.scattering import Scattering
from macrovel_acoustic.smoothing import Smoothed

CASE = known_case()
QUICK = {"frequencies": [10], "shots": 3, "iterations": 3}


def pose(line=CASE.line, **options):
    return macrovel.problem("fwi", line, start=CASE.line_start, options={"fwi": QUICK | options})


def test_little_memory_gives_the_same_gradient():
    roomy, tight = pose(), pose(memory=2.4)
    assert tight.forward.band.waves.runs > roomy.forward.band.waves.runs == 1
    gradient = roomy.objective.gradient
    np.testing.assert_allclose(
        tight.objective.gradient, gradient, atol=0.02 * np.abs(gradient).max()
    )
    assert dot_test(tight.forward) < 1e-4
    with pytest.raises(macrovel.InputError, match="raise the option 'memory'"):
        pose(memory=0.1)


def test_derivatives_under_a_free_surface():
    forward = pose(
        replace(CASE.line, source_depth=8.0, receiver_elevation=-10.0), free_surface=True
    ).forward
    assert dot_test(forward) < 1e-4
    assert taylor_slope(forward, step=0.05) == pytest.approx(2, abs=0.2)


def test_the_smoothed_objective():
    problem = pose()
    objective = Smoothed(problem.objective, problem.model.grid.v.shape, 2.0)
    direction = objective.gradient / np.abs(objective.gradient).max()
    assert taylor_slope(objective, step=0.05, direction=direction) == pytest.approx(2, abs=0.2)
    assert dot_test(objective) < 1e-4


def test_the_cross_check_counts_skipped_traces():
    def figures(model):
        options = {"waveforms": {"frequency": 14, "shots": 3}}
        return macrovel.check(CASE.line, model, also="waveforms", options=options)[
            "waveforms"
        ].figures

    right = figures(CASE.line_truth)
    with pytest.warns(UserWarning, match="cycle-skipped"):
        wrong = figures(replace(CASE.line_truth, v=0.7 * CASE.line_truth.v))
    assert right["cycle_skipped"] == 0 < 0.2 < wrong["cycle_skipped"]
    assert right["waveform_misfit"] < 0.05 < 0.5 < wrong["waveform_misfit"]


def test_an_interrupted_inversion_goes_on_from_its_last_iteration(tmp_path, monkeypatch):
    line, migrate, calls = (
        earths.write_line(tmp_path / "line.sgy", CASE.line),
        Scattering.migrate,
        [],
    )
    write_model(tmp_path / "start.npz", CASE.line_start)
    arguments = {
        "method": "fwi",
        "start": tmp_path / "start.npz",
        "options": {"fwi": QUICK},
        "threads": 1,
    }
    stop = None

    def counted(*given):
        calls.append(1)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return migrate(*given)

    monkeypatch.setattr(Scattering, "migrate", counted)
    whole, needed = macrovel.run(line, **arguments).velocity, len(calls)
    stop = 2 * needed - 1
    with pytest.raises(KeyboardInterrupt):
        macrovel.run(line, tmp_path / "out", **arguments)
    calls.clear()
    np.testing.assert_array_equal(
        macrovel.run(line, tmp_path / "out", **arguments).velocity.v, whole.v
    )
    assert len(calls) == 3 < needed
