from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import hilbert

import macrovel
from macrovel.data import Line, VelocityGrid
from macrovel.hooks import Context
from macrovel.pipeline.processing import process
from macrovel_acoustic.options import RtmOptions
from macrovel_acoustic.rtm import shot_migration

VELOCITY, DEPTH, DIP, FREQUENCY = 2000.0, 500.0, np.radians(10), 12.0
MIDDLE = 1100.0
OPTIONS = {"imaging.imager": "rtm", "conditioning.delay": 0.0, "conditioning.mute": False}


def uniform(velocity):
    return VelocityGrid(np.array([0.0, 2500]), np.array([0.0, 900]), np.full((2, 2), velocity))


@cache
def line():
    """A dipping plane, `DEPTH` under `MIDDLE`, with a wavelet of zero phase at its exact times."""
    source = np.repeat(np.arange(0, 1601.0, 50), 40)
    receiver = source + np.tile(25.0 * np.arange(1, 41), 33)
    near, far = ((DEPTH + (x - MIDDLE) * np.tan(DIP)) * np.cos(DIP) for x in (source, receiver))
    arrival = np.sqrt((receiver - source) ** 2 + 4 * near * far) / VELOCITY
    square = (np.pi * FREQUENCY * (0.008 * np.arange(140) - arrival[:, None])) ** 2
    return Line.from_array((1 - 2 * square) * np.exp(-square), source, receiver, 0.008)


def checked(velocity, **options):
    return macrovel.check(line(), uniform(velocity), options=OPTIONS | options)["rtm"]


def peak(trace, dz):
    envelope = np.abs(hilbert(trace))
    loud = envelope**4
    return dz * (loud @ np.arange(trace.size)) / loud.sum()


def test_a_plane_is_imaged_at_its_depth_with_zero_phase_in_each_offset():
    found = checked(VELOCITY)
    image, gathers = found.images["image"], found.images["gathers"]
    for x in (MIDDLE - 200, MIDDLE + 200):
        column = np.abs(image.x - x).argmin()
        depth = DEPTH + (image.x[column] - MIDDLE) * np.tan(DIP)
        analytic = np.interp(
            depth / image.dz, np.arange(image.values.shape[1]), hilbert(image.values[column])
        )
        assert abs(np.angle(analytic, deg=True)) < 20
        for trace in gathers.values[column, :-1]:  # the stretch mute cuts into the last
            assert peak(trace, image.dz) == pytest.approx(depth, abs=10)
    with pytest.warns(UserWarning, match="bend"):
        wrong = checked(1.2 * VELOCITY)
    assert found.figures["flatness"] > 0.8 > wrong.figures["flatness"]


@pytest.mark.slow
def test_little_memory_gives_the_same_image():
    part = {"selection.shots": "15-17"}
    roomy, tight = (
        checked(VELOCITY, **part, **{"rtm.memory": memory}).images["image"].values
        for memory in (500, 6)
    )
    np.testing.assert_allclose(tight, roomy, atol=1e-3 * np.abs(roomy).max())
    with pytest.raises(macrovel.InputError, match="raise the option 'memory'"):
        checked(VELOCITY, **{"rtm.memory": 0.1})


@pytest.mark.slow
def test_the_moveout_picker_recovers_the_slopes_from_gathers_in_a_wrong_model():
    registry = macrovel.Registry()
    context = Context(start=uniform(0.93 * VELOCITY), registry=registry)
    spectrum = [registry.get("processor", "spectrum")]
    processed = process(line(), spectrum, lambda own: own.options(), context)
    rtm, moveout = registry.get("imager", "rtm"), registry.get("picker", "moveout")
    gathers = rtm.gathers(processed, context.start, rtm.options(), context)
    picks = moveout.pick(replace(processed, gathers=gathers), moveout.options(), context).picks
    assert len(picks) > 10
    near, far = ((DEPTH + (x - MIDDLE) * np.tan(DIP)) * np.cos(DIP) for x in (picks.xs, picks.xr))
    offset = picks.xr - picks.xs
    path = np.sqrt(offset**2 + 4 * near * far)
    slope = (offset + 2 * near * np.sin(DIP)) / path / VELOCITY
    # The wrong model itself would give slopes that are 14 % off.
    assert np.median(np.abs(picks.pr / slope - 1)) < 0.03
    assert np.median(np.abs(picks.t - path / VELOCITY)) < 0.1 / FREQUENCY


def test_migration_is_the_adjoint_of_born_modelling():
    registry, random = macrovel.Registry(), np.random.default_rng(0)
    processed = process(
        line(), [registry.get("processor", "spectrum")], lambda own: own.options(), Context()
    )
    x, z = np.arange(0, 2501, 50.0), np.arange(0, 901, 10.0)
    body = np.hypot(x[:, None] - 1300, z - 450) < 150
    model = VelocityGrid(x, z, np.where(body, 4500, 1800 + z))
    migration = shot_migration(
        processed, model, 900, processed.mute, processed.mute, 300, RtmOptions()
    )
    waves, shot = migration.waves, migration.shots[16]
    change = random.standard_normal((1, *waves.earth.courant.shape)).astype(np.float32)
    scattered = waves.born(shot, change)
    records = random.standard_normal((2, *scattered.shape))
    for record, image in zip(records, waves.images(shot, records), strict=True):
        product = np.vdot(change[:, waves.domain.window(shot)], image)
        assert abs(np.vdot(scattered, record) - product) < 1e-4 * np.linalg.norm(scattered)
