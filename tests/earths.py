"""Earths, picks and lines for the tests. The closed forms share no code with the package."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from macrovel.kinematics import SlopePicks, WavefrontPicks, shoot_wavefronts

from macrovel.data import Line, Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel.io import write_shots
from macrovel.models import SplineModel
from macrovel.pipeline import process
from macrovel_conditioning.options import ConditioningOptions
from macrovel_conditioning.plugin import macrovel_processors

ROOT = Path(__file__).parents[1]
V0, GRADIENT = 1800.0, 0.6


def reference(name):
    """Return the path of a reference file, or skip the test."""
    path = Path(os.environ.get("MACROVEL_DATA", ROOT / "../shared/data")) / name
    if not path.exists():
        pytest.skip(f"{name} is not in the folder that MACROVEL_DATA names")
    return path


def gradient_time(x, z, station):
    """The traveltime from (x, z) to the surface in v = V0 + GRADIENT z."""
    square = (x - station) ** 2 + z**2
    return np.arccosh(1 + GRADIENT**2 * square / (2 * V0 * (V0 + GRADIENT * z))) / GRADIENT


def gradient_picks(count=240, seed=0):
    """Return wavefront picks of random points in the gradient, and the points."""
    random = np.random.default_rng(seed)
    x, z = random.uniform(0, 4000, count), random.uniform(300, 1800, count)
    station = x + z * random.uniform(-0.4, 0.4, count)
    before, at, after = (gradient_time(x, z, station + step) for step in (-0.5, 0, 0.5))
    picks = WavefrontPicks(
        x=station, t0=2 * at, p=after - before, m_nip=4 * (after - 2 * at + before)
    )
    return picks, x, z


def gradient_slopes(count=400, seed=0):
    """Return slope picks of random points in the gradient, and the points."""
    random = np.random.default_rng(seed)
    x, z = random.uniform(0, 4000, count), random.uniform(300, 1800, count)
    xs, xr = x + z * random.uniform(-0.6, -0.1, count), x + z * random.uniform(0.1, 0.6, count)
    xs[::2], xr[::2] = xr[::2].copy(), xs[::2].copy()
    ps, pr = (gradient_time(x, z, s + 0.5) - gradient_time(x, z, s - 0.5) for s in (xs, xr))
    t = gradient_time(x, z, xs) + gradient_time(x, z, xr)
    return SlopePicks(xs=xs, xr=xr, t=t, ps=ps, pr=pr), x, z


def gradient_model():
    return SplineModel.fit(lambda x, z: V0 + GRADIENT * z, (-1500, 5500), 2500, (500, 250))


def gradient_truth():
    x, z = np.linspace(500, 3500, 31), np.linspace(0, 1500, 31)
    return VelocityGrid(x, z, np.tile(V0 + GRADIENT * z, (x.size, 1)))


def lens_velocity(x, z):
    return (V0 + GRADIENT * z) * (
        1 - 0.1 * np.exp(-(((x - 2500) / 800) ** 2) - ((z - 800) / 330) ** 2)
    )


def lens_model(spacing=(500, 250)):
    return SplineModel.fit(lens_velocity, (-1000, 6000), 2500, spacing)


def lens_truth():
    x, z = np.linspace(800, 4200, 69), np.linspace(0, 1700, 69)
    return VelocityGrid(x, z, lens_velocity(x[:, None], z))


@cache
def lens_picks():
    x, depth = np.meshgrid(np.arange(0, 5001, 80.0), np.arange(300, 1901, 230.0))
    return shoot_wavefronts(
        lens_model((125, 60)), x, depth + 60 * np.sin(x / 600), np.arctan(0.1 * np.cos(x / 600))
    )


def spoiled(picks, seed=0):
    """Add noise to wavefront picks, and gross errors to a tenth of them."""
    random, count = np.random.default_rng(seed), len(picks)
    gross = (random.random(count) < 0.1) * random.choice([-0.3, 0.4], count)
    return replace(
        picks,
        t0=picks.t0 + random.normal(0, 0.002, count),
        p=picks.p + random.normal(0, 3e-6, count),
        m_nip=picks.m_nip * (1 + random.normal(0, 0.02, count) + gross),
    )


def ricker(time, frequency=20.0):
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


UNIFORM = 2000.0
PLANES = ((400.0, 0.0), (650.0, 0.15), (1300.0, -0.1))
"""The depth at x = 0 and the dip in radians of the reflectors in `plane_line`."""


def plane_distance(x, depth, dip):
    return depth * np.cos(dip) + x * np.sin(dip)


def plane_time(source, receiver, depth, dip):
    legs = plane_distance(source, depth, dip) * plane_distance(receiver, depth, dip)
    return np.sqrt((receiver - source) ** 2 + 4 * legs) / UNIFORM


def plane_line(noise=0.1, delay=0.0, planes=PLANES, direct=8.0):
    """A streamer line over plane reflectors in a uniform earth, with a direct wave."""
    source, offset = np.meshgrid(np.arange(0, 2401, 50.0), np.arange(50, 1201, 25.0), indexing="ij")
    source, receiver = source.ravel(), (source - offset).ravel()
    time = 0.004 * np.arange(420) - np.reshape(delay, (-1, 1))
    traces = direct * ricker(time - (source - receiver)[:, None] / UNIFORM)
    for plane in planes:
        traces += ricker(time - plane_time(source, receiver, *plane)[:, None])
    traces += noise * np.random.default_rng(0).standard_normal(traces.shape)
    return Line.from_array(traces, source, receiver, 0.004)


def write_line(path, line):
    """Write a line that is in shot order as SEG-Y."""
    groups = [np.flatnonzero(line.source_x == x) for x in np.unique(line.source_x)]
    shots = tuple(Shot(line.source_x[g[0]], 0.0, line.receiver_x[g]) for g in groups)
    survey = Survey(shots=shots, dt=line.dt, samples=line.samples, frequency=20)
    write_shots(path, survey, map(line.read, groups))
    return path


def condition(line, options=None, context=None):
    """Apply the standard processors alone."""
    with Context.or_warnings(context) as log:
        return process(line, macrovel_processors(), lambda _: options or ConditioningOptions(), log)
