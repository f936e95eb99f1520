import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import hilbert

import earths
import macrovel
from macrovel.data import Line, Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.testing import dot_test, taylor_slope
from macrovel_time_fwi.filters import Filter, frequencies, response_of
from macrovel_time_fwi.operator import KirchhoffTime, ScatterGathers, TimeFwiOperator, TimeModel

DT, SAMPLES = 0.004, 250
X, TAU = np.arange(0, 2001, 10.0), DT * np.arange(SAMPLES)
SOURCES, RECEIVERS = np.random.default_rng(0).uniform(600, 1400, (2, 30))
VELOCITY = 1800 + 400 * TAU + 0.05 * X[:, None]


def wavelet(traces):
    samples = earths.ricker(DT * np.arange(-30, 31), 15)
    return Filter((traces, SAMPLES), response_of(samples, -30 * DT, DT, frequencies(SAMPLES, DT)))


def kirchhoff(velocity=VELOCITY, **options):
    return KirchhoffTime(SOURCES, RECEIVERS, SAMPLES, DT, X, TAU, velocity, **options)


def test_the_linear_pairs_pass_dot_tests():
    gathers = ScatterGathers(SOURCES, RECEIVERS, DT, X, VELOCITY, step=10, aperture=500)
    coarse = KirchhoffTime(SOURCES, RECEIVERS, SAMPLES, DT, X[::8], TAU, 2000, angle=1.0)
    for operator in (
        kirchhoff(),
        kirchhoff().by_slowness(),
        coarse,
        gathers,
        gathers.modelling(),
        wavelet(3),
    ):
        assert dot_test(operator) < 1e-12


def test_a_flat_reflector_gives_the_wavelet_at_its_time():
    image = np.zeros(VELOCITY.shape)
    image[:, 150] = 0.1
    found = wavelet(30) @ (kirchhoff(2000) @ image)
    time = np.hypot(0.6, (RECEIVERS - SOURCES) / 2000)[:, None]
    expected = 0.1 / np.sqrt(time) * earths.ricker(TAU - time, 15)
    assert np.linalg.norm(found - expected) < 0.12 * np.linalg.norm(expected)


def test_anti_aliasing_quietens_a_coarse_image():
    def noise(antialias):
        operator = KirchhoffTime(
            [1000], [1000], SAMPLES, DT, X[::6], TAU, 2000, antialias=antialias
        )
        return np.std(
            (wavelet(1) @ (operator @ np.tile(np.arange(SAMPLES) == 100, (X[::6].size, 1))))[
                0, 130:
            ]
        )

    assert noise(True) < 0.5 * noise(False)


def test_equivalent_offsets_agree_with_the_direct_pair():
    image = gaussian_filter(np.random.default_rng(0).normal(size=VELOCITY.shape), (2, 0)) * (
        TAU > 0.3
    )
    direct = wavelet(30) @ kirchhoff(aperture=500, antialias=False)
    gathers = ScatterGathers(SOURCES, RECEIVERS, DT, X, VELOCITY, step=5, aperture=500)
    through = wavelet(30) @ gathers.modelling()
    data = direct.matvec(image.ravel())
    for first, second in (
        (data, through.matvec(image.ravel())),
        (direct.rmatvec(data), through.rmatvec(data)),
    ):
        assert np.linalg.norm(first - second) < 0.1 * np.linalg.norm(first)


def test_only_the_full_jacobian_passes_a_taylor_test():
    beds = 1 + 0.1 * np.sin(60 * TAU)
    model = TimeModel(VELOCITY * beds, X, DT)
    full, fixed = (
        TimeFwiOperator(model, kirchhoff(), wavelet(30), fixed_times=f) for f in (False, True)
    )
    direction = 1 + np.random.default_rng(0).normal(size=model.shape[1])
    assert max(dot_test(full), dot_test(fixed), dot_test(model)) < 1e-12
    assert taylor_slope(full, direction=direction) == pytest.approx(2, rel=0.1)
    assert taylor_slope(fixed, direction=direction) < 1.2
    moved = model.with_parameters(model.parameters + 1e-8 * direction)
    miss = (moved.grid.v - model.grid.v).ravel() - 1e-8 * (model @ direction)
    assert np.percentile(np.abs(miss), 99) < 1e-9


def test_depth_to_time_and_back():
    truth = earths.lens_truth()
    assert TimeModel.from_depth(truth, truth.x, 500, DT).grid.error(truth) < 0.02


def test_event_times_agree_with_finite_differences():
    z = np.arange(0, 1001, 5.0)
    earth = VelocityGrid([0, 2000], z, [(1800 + 0.5 * z) * (1 + 0.1 * (z > 700))] * 2)
    shot = Shot(650.0, 0.0, np.arange(700, 1351, 50.0))
    survey, simulator = (
        Survey(shots=(shot,), dt=DT, samples=SAMPLES, frequency=15),
        macrovel.Registry().get("simulator", "acoustic"),
    )
    (record,) = simulator.shots(earth, survey, simulator.options(), Context())
    model = TimeModel.from_depth(earth, X, SAMPLES, DT)
    pair = KirchhoffTime(650.0, shot.receiver_x, SAMPLES, DT, X, TAU, model.rms_velocity)
    predicted = TimeFwiOperator(model, pair, wavelet(14)).predicted.reshape(record.shape)
    ours, theirs = (
        TAU[155 + np.abs(hilbert(r[:, 155:])).argmax(axis=1)] for r in (predicted, record)
    )
    assert np.abs(ours - theirs).max() < 0.25 / 15


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mode": "published", "bands": 1, "iterations": 3},
        {"wavelet": earths.ricker(DT * np.arange(-20, 21)).tolist(), "wavelet_start": -0.08},
    ],
)
def test_a_line_is_fitted_from_its_own_velocity_analysis(options):
    settings = {"time-fwi": {"traces": 600, "iterations": 4} | options}
    result = macrovel.run(earths.plane_line(0.03), method="time-fwi", options=settings)
    z = np.arange(200, 1100, 5.0)
    np.testing.assert_allclose(result.inversion.start(1000, z), earths.UNIFORM, rtol=0.03)
    assert result.record["figures"]["time-fwi"]["misfit_left"] < 0.5
    step = np.gradient(result.velocity(1000, z))
    assert z[step[z < 600].argmax()] == pytest.approx(400, abs=15)


def test_strong_lateral_change_is_warned_of():
    line = earths.plane_line()
    start = VelocityGrid([0, 2000], [0, 1], [[1700, 1700], [2500, 2500]])
    rows = np.arange(0, len(line), 3)
    few = Line.from_array(line.read(rows), line.source_x[rows], line.receiver_x[rows], DT)
    with pytest.warns(UserWarning, match="too strong for time migration"):
        problem = macrovel.problem("time-fwi", few, start=start)
    assert problem.forward.shape[0] == problem.data.shape[0]
