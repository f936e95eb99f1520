import gc
import pickle
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import segyio
from macrovel.kinematics.slopes.picks import SlopePicks
from macrovel.kinematics.wavefronts.picks import WavefrontPicks
from pylops.utils import dottest
from scipy import fft
from scipy.ndimage import uniform_filter1d

import earths
import macrovel
import seas
from macrovel.data import Line, Traces, VelocityGrid
from macrovel.data.constraints import Constraints
from macrovel.hooks import Context
from macrovel.pipeline import read_inputs, start_job, with_processing
from macrovel.pipeline.processing import process
from macrovel_marine import filters, screening
from macrovel_marine.convolution import banded, convolved
from macrovel_marine.floor import migrated, pick_floor
from macrovel_marine.gain import Ungained
from macrovel_marine.operator import ParabolicRadon
from macrovel_marine.plugin import macrovel_processors
from macrovel_marine.water import Floor

REGISTRY = macrovel.Registry()
MIDDLE = 15 * seas.OFFSETS.size + np.arange(seas.OFFSETS.size)
TIME = seas.DT * np.arange(seas.SAMPLES)


def processed(line, *names, context=None, **options):
    steps = ["spectrum", "sea", "direct-wave", "sea-floor", *names]
    return process(
        line,
        [REGISTRY.get("processor", name) for name in steps],
        lambda own: own.options(
            **{k: v for k, v in options.items() if k in own.options.model_fields}
        ),
        context or Context(),
    )


def middle_shot(line):
    assert line.dt == seas.DT
    return line.read(MIDDLE).real


def against_primaries(line, depth):
    """Return the multiples' fall and the primaries' change in dB, clear of the guided waves."""
    weight = TIME * (seas.OFFSETS[:, None] / 1100 + 0.25 < TIME) * (TIME < 1.9)
    primaries = weight * seas.shot(depth, multiples=False)
    before, after = weight * seas.shot(depth) - primaries, weight * middle_shot(line) - primaries
    share = np.linalg.lstsq(np.c_[primaries.ravel(), before.ravel()], after.ravel())[0][0]
    return 10 * np.log10((before**2).sum() / (after**2).sum()), 20 * np.log10(1 + share)


@pytest.mark.parametrize("depth", [45, 110, 260, 700])
def test_the_water_is_measured(depth):
    line = processed(seas.sea_line(depth))
    sea = line.facts["sea"]
    assert sea.sea_floor[:, 1] == pytest.approx(depth, abs=4)
    assert sea.water_velocity == pytest.approx(seas.WATER, rel=0.003 if depth > 200 else 0.01)
    assert line.delay == pytest.approx(seas.DELAY, abs=0.003)


@pytest.mark.parametrize(("depth", "rock"), [(45, pytest.approx(2100, rel=0.03)), (130, None)])
def test_the_floor_has_a_velocity_only_where_its_refraction_is_recorded(depth, rock):
    line = processed(seas.sea_line(depth))
    assert line.facts["water"].guide is not None
    assert line.facts["sea"].floor_velocity == rock


def test_a_sea_is_found_without_depths_in_the_headers():
    line = processed(replace(seas.sea_line(260), source_depth=0.0, receiver_elevation=0.0))
    assert line.facts["sea"].sea_floor[:, 1] == pytest.approx(260, abs=4)


def test_a_sea_without_ghosts_keeps_its_depths_and_its_traces():
    line = processed(seas.sea_line(260, ghosts=False), "surface-multiples")
    assert line.facts["sea"].sea_floor[:, 1] == pytest.approx(260, abs=4)
    assert line.line.source_depth[0] == 7
    assert not line.steps


@pytest.mark.parametrize(
    "depths",
    [{}, pytest.param({"source_depth": 8.0, "receiver_elevation": -3.0}, marks=pytest.mark.slow)],
)
def test_a_line_with_no_water_is_untouched(depths):
    line = processed(
        replace(earths.plane_line(), **depths), *(p.name for p in macrovel_processors())
    )
    assert "sea" not in line.facts
    assert not line.steps
    with pytest.raises(macrovel.InputError, match="no sea floor"):
        processed(replace(line.line, receiver_elevation=line.line.receiver_x / 10), present=True)


def test_the_user_overrides_the_sea_and_the_delay():
    assert "sea" not in processed(seas.sea_line(260), present=False).facts
    later = processed(seas.sea_line(260), delay=seas.DELAY + 0.02)
    assert later.facts["sea"].sea_floor[:, 1] == pytest.approx(260 - 0.01 * seas.WATER, abs=4)


@pytest.mark.parametrize(("sounded", "used"), [(266, True), (330, False)])
def test_the_headers_depths_are_used_where_they_agree(tmp_path, sounded, used):
    path, context = earths.write_line(tmp_path / "sea.sgy", seas.sea_line(260, shots=6)), Context()
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.header = {segyio.TraceField.SourceWaterDepth: 100 * sounded}
    floor = processed(macrovel.read_line(path), context=context).facts["sea"].sea_floor[:, 1]
    assert floor == (pytest.approx(sounded) if used else pytest.approx(260, abs=4))
    assert bool(context.warnings) != used


def test_a_dipping_floor_is_migrated():
    x, dip = np.arange(0, 3000, 25.0), 0.3
    floor = migrated(x, earths.plane_distance(x, 200, dip))[:-50]
    np.testing.assert_allclose(floor[:, 1], 200 + floor[:, 0] * np.tan(dip), atol=0.2)


@pytest.mark.parametrize(
    ("depth", "least"), [pytest.param(40, 12, marks=pytest.mark.slow), (260, 10), (450, 7)]
)
def test_multiples_fall_and_primaries_stay(depth, least):
    fall, change = against_primaries(processed(seas.sea_line(depth), "surface-multiples"), depth)
    assert fall > least
    assert abs(change) < 1


@pytest.mark.parametrize("with_model", [False, True])
def test_radon_spares_the_primaries_under_a_slow_layer(with_model):
    z = np.arange(0, 3000, 5.0)
    bases = np.cumsum([450, *(h for _, h in seas.LAYERS[:-1])])
    v = np.array([seas.WATER, *(v for v, _ in seas.LAYERS)])[np.searchsorted(bases, z)]
    start = VelocityGrid(np.array([0.0, 9000]), z, np.array([v, v])) if with_model else None
    line = processed(
        seas.sea_line(450, shots=40), "radon", radon=True, context=Context(start=start)
    )
    fall, change = against_primaries(line, 450)
    assert fall > 1.5
    assert abs(change) < 0.5


@pytest.mark.parametrize("bubble", [0.0, 0.3])
def test_the_bubble_is_found_and_taken_off(bubble):
    context = Context()
    line = processed(seas.sea_line(450, bubble=bubble), "signature", context=context)
    assert any("bubble" in note for note in context.assumptions) == bool(bubble)
    envelope = np.abs(line.read(MIDDLE[0]))[0]
    floor = round((seas.DELAY + np.hypot(100, 900) / seas.WATER) / line.dt)
    assert envelope[floor + round(0.12 / line.dt)] < 0.1 * envelope[floor]


@pytest.mark.parametrize("bubble", [0.0, 0.3])
def test_the_bubble_is_found_in_shallow_water(bubble):
    context = Context()
    processed(seas.sea_line(45, bubble=bubble), "signature", context=context)
    notes = [re.findall(r"\d+", note) for note in context.assumptions if "bubble" in note]
    assert np.array(notes, float).ravel() == pytest.approx([30, 120] if bubble else [], abs=7)


def test_deep_ghosts_become_one_arrival():
    line = seas.sea_line(450, tow=(7.0, 25.0))
    floor = round((seas.DELAY + np.hypot(200, 900) / seas.WATER) / seas.DT)
    spectra = [
        np.abs(fft.rfft(middle_shot(own)[4, floor - 25 : floor + 25], 250))
        for own in (processed(line), processed(line, "ghosts"))
    ]
    # The notch lies at 30 Hz. Its flank comes back to the Ricker wavelet's level.
    before, after = (own[26] / own[16] for own in spectra)
    expected = (26 / 16) ** 1.5 * np.exp((16**2 - 26**2) / 18**2)
    assert abs(after - expected) < abs(before - expected) / 2


def test_swell_is_taken_from_its_channels_alone():
    clean = seas.sea_line(260)
    traces, random = clean.read(np.arange(len(clean))), np.random.default_rng(0)
    noisy = random.random((len(clean), 1)) < 0.06
    swell = (
        noisy * traces.std() * 10 * np.sin(2 * np.pi * 3 * TIME + random.uniform(0, 7, noisy.shape))
    )
    depths = {"source_depth": 7.0, "receiver_elevation": -9.0}
    line = Line.from_array(traces + swell, clean.source_x, clean.receiver_x, seas.DT, **depths)
    left = processed(line, "swell").read(np.arange(len(clean))).real - traces
    assert left.std() < 0.1 * swell.std()
    assert not processed(clean, "swell").steps


def test_level_waves_go_and_reflections_stay():
    line = seas.sea_line(700, ghosts=False)
    before, after = line.read(MIDDLE), middle_shot(processed(line, "water-waves"))
    offset = seas.OFFSETS[:, None]
    direct = (np.abs(TIME - seas.DELAY - offset / seas.WATER) < 0.06) & (np.abs(offset - 850) < 500)
    deep = TIME > 1.3
    assert after[direct].std() < 0.25 * before[direct].std()
    assert after[5:45, deep].std() == pytest.approx(before[5:45, deep].std(), rel=0.1)


def test_linear_steps_have_adjoints():
    line = processed(seas.sea_line(260, shots=16), "signature")
    traces = Traces(MIDDLE, seas.shot(260), seas.DT, np.zeros(MIDDLE.size))
    water = line.facts["water"]
    for step in (line.steps[-1], filters.Ghosts(water, 25.0), filters.GuidedWaves(water, 25.0)):
        assert dottest(step.operator(traces, line), rtol=1e-4)


def test_radon_draws_a_parabola_and_has_an_adjoint():
    radon = ParabolicRadon(seas.OFFSETS, np.array([-0.1, 0.0, 0.3]), seas.SAMPLES, seas.DT, 90)
    model = np.outer([0, 0, 1], earths.ricker(TIME - 1))
    expected = earths.ricker(TIME - 1 - 0.3 * (seas.OFFSETS[:, None] / 1600) ** 2)
    np.testing.assert_allclose(radon @ model, expected, atol=1e-3)
    assert dottest(radon, rtol=1e-3, atol=1e-2)


def test_bands_multiply_as_matrices():
    random, stations, width, aperture = np.random.default_rng(0), 20, 6, 3
    cells = (
        random.normal(size=(2, width, stations, 2)).astype(np.float32).view(np.complex64)[..., 0]
    )

    def dense(band):
        matrix = np.zeros((stations, stations + aperture + width), complex)
        for row in range(stations):
            matrix[row, row : row + band.shape[1]] = band[row]
        return matrix[:, aperture : aperture + stations]

    first, second = (banded(own, aperture) for own in cells)
    expected = np.tril(np.triu(dense(first) @ dense(second), -aperture), width - 1)
    np.testing.assert_allclose(dense(convolved(first, second, aperture)), expected, atol=1e-5)


def test_stored_traces_travel_and_are_removed():
    line = processed(seas.sea_line(260, shots=16), "water-waves")
    sent, path = pickle.dumps(line), Path(line.steps[-1].store.path)
    np.testing.assert_array_equal(pickle.loads(sent).read(MIDDLE), line.read(MIDDLE))
    del line
    gc.collect()
    assert not path.exists()
    with pytest.raises(macrovel.InputError, match="all workers see"):
        pickle.loads(sent)


def test_a_bounce_on_a_dipping_floor_follows_the_mirror_image():
    dip, x = 0.1, np.array([0.0, 5000.0])
    sea = Constraints(sea_floor=np.column_stack([x, 300 + x * np.tan(dip)]), water_velocity=2000)
    time = earths.plane_time(np.array([1000, 1000]), np.array([1399.5, 1400.5]), 300, dip)
    place, _, trip = screening.bounce(sea, np.array([1400.0]), np.diff(time))
    assert (place[0], trip[0]) == pytest.approx((1000, time.mean()), rel=1e-3)


def flat_events(trips, rock):
    """Exact picks of an event with `trips` through 260 m of water, and `rock` m at 2100 m/s."""
    p = np.linspace(4e-5, 3e-4, 40)
    legs = [(2 * h, v, np.sqrt(1 - (p * v) ** 2)) for h, v in ((260 * trips, 1490), (rock, 2100))]
    offset = sum(h * p * v / cosine for h, v, cosine in legs)
    time = sum(h / v / cosine for h, v, cosine in legs)
    x = np.arange(1000, 4000, 100.0)[:, None]
    slopes = [own.ravel() for own in np.broadcast_arrays(x, x - offset, time, p, -p)]
    t0, radius = sum(h / v for h, v, _ in legs), sum(h * v for h, v, _ in legs) / 2
    return slopes, [own.ravel() for own in np.broadcast_arrays(x, t0, 0.0, 1 / radius)]


@pytest.mark.parametrize("kind", [0, 1])
def test_peg_legs_are_flagged_and_primaries_at_their_times_are_not(kind):
    line, context = processed(seas.sea_line(260)), Context()
    # Two primaries, a peg-leg of the first that arrives with the second, and the floor's multiple.
    events = [flat_events(*own)[kind] for own in ((1, 600), (1, 966), (2, 600), (2, 0))]
    table, names = ((SlopePicks, "xs xr t ps pr"), (WavefrontPicks, "x t0 p m_nip"))[kind]
    picks = table(**dict(zip(names.split(), np.concatenate(events, axis=1), strict=True)))
    picks = REGISTRY.get("processor", "multiple-picks").screen(picks, line, context)
    flagged = (picks.flag == "multiple").reshape(4, -1).mean(axis=1)
    assert flagged[:2].max() < 0.1
    assert flagged[2:].min() > 0.8
    np.testing.assert_array_equal(picks.used, picks.flag == "")


def test_fwi_sets_up_the_free_surface():
    z = np.arange(0, 800, 20.0)
    start = VelocityGrid(np.array([0.0, 9000]), z, np.tile(np.where(z < 260, 1490.0, 2100), (2, 1)))
    line, options = seas.sea_line(260, shots=6), {"fwi": {"frequencies": [8], "shots": 1}}
    fit = macrovel.problem("fwi", line, start=start, options=options).forward.fit
    assert fit.sampling.domain.free_surface
    acquisition = fit.experiment.acquisition
    assert (acquisition.shots[0].z, *set(acquisition.shots[0].receiver_z)) == (7, 9)
    assert [type(step).__name__ for step in acquisition.line.steps] == ["Debias"]


@pytest.mark.parametrize("name", ["ghosts", "radon"])
def test_a_step_that_is_asked_for_and_cannot_run_is_named(name):
    processor, context = REGISTRY.get("processor", name), Context()
    options = processor.options(**{name: True})
    assert not processor.applies(SimpleNamespace(facts={}), options, context)
    assert context.warnings[0].startswith(f"sea.{name} is set, but")


def test_a_line_shorter_than_its_streamer_is_covered_by_its_own_sea_floor():
    options = {"processing.steps": ["spectrum", "sea", "direct-wave", "sea-floor"]}
    with start_job(options, None) as job:
        inputs = with_processing(job, read_inputs(job, seas.sea_line(260, shots=6), None))
    assert np.ptp(inputs.setting.constraints.sea_floor[:, 0]) < np.ptp(seas.OFFSETS) / 2
    assert job.context.warnings == []


@pytest.mark.parametrize("gained", [False, True])
def test_a_delivered_gain_is_taken_off_by_the_level_of_the_noise(gained):
    line = seas.sea_line(260)
    traces = line.read(np.arange(len(line)))
    noise = np.random.default_rng(0).standard_normal(traces.shape, np.float32)
    traces = traces + 0.002 * np.abs(seas.shot(260)).max() * noise
    delivered = traces / uniform_filter1d(np.abs(traces), 125) if gained else traces
    done = processed(replace(line, reader=partial(np.take, delivered, axis=0)), "gain-recovery")
    assert any(isinstance(step, Ungained) for step in done.steps) == gained
    found, true = middle_shot(done)[:20], traces[MIDDLE][:20]
    early, late = ((start < TIME) & (start + 0.4 > TIME) for start in (0.35, 1.4))
    decays = [own[:, early].std() / own[:, late].std() for own in (found, true)]
    assert decays[0] == pytest.approx(decays[1], rel=0.25)
    assert decays[1] > 5


def test_the_floor_is_followed_over_a_far_stronger_top_of_salt():
    offsets, time = np.arange(100, 801, 50.0), 0.004 * np.arange(400)
    source = np.repeat(np.arange(0, 3000, 50.0), offsets.size)
    offset = np.tile(offsets, 60)[:, None]
    floor = earths.ricker(time - np.hypot(0.5, offset / 1500))
    salt = 5 * earths.ricker(time - np.hypot(1.2, offset / 1700))
    traces = floor + (np.abs(source - 1700) < 700)[:, None] * salt
    line = earths.condition(
        macrovel.data.Line.from_array(traces, source, source - offset[:, 0], 0.004)
    )
    assert np.allclose(pick_floor(line, 1500, 0.0)[1], 375, atol=5)


def test_an_elastic_floor_reflects_by_its_impedances():
    floor, slowness = Floor(2400.0, 2.0, 0.5), np.sin(np.radians([0, 20])) / 1500
    angles = [np.arcsin(slowness * velocity) for velocity in (1500, 2400, 1200)]
    water, p, s = np.array([1500, 4800, 2400])[:, None] / np.cos(angles)
    solid = p * np.cos(2 * angles[2]) ** 2 + s * np.sin(2 * angles[2]) ** 2
    assert floor.reflection(1500, slowness) == pytest.approx((solid - water) / (solid + water))
    # Past the P wave's critical angle a solid still takes shear waves, and a fluid nothing.
    wide = np.array([0.9 / 1500])
    assert abs(floor.reflection(1500, wide)) < 0.9
    assert abs(Floor(2400.0, 2.0).reflection(1500, wide)) == pytest.approx(1)


@pytest.mark.slow
def test_the_multiples_period_corrects_the_floor():
    line = processed(seas.sea_line(110))
    water = line.facts["water"]
    line = replace(line, facts={**line.facts, "water": replace(water, distance=0 * water.x + 106)})
    processor = REGISTRY.get("processor", "surface-multiples")
    floor = processor.design(line, processor.options(), Context()).facts["sea"].sea_floor
    assert 107 < np.median(floor[:, 1]) < 111
