"""The picker of first breaks, on records whose times are the closed form for two layers."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import earths
import macrovel
from macrovel.data import Line
from macrovel.hooks import Context
from macrovel_first_breaks.onsets import Onsets
from macrovel_first_breaks.polarity import track_line
from macrovel_first_breaks.records import PERIOD, Records
from macrovel_first_breaks.tomography import picked_again
from macrovel_first_breaks.wavelet import _side_lobes, tuned_records

SOIL, ROCK, THICKNESS, FREQUENCY = 450.0, 2200.0, 6.0, 60.0
DT, SAMPLES = 0.0005, 700
STEPS = "spectrum,debias,direct-wave,first-breaks,band-pass,mute,gain"


def first_arrival(distance, soil=SOIL):
    head = distance / ROCK + 2 * THICKNESS * np.sqrt(1 / soil**2 - 1 / ROCK**2)
    return np.minimum(distance / soil, head)


def blow(time, frequency=FREQUENCY):
    """Berlage's causal wavelet, with a peak of about one."""
    cycles = np.maximum(time * frequency, 0)
    return 5.5 * cycles * np.exp(-2.2 * cycles) * np.sin(2 * np.pi * cycles)


def ricker(time, frequency=FREQUENCY):
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def klauder(time):
    """The autocorrelation of a sweep, whose side lobes die slowly."""
    return (110 * np.sinc(220 * time) - 15 * np.sinc(30 * time)) / 95 * np.exp(-((40 * time) ** 2))


def hammer_line(wavelet=blow, noise=0.04, soil=SOIL, air=0.0, late=0.0, shots=9, start=0.0, seed=0):
    """Shots into 48 geophones. The direct wave and ground roll far outweigh the head wave."""
    xs, xr = np.meshgrid(np.linspace(-1, 95, shots), 2.0 * np.arange(48), indexing="ij")
    distance = np.abs(xr - xs).reshape(-1, 1)
    time = start + DT * np.arange(SAMPLES) - np.repeat(np.broadcast_to(late, shots), 48)[:, None]
    first = first_arrival(distance, soil)
    traces = wavelet(time - first) + 8 * (distance / soil > first + 0.02) * wavelet(
        time - distance / soil
    )
    traces += 20 * (distance > 8) * blow(time - distance / (0.4 * soil), FREQUENCY / 2)
    traces += air * blow(time - distance / 340, 4 * FREQUENCY)
    band = signal.butter(2, [15, 200], "bandpass", fs=1 / DT, output="sos")
    hiss = signal.sosfilt(band, np.random.default_rng(seed).standard_normal((xs.size, 2 * SAMPLES)))
    traces += noise * distance / 50 * hiss[:, SAMPLES:] / hiss.std()
    numbers = {"shot": np.repeat(np.arange(shots), 48) + 1, "channel": xr.ravel() / 2 + 1}
    return Line.from_array(traces, xs.ravel(), xr.ravel(), DT, t_start=start, **numbers)


def changed(line, change):
    return replace(line, reader=change(line.read(np.arange(len(line)))).astype("f4").__getitem__)


def picked(line, **options):
    settings = {"first-breaks": {"tomography": False, **options}, "processing.steps": STEPS}
    return macrovel.pick("first-breaks", line, options=settings).picks


def misses(picks, soil=SOIL):
    return picks.t - first_arrival(np.abs(picks.offset), soil)


def assert_right(picks, line, share=0.93, soil=SOIL):
    """The period is 17 ms, so a wrong lobe is 8 ms off."""
    gaps = np.abs(misses(picks, soil))
    assert len(picks) >= share * len(line)
    assert np.median(gaps) < 0.0013
    assert np.mean(gaps < 0.003) > 0.98


@pytest.mark.parametrize("sign", [1, -1])
def test_the_weak_head_wave_is_picked_at_its_onset(sign):
    line = changed(hammer_line(), lambda traces: sign * traces)
    assert_right(picked(line), line)


@pytest.mark.parametrize("seed", range(3))
def test_faint_traces_get_larger_errors_or_no_pick(seed):
    line = hammer_line(noise=0.35, seed=seed)
    picks = picked(line)
    gaps, far = misses(picks), np.abs(picks.offset) > 50
    assert len(picks) > 0.6 * len(line)
    assert np.mean(np.abs(gaps) < 0.004) > 0.97
    assert np.median(picks.sigma_t[far]) > 1.3 * np.median(picks.sigma_t[~far])
    assert np.mean(np.abs(gaps - np.median(gaps)) < 2 * picks.sigma_t) > 0.85


def test_traces_without_an_arrival_are_left_out():
    line, rng = hammer_line(), np.random.default_rng(1)
    lost = (line.shot == 3) | (line.channel > 40)

    def spoil(traces):
        traces[lost] = signal.lfilter(np.ones(8), 1, rng.standard_normal((lost.sum(), SAMPLES)))
        traces[line.channel == 7] = 0
        return traces

    picks = picked(changed(line, spoil))
    assert np.sum((picks.shot == 3) | (picks.channel > 40)) < 0.08 * lost.sum()
    assert 7 not in picks.channel
    assert_right(picks[(picks.shot != 3) & (picks.channel <= 40)], line, share=0.66)


def test_the_air_wave_is_passed_over():
    line = hammer_line(soil=200.0, air=1.5)
    picks = picked(line)
    apart = np.abs(picks.offset) * (1 / 200 - 1 / 340) > 0.5 / FREQUENCY
    assert_right(picks[apart], line, share=0.88, soil=200.0)


def slow_soil(soil, air):
    """Five shots into 24 geophones, on 4 m of soil. Returns the line and its first arrivals."""
    xs, xr = np.meshgrid([-1.5, 16.5, 34.5, 52.5, 70.5], 3.0 * np.arange(24), indexing="ij")
    distance, time = np.abs(xr - xs).reshape(-1, 1), DT * np.arange(400)

    def first(distance):
        return np.minimum(distance / soil, distance / 1800 + 8 * np.sqrt(soil**-2 - 1800.0**-2))

    traces = blow(time - first(distance), 50) + air(np.maximum(time - distance / 338, 0))
    traces += 5 * (distance > 4) * blow(time - distance / (0.45 * soil), 25)
    traces += 0.005 * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(traces, xs.ravel(), xr.ravel(), DT), first


@pytest.mark.parametrize(
    ("soil", "air"),
    [
        (180.0, lambda time: 0.3 * np.abs(blow(time, 170))),
        (220.0, lambda time: 0.3 * np.sin(2 * np.pi * 140 * time) * np.exp(-time / 0.005)),
        (150.0, lambda time: 3 * np.sin(2 * np.pi * 250 * time) * np.exp(-time / 0.005)),
        (180.0, lambda time: 0.08 * np.sin(2 * np.pi * 140 * time) * np.exp(-time / 0.005)),
        (335.0, lambda time: 0 * time),
    ],
    ids=["one-sided", "ringing", "strong", "faint", "soil as slow as sound"],
)
def test_the_ground_is_picked_whatever_comes_with_the_speed_of_sound(soil, air):
    line, first = slow_soil(soil, air)
    picks = picked(line)
    np.testing.assert_allclose(picks.t, first(np.abs(picks.offset)), atol=0.003)
    assert np.sum(np.abs(picks.offset) < 9) >= 20  # of 24


def test_noise_before_the_arrival_is_passed_over():
    line, rng = hammer_line(start=-0.05), np.random.default_rng(2)
    time = line.t_start + DT * np.arange(SAMPLES)

    def disturb(traces):
        steps = rng.uniform(-0.05, -0.03, (len(traces), 1))
        crosstalk = 3 * (np.abs(time) < DT)
        return traces + 2 * (rng.random(steps.shape) < 0.2) * blow(time - steps) + crosstalk + 5

    assert_right(picked(changed(line, disturb)), line, share=0.85)


def test_mains_hum_is_passed_over():
    line = hammer_line()
    phase = np.random.default_rng(3).uniform(0, 7, (len(line), 1))
    hum = 0.8 * np.sin(2 * np.pi * 50.04 * DT * np.arange(SAMPLES) + phase)
    assert_right(picked(changed(line, lambda traces: traces + hum)), line, share=0.85)


def test_swell_that_outweighs_the_arrivals_is_cut():
    line = hammer_line()
    phase = np.random.default_rng(3).uniform(0, 7, (len(line), 1))
    swell = 5 * np.sin(2 * np.pi * 5 * DT * np.arange(SAMPLES) + phase)
    assert_right(picked(changed(line, lambda traces: traces + swell)), line)


@pytest.mark.parametrize("seed", range(4))
def test_no_chain_strays_into_the_noise_before_it(seed):
    line = hammer_line(shots=3, seed=seed)
    assert_right(picked(line), line, share=0.99)


def test_reversed_and_clipped_traces():
    line = hammer_line()
    signs = np.where(np.isin(line.channel, [5, 20, 21, 37]) ^ (line.shot == 4), -1, 1)[:, None]
    picks = picked(changed(line, lambda traces: signs * traces.clip(-0.6, 0.6)))
    assert_right(picks, line)
    assert np.isin(picks.channel, [5, 20, 21, 37]).sum() >= 32
    assert np.sum(picks.shot == 4) >= 44


@pytest.mark.parametrize("wavelet", [ricker, klauder])
def test_a_zero_phase_wavelet_is_picked_at_its_peak(wavelet):
    line = hammer_line(wavelet, start=-0.04)
    assert_right(picked(line), line, share=0.85)
    assert np.median(misses(picked(line, wavelet="causal"))) < -0.004


def test_a_trigger_that_is_off_is_named_and_corrected():
    line = hammer_line(late=np.array([0, 0, 0.012, 0, 0, 0, -0.006, 0, 0]), start=-0.02)
    with pytest.warns(UserWarning, match=r"shot 3 at x = 23.0 m \(\+1[12].*shot 7 at x = 71.0 m"):
        assert_right(picked(line), line, share=0.9)
    with pytest.warns(UserWarning, match="left in"):
        picks = picked(line, correct_triggers=False)
    assert np.median(misses(picks)[picks.shot == 3]) == pytest.approx(0.012, abs=0.0015)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The trigger")
        picked(hammer_line())


@pytest.mark.parametrize(("shots", "which"), [(5, 0), (3, 1), (2, 1)])
def test_a_shot_that_is_periods_late_keeps_its_picks_and_its_traces_move(shots, which):
    line = hammer_line(late=0.04 * (np.arange(shots) == which), shots=shots)
    result = macrovel.run(line, method="refraction", options={"processing.steps": STEPS})
    assert_right(result.picks, line)
    assert result.velocity.verdict == "good"
    trace, punctual = 48 * which + 20, hammer_line(shots=shots)
    moved, sound = (own.read([trace])[0, :400] for own in (result.line.line, punctual))
    assert np.corrcoef(moved, sound)[0, 1] > 0.95


def test_picks_do_not_depend_on_order_direction_or_scale():
    line = hammer_line()
    order = np.random.default_rng(4).permutation(len(line))
    other = Line.from_array(
        1e-9 * line.read(order),
        5000 - 10 * line.source_x[order],
        5000 - 10 * line.receiver_x[order],
        10 * DT,
        shot=line.shot[order],
        channel=line.channel[order],
    )
    first, second = picked(line), picked(other)
    keys = [100 * picks.shot + picks.channel for picks in (first, second)]
    shared, one, two = np.intersect1d(*keys, return_indices=True)
    assert shared.size > 0.98 * len(first)
    assert np.percentile(np.abs(first.t[one] - second.t[two] / 10), 98) < 0.0003


def test_reflections_and_noise_are_no_first_breaks():
    line = earths.plane_line(direct=0.0)
    noise = changed(line, lambda traces: np.random.default_rng(5).standard_normal(traces.shape))
    for own in (line, noise):
        with pytest.raises(macrovel.InputError, match="no coherent event"):
            picked(own)


def test_with_nothing_to_invert_the_message_says_what_was_tried():
    line = hammer_line()
    noise = changed(line, lambda traces: np.random.default_rng(6).standard_normal(traces.shape))
    with pytest.raises(macrovel.InputError, match=r"first-arrival picks.*Hz and with no mute.*try"):
        macrovel.run(noise)


@pytest.mark.parametrize("shots", [2, 5])
def test_run_inverts_the_first_breaks_of_a_line_without_reflections(shots, tmp_path):
    options = {"processing.steps": STEPS}
    result = macrovel.run(hammer_line(shots=shots), tmp_path / "out", options=options)
    assert result.record["methods"] == ["refraction"]
    assert any("inverts its first-arrival picks" in own for own in result.record["assumptions"])
    assert result.line.v0.value == pytest.approx(SOIL, rel=0.25)
    assert result.velocity(48, 13) == pytest.approx(ROCK, rel=0.2)
    to_summit = result.line.first_arrivals - first_arrival(np.abs(result.line.line.offset))
    assert 0 < np.percentile(to_summit, 5) < np.percentile(to_summit, 95) < 1 / FREQUENCY
    assert "First breaks on shot records" in (tmp_path / "out/report.html").read_text()


def test_a_head_wave_that_only_stacks_show_is_preferred_to_the_direct_wave():
    picks = picked(hammer_line(noise=0.5))
    assert np.sum(np.abs(picks.offset) > 25) > 30
    assert np.mean(np.abs(misses(picks)) < 0.004) > 0.95


def test_the_tomography_leads_back_from_a_wrong_cycle():
    line = hammer_line()
    records, signs = Records(line, 1 / FREQUENCY), np.ones(len(line))
    onset = records.sample_at(first_arrival(records.distance))
    onset[(line.shot == 1) & (line.channel > 38)] += PERIOD
    onset[(line.shot == 9) & (line.channel < 12)] = np.nan
    onset[line.shot == 5] = np.nan
    found = Onsets(onset + PERIOD / 4, onset, np.ones(len(line)))
    again, _ = picked_again(records, signs, found, Context(registry=macrovel.Registry()))
    gaps = records.time_at(again.onset) - first_arrival(records.distance)
    assert np.mean(np.abs(gaps) < 0.002) > 0.99


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("by_picker", [True, False])
def test_the_viewer_shows_a_late_shots_picks_on_its_onsets(by_picker, tmp_path, monkeypatch):
    bokeh = pytest.importorskip("bokeh.document")
    from macrovel_viewer.page import Page
    from macrovel_viewer.workspace import Workspace

    monkeypatch.setattr("macrovel_report.page.write_page", lambda *_: None)
    line = hammer_line(late=np.array([0, 0, 0.012, 0, 0]), shots=5)
    options = {"processing.steps": STEPS, "first-breaks.correct_triggers": by_picker}
    options |= {"refraction.stages": 1}
    path = earths.write_line(tmp_path / "line.sgy", line)
    macrovel.run(path, tmp_path / "out", method="refraction", options=options)
    document, workspace = bokeh.Document(), Workspace(tmp_path / "out", macrovel.Registry())
    Page(document, workspace).show()
    marks, (shot, _) = document.get_model_by_name("first-breaks").data, workspace.shots.shot(2)
    onsets = DT * (np.abs(shot.read(np.arange(48))) > 0.3).argmax(axis=1)
    for name in ("t", "model"):
        gaps = marks[name] - np.interp(marks["x"], shot.offset, onsets)
        assert abs(np.median(gaps)) < 0.003


def test_side_lobes_show_a_sweep_whose_arrivals_ring():
    def swept(time):
        return (110 * np.sinc(220 * time) - 30 * np.sinc(60 * time)) / 80

    def ringing(wavelet):
        return lambda time: sum((-0.9) ** k * wavelet(time - 0.008 * k) for k in range(6))

    for wavelet, zero_phase in ((swept, True), (blow, False)):
        line = hammer_line(ringing(wavelet), noise=0.005, start=-0.06)
        records, polarity = tuned_records(line, 0.017, None)
        peaks, signs = track_line(records, polarity)
        assert (_side_lobes(records, signs, peaks) > 0.05) == zero_phase
