"""The land processors, on a convolutional line whose faults are known."""

import pickle
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from macrovel.kinematics.first_arrivals.picks import FirstArrivalPicks
from pylops.utils import dottest

import macrovel
from earths import plane_line, ricker
from macrovel import Registry
from macrovel.data import Line, Shot, Survey, Traces
from macrovel.hooks import Context
from macrovel.io import write_shots
from macrovel.pipeline.processing import process
from macrovel_land.bursts import Erase
from macrovel_land.records import record
from macrovel_land.scaling import Scale
from macrovel_land.wavelet import Deconvolve
from macrovel_picking.dispersion import spreads_of, strongest_mode
from macrovel_scenarios.field import FieldFaults

REGISTRY = Registry()
LAND = [own.name for own in REGISTRY.all("processor") if own.section == "onshore"]
DT, SAMPLES, SPACING, VELOCITY = 0.004, 320, 25.0, 2200.0
STATIONS = SPACING * np.arange(81)
TIME = DT * np.arange(SAMPLES)
SOURCE, RECEIVER = np.array(
    [(s, r) for s in STATIONS[::2] for r in STATIONS if 0 < abs(r - s) <= 750]
).T
SHOT, STATION = ((x / SPACING).astype(int) for x in (SOURCE, RECEIVER))
FIRST = np.abs(RECEIVER - SOURCE) / VELOCITY
BEDS = np.array([0.33, 0.47, 0.52, 0.66, 0.8, 0.87, 1.01, 1.15])


def causal(time):
    """A damped sine of minimum phase."""
    after = np.maximum(time, 0)
    return 20 * after * np.exp(1 - 50 * after) * np.sin(2 * np.pi * 22 * after)


@cache
def clean(wavelet=ricker, beds=tuple(BEDS)):
    """A first arrival and dipping beds, in a uniform earth."""
    traces = 4 * wavelet(TIME - FIRST[:, None])
    for number, t0 in enumerate(beds):
        vertical = t0 + 3e-5 * ((SOURCE + RECEIVER) / 2 - 1000) * (-1) ** number
        traces += (-1) ** (number // 2) * wavelet(TIME - np.hypot(vertical, FIRST)[:, None])
    return traces + 0.03 * np.random.default_rng(0).standard_normal(traces.shape)


def designed(traces, *names, first=FIRST, **changes):
    """Return the line after these processors, given its true first breaks, and what they said."""
    line, context = Line.from_array(traces, SOURCE, RECEIVER, DT), Context()
    done = process(line, [REGISTRY.get("processor", "spectrum")], lambda p: p.options(), Context())
    facts = {"first-arrivals": FirstArrivalPicks(xs=SOURCE, xr=RECEIVER, t=first)}
    done = replace(done, first_arrivals=first, facts=facts, **changes)
    for processor in (REGISTRY.get("processor", name) for name in names):
        if processor.applies(done, processor.options(), context):
            done = processor.design(done, processor.options(), context)
    return pickle.loads(pickle.dumps(done)), " ".join(context.assumptions)


def output(line):
    values = np.empty((len(line.line), SAMPLES))
    for numbers in line.line.geometry.records:
        values[numbers] = record(line, numbers).values
    return values


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def delayed(traces, delay):
    turn = np.exp(-2j * np.pi * np.outer(delay, np.fft.rfftfreq(2 * SAMPLES, DT)))
    return np.fft.irfft(np.fft.rfft(traces, 2 * SAMPLES) * turn)[:, :SAMPLES]


def test_all_the_processors_are_installed():
    assert len(LAND) == 11


@pytest.mark.parametrize("kind", ["beds", "noise"])
def test_a_clean_line_and_pure_noise_are_left_alone(kind):
    traces = clean() if kind == "beds" else np.random.default_rng(1).normal(size=clean().shape)
    line, said = designed(traces, *LAND[:-2], "statics", *LAND[-2:])
    assert [type(step).__name__ for step in line.steps] == ["Shift"]
    assert not line.shift.any()
    assert not said


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_a_streamer_line_gets_no_land_step(noise):
    usual = [own for own in REGISTRY.all("processor") if not own.on_request]
    line = process(plane_line(noise), usual, lambda own: own.options(), Context())
    assert not [step for step in line.steps if "land" in type(step).__module__]
    assert not line.shift.any()


@pytest.mark.parametrize("mains", [50.05, 59.96])
def test_hum_goes_and_the_signal_stays(mains):
    humming = np.abs(RECEIVER - 1000) < 80
    phase = np.random.default_rng(0).random((SOURCE.size, 1))
    hum = humming[:, None] * np.sin(2 * np.pi * (mains * TIME + phase))
    line, said = designed(clean() + hum, "hum")
    assert f"{mains:.0f} Hz" in said
    error = output(line) - clean()
    assert rms(error[humming]) < 0.02
    assert np.abs(error[~humming]).max() < 1e-5


def test_bursts_are_erased_and_noisy_traces_removed():
    random, traces = np.random.default_rng(0), clean().copy()
    noisy, burst = np.flatnonzero(np.abs(RECEIVER - SOURCE) == 400)[[10, 30]]
    traces[noisy] += random.normal(0, 10, SAMPLES)
    traces[burst, 200:215] += random.normal(0, 20, 15)
    line, said = designed(traces, "noisy-traces")
    assert "removed (1)" in said
    values = output(line)
    assert not values[noisy].any()
    assert not values[burst, 200:215].any()
    np.testing.assert_allclose(values[burst, :140], traces[burst, :140], atol=1e-5)
    others = np.delete(np.arange(len(traces)), [noisy, burst])
    np.testing.assert_allclose(values[others], traces[others], atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_reversed_geophones_are_found_among_all_the_faults_of_the_field(seed):
    random = np.random.default_rng(seed)
    faults = FieldFaults.drawn(STATIONS, random, static=0.004, roll_velocity=400, bad=0.04)
    survey = Survey(shots=(), dt=DT, samples=SAMPLES, frequency=20, seed=seed)
    traces = np.concatenate(
        [
            faults(clean()[x == SOURCE], Shot(x, 0.0, RECEIVER[x == SOURCE]), survey)
            for x in STATIONS[::2]
        ]
    )
    line, _ = designed(traces, "hum", "noisy-traces", "polarity")
    np.testing.assert_array_equal(line.steps[-1].factor, np.sign(faults.gain[1, STATION]))


def test_geophones_that_are_mended_are_picked_and_not_reported_again():
    sign = np.where(np.isin(STATION, [20, 47]), -1, 1)
    line, _ = designed(clean(causal) * sign[:, None], "polarity")
    context, processor = Context(), REGISTRY.get("processor", "first-breaks")
    picks = processor.design(line, processor.options(), context).facts["first-arrivals"]
    assert "reversed" not in " ".join(context.assumptions)
    own = picks[np.isin(picks.xr, STATIONS[[20, 47]])]
    assert len(own) == np.sum(sign < 0)
    np.testing.assert_allclose(own.t, np.abs(own.offset) / VELOCITY, atol=0.004)


def test_gains_are_evened_out():
    gain = np.random.default_rng(0).normal(0, 0.4, (2, STATIONS.size))
    given = gain[0, SHOT] + gain[1, STATION]
    line, _ = designed(clean() * np.exp(given)[:, None], "amplitudes")
    assert np.std(np.log(line.steps[-1].factor) + given) < 0.4 * np.std(given)


def test_aliased_slow_waves_go_and_the_reflections_stay():
    distance = np.abs(RECEIVER - SOURCE)[:, None]
    noise = 20 * ricker(TIME - distance / 450, 9) + 10 * ricker(TIME - distance / 335, 30)
    line, said = designed(clean() + noise, "ground-roll")
    assert "Slow waves" in said
    values, late = output(line), TIME > 0.5
    assert rms((values - clean())[:, late]) < 0.1 * rms(noise[:, late])
    outside = (distance / 450 - 0.3 > TIME) & (distance > 0)
    assert rms((values - clean())[outside]) < 0.1 * rms(clean()[outside])


def test_a_removal_that_helps_no_reflection_is_not_kept(monkeypatch):
    def scrambled(self, traces, line):
        signs = np.random.default_rng(0).choice([-1, 1], (len(traces.values), 1))
        return replace(traces, values=traces.values * signs.astype(np.float32))

    for step in ("DampSlowWaves", "SubtractSurfaceWaves"):
        monkeypatch.setattr(f"macrovel_land.ground_roll.{step}.apply", scrambled)
    distance = np.abs(RECEIVER - SOURCE)[:, None]
    traces = clean() + 3 * ricker(TIME - distance / 450, 9)
    line, said = designed(traces, "ground-roll")
    assert "are left in" in said
    assert rms(output(line) - traces) < 0.05 * rms(traces)


def ringing(time):
    return sum((-0.6) ** k * causal(time - 0.08 * k) for k in range(10))


def test_ground_roll_that_the_record_cuts_off_leaves_no_event():
    distance = np.abs(RECEIVER - SOURCE)[:, None]
    line, _ = designed(clean() + 100 * ricker(TIME - distance / 450, 8), "ground-roll")
    assert np.abs(output(line)[:, -12:]).max() < 1


@pytest.mark.parametrize("wavelet", [causal, ringing])
def test_reflections_are_short_and_peak_at_their_onset(wavelet):
    names = "deconvolution", "wavelet-delay", "statics", "band-pass"
    line, said = designed(clean(wavelet, (0.8,)), *names)
    assert "minimum phase" in said
    assert line.facts["onset-to-peak"] == line.delay > 0.01
    fine = replace(line, dt=line.dt / 8, samples=8 * line.samples)
    numbers = np.arange(0, SOURCE.size, 20)
    envelope = np.abs(fine.read(numbers)) * (fine.dt * np.arange(fine.samples) > 0.65)
    true = np.hypot(0.8 + 3e-5 * ((SOURCE + RECEIVER) / 2 - 1000), FIRST)[numbers]
    assert abs(np.median(fine.dt * envelope.argmax(axis=1) - true)) < 0.002
    echo = envelope[np.arange(numbers.size), ((true + 0.08) / fine.dt).astype(int)]
    assert np.median(echo / envelope.max(axis=1)) < 0.3


def test_a_given_delay_of_zero_holds():
    line = Line.from_array(clean(causal), SOURCE, RECEIVER, DT)
    names = ("spectrum", "direct-wave")
    processors = [REGISTRY.get("processor", name) for name in names]
    given = process(line, processors, lambda own: own.options(delay=0.0), Context())
    given = replace(given, facts={**given.facts, **designed(clean(causal))[0].facts})
    processor = REGISTRY.get("processor", "wavelet-delay")
    assert processor.design(given, processor.options(), Context()).delay == 0


def test_the_mute_covers_a_ringing_first_arrival():
    behind = TIME - FIRST[:, None]
    train = 5 * np.sin(2 * np.pi * 20 * behind) * ((behind > 0) & (behind < 0.2))
    line, said = designed(clean() + train, "mute", "guided-waves")
    assert "Guided waves" in said
    np.testing.assert_allclose((line.mute - FIRST)[FIRST > 0.25], 0.2, atol=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_residual_statics_are_found(seed):
    random = np.random.default_rng(seed)
    delays = random.normal(0, 0.004, (2, STATIONS.size))
    given = delays[0, SHOT] + delays[1, STATION]
    traces = delayed(clean(), given) + random.normal(0, 0.5, clean().shape)
    line, _ = designed(traces, "statics", "residual-statics", first=FIRST + given)
    error = line.shift + given
    for x in (SOURCE, RECEIVER):
        places, index = np.unique(x, return_inverse=True)
        mean = np.bincount(index, error) / np.bincount(index)
        # What is longer than the spread cannot be told from structure.
        assert rms(mean - np.polynomial.Legendre.fit(places, mean, 4)(places)) < 0.0015


@pytest.mark.parametrize(
    "step",
    [
        Scale(np.linspace(-2, 2, SOURCE.size)),
        Erase({1: np.arange(16) % 5 > 0}, 0.08, 0.0),
        Deconvolve(np.array([1.0, -0.6, 0.2, 0.1])),
        Deconvolve(np.array([0.1, -0.6, 1.0, -0.6]), 2),
    ],
)
def test_linear_steps_are_operators(step):
    line = SimpleNamespace()
    traces = Traces(np.arange(3), clean()[:3], DT, np.zeros(3))
    operator = step.operator(traces, line)
    assert dottest(operator, rtol=1e-6)
    expected = step.apply(traces, line).values.ravel()
    np.testing.assert_allclose(operator.matvec(traces.values.ravel()), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["land", "weathering", "hammer"])
def test_stations_stand_on_the_ground(name, tmp_path):
    scenario = REGISTRY.get("scenario", name)
    experiment = scenario.build(scenario.options(seed=1))
    options = experiment.survey.model_copy(update={"source_depth": 1.0})
    survey, ground = options.lay_out(experiment.earth), experiment.truth.arrays
    survey = replace(survey, shots=survey.shots[::5], samples=8)
    records = [np.random.default_rng(0).random((own.receiver_x.size, 8)) for own in survey.shots]
    write_shots(tmp_path / "line.sgy", replace(survey, dt=0.03), records)
    line = macrovel.read_line(tmp_path / "line.sgy")
    for x, height in (
        (line.source_x, line.source_elevation),
        (line.receiver_x, line.receiver_elevation),
    ):
        true = ground["datum"] - np.interp(x, experiment.truth.x, ground["surface"])
        np.testing.assert_allclose(height, true, atol=0.006)
    np.testing.assert_allclose(line.source_depth, 1.0)
    free = {"free_surface": True, "source_depth": 1.0, "receiver_depth": 1.0}
    with pytest.raises(macrovel.InputError, match="the model has relief"):
        macrovel.simulate(name, tmp_path / "free.sgy", options={"survey": free})


def test_a_zero_phase_line_without_weathering_or_delays_comes_out_untouched():
    """Its first arrivals are no clean direct wave: they vary along the line, and interfere."""
    slowness = (1 + 0.08 * np.sin((SOURCE + RECEIVER) / 700)) / VELOCITY
    direct = slowness * np.abs(RECEIVER - SOURCE)
    traces = clean() - 4 * ricker(TIME - FIRST[:, None]) + 4 * ricker(TIME - direct[:, None])
    traces += 20 * direct[:, None] * ricker(TIME - 1.25 * direct[:, None])
    usual = [own for own in REGISTRY.all("processor") if not own.on_request]
    raw, context = Line.from_array(traces, SOURCE, RECEIVER, DT), Context(registry=REGISTRY)
    line = process(raw, usual, lambda own: own.options(), context)
    picks = line.facts["first-arrivals"]
    assert abs(np.median(picks.t - np.abs(picks.offset) / VELOCITY)) < 0.005
    assert not line.shift.any()
    assert line.surface is None
    assert not [step for step in line.steps if "land" in type(step).__module__]


def dispersed(velocity, peak, distance):
    """A surface wave whose phase velocity falls by a third through its band."""
    frequency = np.fft.rfftfreq(8 * SAMPLES, DT)
    slowness = 1 / (velocity * (1 + 0.5 * np.exp(-frequency / peak)))
    phase = np.exp(-2j * np.pi * frequency * (np.outer(distance, slowness) + 0.05))
    wave = np.fft.irfft(frequency**2 * np.exp(-((frequency / peak) ** 2)) * phase)[:, :SAMPLES]
    return wave / np.abs(wave).max() / np.sqrt(1 + distance[:, None] / 100)


def test_the_dispersion_of_an_aliased_mode_is_measured():
    line, _ = designed(clean())
    numbers = line.line.geometry.records[20]
    offset = (RECEIVER - SOURCE)[numbers]
    traces = Traces(numbers, dispersed(450, 18, np.abs(offset)), DT, np.zeros(numbers.size))
    spread = spreads_of(traces, offset, 1500, line.band, line.period)[0]
    curve = strongest_mode(spread.image(spread.spectra, spread.beams(spread.spectra)))
    band = (spread.frequency > 8) & (spread.frequency < 30)  # which is aliased from 11 Hz on
    true = 450 * (1 + 0.5 * np.exp(-spread.frequency / 18))
    np.testing.assert_allclose(1 / spread.slowness[curve][band], true[band], rtol=0.04)


def test_reflections_survive_beneath_two_modes_in_their_own_band():
    distance = np.abs(RECEIVER - SOURCE)
    noise = 40 * dispersed(480, 18, distance) + 20 * dispersed(850, 20, distance)
    line, said = designed(clean() + noise, "ground-roll")
    assert "predicted from each shot's dispersion" in said
    beneath = (np.abs(noise) > 1) & (distance[:, None] > 200)
    values, reflections = output(line)[beneath], clean()[beneath]
    assert rms(values - reflections) < 0.1 * rms(noise[beneath])
    assert values @ reflections > 0.3 * reflections @ reflections


def test_steep_events_go_and_dipping_reflections_stay():
    distance = np.abs(RECEIVER - SOURCE)[:, None]
    noise = sum(ricker(TIME - late - distance / 1300) for late in np.arange(0.2, 1.0, 0.11))
    line, said = designed(clean() + noise, "statics", "steep-events")
    assert "cross the reflections" in said
    late = (FIRST[:, None] + 0.15 < TIME) & (distance > 150) & (distance < 650) & (TIME < 1.2)
    assert rms((output(line) - clean())[late]) < 0.3 * rms(noise[late])
    assert "cross" not in designed(clean(), "statics", "steep-events")[1]


def test_slow_waves_make_no_residual_statics():
    distance = np.abs(RECEIVER - SOURCE)[:, None]
    velocity = 1100 + 150 * np.sin(SOURCE[:, None] / 90)
    noise = sum(2 * ricker(TIME - late - distance / velocity) for late in np.arange(0.1, 1.0, 0.13))
    line, _ = designed(clean() + noise, "statics", "residual-statics")
    assert np.std(line.shift) < 0.002
