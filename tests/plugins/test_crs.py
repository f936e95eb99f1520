import numpy as np
import pytest

import earths
import macrovel
from earths import UNIFORM
from macrovel.data import Line, Shot, Survey
from macrovel.io import write_shots
from macrovel_crs.surface import HYPERBOLIC, NON_HYPERBOLIC, traveltime


def nearest_plane(picks, planes=earths.PLANES):
    times = np.array([2 * earths.plane_distance(picks.x, *plane) / UNIFORM for plane in planes])
    which = np.abs(times - picks.t0).argmin(axis=0)
    return which, times[which, np.arange(len(picks))], np.array(planes)[which, 1]


@pytest.mark.parametrize("operator", ["hyperbolic", "non-hyperbolic"])
def test_attributes_of_planes(operator):
    picking = macrovel.pick("crs", earths.plane_line(0.3), options={"crs.operator": operator})
    picks = picking.picks
    which, time, dip = nearest_plane(picks)
    assert np.abs(picks.t0 - time).max() < 0.008, (
        "a pick lies on a side lobe, noise or the direct wave"
    )
    assert len(set(zip(picks.x, which, strict=True))) == len(picks)
    assert np.bincount(which).min() > 0.75 * np.unique(picks.x).size
    assert np.percentile(np.abs(picks.p - np.sin(dip) / UNIFORM), 90) < 3e-6
    miss = picks.m_nip - 2 * np.cos(dip) ** 2 / (UNIFORM**2 * time)
    assert np.percentile(np.abs(miss / picks.m_nip), 80) < 0.03
    assert np.mean(np.abs(miss) < 3 * picks.sigma_m_nip) > 0.97
    coherence = picking.sections["coherence"]
    assert coherence.values[40, round(0.4 / coherence.dt)] > 0.6 > 0.1 > np.median(coherence.values)


def test_trace_order_does_not_matter():
    line = earths.plane_line()
    order = np.random.default_rng(0).permutation(len(line))
    shuffled = Line.from_array(
        line.read(order), line.source_x[order], line.receiver_x[order], line.dt
    )
    first, second = (macrovel.pick("crs", one).picks for one in (line, shuffled))
    np.testing.assert_allclose(first.m_nip, second.m_nip, rtol=1e-6)


def test_noise_gives_no_picks():
    with pytest.raises(macrovel.InputError, match="no coherent event"):
        macrovel.pick("crs", earths.plane_line(noise=1, planes=(), direct=0))


def test_the_non_hyperbolic_surface_is_exact_for_a_diffractor():
    length, sine = 1000.0, 0.6
    curvature = (1 - sine**2) / (UNIFORM * length)
    event = np.array([600, 2 * length / UNIFORM, sine / UNIFORM, curvature, curvature, 0, 0])
    exact = (np.hypot(600 + 300 - 500, 800) + np.hypot(600 + 300 + 500, 800)) / UNIFORM
    assert traveltime(event, 300.0, 500.0, NON_HYPERBOLIC) == pytest.approx(exact, abs=1e-9)
    assert abs(traveltime(event, 300.0, 500.0, HYPERBOLIC) - exact) > 0.005


POINTS = [
    (x, z)
    for x, z in zip(range(500, 2600, 300), [400, 900, 600, 1100, 500, 1000, 700], strict=True)
]


def diffractions(source, receiver, time):
    return sum(
        earths.ricker(
            time - (np.hypot(source - x, z) + np.hypot(receiver - x, z))[:, None] / UNIFORM
        )
        for x, z in POINTS
    )


def distance_to_a_point(picks):
    x, z, _ = picks.in_uniform_earth()
    return np.min([np.hypot(x - across, z - down) for across, down in POINTS], axis=0)


def test_crossing_diffractions_are_told_from_reflections():
    plain = earths.plane_line()
    traces = plain.read(np.arange(len(plain)))
    traces += 0.7 * diffractions(plain.source_x, plain.receiver_x, 0.004 * np.arange(420))
    picks = macrovel.pick(
        "crs", Line.from_array(traces, plain.source_x, plain.receiver_x, 0.004)
    ).picks
    points, planes = picks[picks.kind == "diffraction"], picks[picks.kind == "reflection"]
    assert min(len(points), len(planes)) > 100
    assert np.mean(distance_to_a_point(points) < 60) > 0.95
    assert np.mean(np.abs(planes.t0 - nearest_plane(planes)[1]) < 0.01) > 0.7


def stack(strength):
    x, time = np.arange(0, 3001, 12.5), 0.004 * np.arange(420)
    traces = sum(earths.ricker(time - earths.plane_time(x, x, *p)[:, None]) for p in earths.PLANES)
    traces += strength * diffractions(x, x, time)
    traces += 0.02 * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(traces, x, x, 0.004)


@pytest.mark.parametrize("method", ["focusing", "nip"])
def test_weak_diffractions_of_a_stack_give_its_velocity(method):
    with pytest.warns(UserWarning, match="diffractions alone"):
        result = macrovel.run(stack(0.2), method=method, v0=UNIFORM)
    assert np.median(distance_to_a_point(result.picks)) < 25
    np.testing.assert_allclose(result.velocity([[900], [2000]], [300, 800]), UNIFORM, rtol=0.02)


def test_a_stack_of_reflections_is_refused():
    with pytest.raises(macrovel.InputError, match="one offset"):
        macrovel.run(stack(0.0), v0=UNIFORM)


def test_passive_events_are_located_from_their_records(tmp_path):
    random, receivers, time = (
        np.random.default_rng(0),
        np.arange(0, 4001, 25.0),
        0.004 * np.arange(700),
    )
    shots = [Shot(x + 500.0, 1.5 * z, receivers, time=random.uniform(0.1, 0.5)) for x, z in POINTS]
    records = [
        earths.ricker(time - shot.time - earths.gradient_time(shot.x, shot.z, receivers)[:, None])
        + random.normal(0, 0.3, (receivers.size, time.size))
        for shot in shots
    ]
    survey = Survey(shots=tuple(shots), dt=0.004, samples=700, frequency=20, passive=True)
    write_shots(tmp_path / "events.sgy", survey, records)
    with pytest.warns(UserWarning, match="passive event"):
        macrovel.run(tmp_path / "events.sgy", tmp_path / "out", v0=earths.V0)
    found = np.loadtxt(tmp_path / "out/sources.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(found[:, 1:3], [(shot.x, shot.z) for shot in shots], atol=30)
    np.testing.assert_allclose(found[:, 3], [shot.time for shot in shots], atol=0.012)
