from dataclasses import replace

import numpy as np
import pytest
from scipy import fft
from scipy.special import hankel2

import earths
import macrovel
from macrovel.data import Line, Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.io import write_model
from macrovel.testing import dot_test, known_case, taylor_slope
from macrovel_acoustic.bands import LEAD, TimeAxis, make_band, passed
from macrovel_acoustic.domain import make_domain
from macrovel_acoustic.earth import Sampling
from macrovel_acoustic.scattering import Scattering

CASE = known_case()
PHYSICS = {"point_source": False, "dipoles": False}
QUICK = PHYSICS | {"schedule": [{"frequency": 12, "iterations": 3}], "shots": 6}
X, Z = np.arange(0, 1501, 20.0), np.arange(0, 601, 2.5)


def pose(line=CASE.line, start=CASE.line_start, more=None, **options):
    options = {"fwi": QUICK | {"shots": 2} | options} | (more or {})
    return macrovel.problem("fwi", line, start=start, options=options)


def invert(line=CASE.line, start=CASE.line_start, more=None, **options):
    options = {"fwi": QUICK | options} | (more or {})
    return macrovel.run(line, method="fwi", start=start, options=options)


def simulate(grid, shot, free_surface=False, dipoles=False, water=None, end=1.1):
    axis = TimeAxis.until(12.0, end)
    domain = make_domain(
        grid, [shot], 12.0, axis.interval, headroom=1.0, margin=100, free_surface=free_surface
    )
    earth = Sampling(grid, domain, water).earth(grid.v)
    return axis, Scattering(earth, make_band(axis, domain.substeps), dipoles, 1e8).record(shot)


def uniform(**arrays):
    v = np.full((X.size, Z.size), 2000.0)
    return VelocityGrid(X, Z, v, arrays={name: own + 0 * v for name, own in arrays.items()})


def exact(axis, distance):
    """The band's pulse from a line source in 2000 m/s."""
    frequency = axis.frequencies[1:]
    green = -0.25j * hankel2(0, 2 * np.pi * frequency * distance[:, None] / 2000)
    pulse = -1j * frequency * passed(frequency, axis.corner)
    pulse = pulse * np.exp(-2j * np.pi * frequency * LEAD * axis.interval)
    return fft.irfft(np.pad(green * pulse, ((0, 0), (1, 0))))[:, : axis.samples]


def mismatch(simulated, expected):
    """After the best positive scale."""
    scale = abs(np.vdot(simulated, expected)) / np.vdot(expected, expected)
    return np.linalg.norm(simulated - scale * expected) / np.linalg.norm(simulated)


@pytest.mark.parametrize("kind", ["hills", "ghosts", "dipoles"])
def test_stations_off_the_grid_record_the_closed_form(kind):
    x = np.arange(400, 1400, 25.0)
    z = {"hills": 60 + 40 * np.sin(x / 300), "ghosts": 13 + 0 * x, "dipoles": 300 + 0 * x}[kind]
    axis, record = simulate(uniform(), Shot(103.0, 11.0, x, z), kind == "ghosts", kind == "dipoles")

    def wave(depth):
        return exact(axis, np.hypot(x - 103, depth))

    expected = wave(z - 11)
    if kind == "ghosts":
        expected -= wave(z + 11)
    if kind == "dipoles":
        expected = 2 * expected - wave(z - 12) - wave(z - 10)
    assert mismatch(record, expected) < 0.06


def test_a_step_in_density_alone_reflects_as_an_image_source():
    shot = Shot(300.0, 20.0, np.arange(400, 900, 50.0), 20.0)
    water = np.broadcast_to(Z < 301, (X.size, Z.size))
    axis, record = simulate(uniform(), shot, water=water)
    rock = 310 * 2000**0.25
    offset = shot.receiver_x - shot.x
    echo = (rock - 1030) / (rock + 1030) * exact(axis, np.hypot(offset, 2 * (301.25 - 20)))
    assert mismatch(record, exact(axis, offset) + echo) < 0.04
    assert mismatch(record, exact(axis, offset)) > 0.15


@pytest.mark.slow
def test_vti_has_its_horizontal_velocity_and_its_derivatives():
    shot = Shot(100.0, 300.0, np.array([800.0, 1400.0]), 300.0)
    axis, record = simulate(uniform(epsilon=0.2, delta=0.05), shot)
    fine = fft.irfft(fft.rfft(record[1], 256) * fft.rfft(record[0], 256).conj(), 256 * 32)
    assert 600 / (fine.argmax() * axis.interval / 32) == pytest.approx(2000 * 1.4**0.5, rel=0.015)
    v = CASE.line_start.v
    forward = pose(start=replace(CASE.line_start, arrays={"epsilon": 0 * v + 0.1})).forward
    assert dot_test(forward) < 1e-4
    assert taylor_slope(forward, step=0.05) == pytest.approx(2, abs=0.2)


def test_memory_is_bounded_and_gives_the_same_gradient(monkeypatch):
    from macrovel_acoustic.stepping import Fields

    gradient, room, sizes = pose().objective.gradient, Fields.room, []
    monkeypatch.setattr(Fields, "room", lambda own, size: sizes.append(size) or room(own, size))
    tight = pose(memory=2)
    np.testing.assert_allclose(tight.objective.gradient, gradient, atol=1e-4 * abs(gradient).max())
    assert 4 * max(sizes) < 1e6
    assert dot_test(tight.forward) < 1e-4
    with pytest.raises(macrovel.InputError, match="raise the option 'memory'"):
        _ = pose(memory=0.1).objective.gradient


def test_derivatives_with_a_free_surface_water_and_another_misfit():
    line = replace(CASE.line, source_depth=8.0, receiver_elevation=-10.0)
    water = {"constraints.water_depth": 120}
    problem = pose(line, more=water, free_surface=True, density=True, misfit="envelope")
    assert dot_test(problem.forward) < 1e-4
    assert taylor_slope(problem.forward, step=0.05) == pytest.approx(2, abs=0.2)
    objective = problem.objective
    step = 0.0003 * objective.gradient / np.abs(objective.gradient).max()
    change = objective(objective.parameters + step) - objective(objective.parameters - step)
    assert change / 2 == pytest.approx(objective.gradient @ step, rel=0.005)


def test_the_cross_check_names_cycle_skipping_and_finds_the_physics():
    def checked(model):
        options = {"waveforms": {"frequency": 14, "shots": 3}}
        return macrovel.check(CASE.line, model, also="waveforms", options=options)

    right = checked(CASE.line_truth)
    with pytest.warns(UserWarning, match="Cycle skipping"):
        wrong = checked(replace(CASE.line_truth, v=0.7 * CASE.line_truth.v))
    assert wrong.record["verdict"] != "good"
    physics = right.record["resolved"]["waveforms"]
    assert [physics[name] for name in ("dipoles", "point_source", "free_surface")] == [False] * 3
    right, wrong = right["waveforms"].figures, wrong["waveforms"].figures
    assert right["cycle_skipped"] == 0 < 0.2 < wrong["cycle_skipped"]
    assert right["waveform_misfit"] < 0.05 < 0.3 < wrong["waveform_misfit"]


def test_the_users_mute_and_dead_traces_have_no_weight():
    traces = CASE.line.read(np.arange(len(CASE.line)))
    traces[CASE.line.offset == 500] = 0
    line = Line.from_array(traces, CASE.line.source_x, CASE.line.receiver_x, CASE.line.dt)
    fit = pose(line, more={"selection.mute": [(0, 0.45), (1000, 0.45)]}).forward.fit
    weights, shot = fit.records.read(0)[1], fit.experiment.acquisition.shots[0]
    assert not weights[:, fit.records.axis.time < 0.45].any()
    assert not weights[shot.receiver_x - shot.x == 500].any()
    assert weights[shot.receiver_x - shot.x == 600].any()


def test_a_body_of_one_velocity_is_held_and_unseen_shots_are_not_fitted(monkeypatch):
    grid = CASE.line_start
    region = (grid.x[:, None] > 1500) & (grid.z > 400)
    migrate, fitted = Scattering.migrate, set()
    monkeypatch.setattr(
        Scattering, "migrate", lambda own, shot, f: fitted.add(shot.x) or migrate(own, shot, f)
    )
    result = invert(start=replace(grid, arrays={"region": region.astype(int)}), shots=9)
    assert result.velocity(1700, 500) == pytest.approx(2000, abs=1e-6)
    assert result.velocity(900, 500) > 2010
    unseen = set(result.record["resolved"]["fwi"]["unseen_shots_x"])
    assert (len(unseen), len(fitted), unseen & fitted) == (2, 7, set())
    figures = result.record["figures"]["fwi"]
    assert figures["waveform_misfit"] < figures["start_waveform_misfit"]


@pytest.mark.slow
def test_noise_leaves_the_start_as_it_is():
    noise = np.random.default_rng(0).standard_normal((len(CASE.line), CASE.line.samples))
    line = Line.from_array(noise, CASE.line.source_x, CASE.line.receiver_x, CASE.line.dt)
    with pytest.warns(UserWarning, match="fwi keeps its start"):
        result = invert(line, shots=17)
    assert result.inversion.kept_start
    assert result.velocity.error(CASE.line_start) < 1e-9


def test_a_schedule_is_checked():
    with pytest.raises(macrovel.InputError, match="not both"):
        pose(frequencies=[5])
    with pytest.raises(macrovel.InputError, match="transprt"):
        pose(schedule=[{"frequency": 5, "misfit": "transprt"}])


def test_an_interrupted_inversion_goes_on_from_its_last_iteration(tmp_path, monkeypatch):
    line = earths.write_line(tmp_path / "line.sgy", CASE.line)
    write_model(tmp_path / "start.npz", CASE.line_start)
    options = {"fwi": QUICK, "output.skip": ["final-image"]}
    arguments = {"method": "fwi", "start": tmp_path / "start.npz", "options": options, "threads": 1}
    migrate, calls, stop = Scattering.migrate, [], None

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
    resumed = macrovel.run(line, tmp_path / "out", **arguments).velocity
    np.testing.assert_array_equal(resumed.v, whole.v)
    assert len(calls) == 4 < needed
    assert "Recorded and simulated traces" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
def test_from_a_slow_start_least_squares_is_doubted_and_transport_recovers():
    x, z = np.arange(0, 3001, 20.0), np.arange(0, 1001, 10.0)
    scored = np.outer((x > 600) & (x < 2400), z < 450)
    truth = VelocityGrid(x, z, np.tile(1700 + z, (x.size, 1)), scored=scored)
    stations, places = np.arange(0, 3001, 75.0), np.arange(30, 3000, 300.0)
    shots = tuple(Shot(own, 0.0, stations) for own in places)
    simulator = macrovel.Registry().get("simulator", "acoustic")
    survey = Survey(shots=shots, dt=0.008, samples=280, frequency=10)
    traces = np.vstack(list(simulator.shots(truth, survey, simulator.options(), Context())))
    source, receiver = places.repeat(stations.size), np.tile(stations, places.size)
    line, start = Line.from_array(traces, source, receiver, 0.008), replace(truth, v=0.85 * truth.v)
    start = replace(start, scored=None)
    options = {"schedule": None, "shots": None, "frequencies": [9]}

    with pytest.warns(UserWarning, match="Cycle skipping"):
        skipped = invert(line, start, misfit="least-squares", **options)
    assert skipped.record["verdict"] != "good"
    assert skipped.velocity.error(truth) == pytest.approx(15, abs=0.1)
    recovered = invert(line, start, **options)
    assert recovered.record["resolved"]["fwi"]["schedule"][0]["misfit"] == "transport"
    assert recovered.velocity.error(truth) < 3


@pytest.mark.slow
def test_then_follows_a_run_and_is_repeated(tmp_path):
    line = earths.write_line(tmp_path / "line.sgy", CASE.line)
    write_model(tmp_path / "start.npz", CASE.line_start)
    options = {"fwi": QUICK, "time-fwi": {"iterations": 1, "bands": 1, "traces": 100}}
    arguments = {"method": "time-fwi", "then": "fwi", "start": tmp_path / "start.npz"}
    result = macrovel.run(line, tmp_path / "out", options=options, **arguments)
    assert result.record["methods"] == ["time-fwi", "fwi"]
    assert macrovel.repeat(tmp_path / "out").velocity.error(result.velocity) < 1e-6
