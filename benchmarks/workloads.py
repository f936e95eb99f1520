"""The jobs that speed.py and kernels.py time."""

import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numba
import numpy as np
from macrovel.kinematics import Rays

import macrovel
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.mesh import make_mesh
from macrovel_acoustic.wavelets import ricker
from macrovel_kirchhoff.operator import KirchhoffDepth
from macrovel_slopes.operator import SlantStack
from macrovel_time_fwi.operator import KirchhoffTime

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import earths

REGISTRY = macrovel.Registry()


@contextmanager
def on(count):
    numba.set_num_threads(count)
    yield
    numba.set_num_threads(2)


def eikonal_case():
    x, z = 10.0 * np.arange(1201), 10.0 * np.arange(401)
    return VelocityGrid(x, z, np.tile(1500 + 0.6 * z, (x.size, 1))), np.arange(100, 1200, 140)


def kirchhoff_pair(ours):
    """21 shots on 201 fixed receivers, with amplitudes and an aperture."""
    from pylops.waveeqprocessing import Kirchhoff

    x, z, time = 10.0 * np.arange(300), 8.0 * np.arange(375), 0.004 * np.arange(750)
    source, receiver = np.linspace(500, 2500, 21), np.linspace(500, 2500, 201)
    if ours:
        stations = np.repeat(source, 201), np.tile(receiver, 21)
        return KirchhoffTime(*stations, 750, 0.004, x, z / 1000, 2000.0, aperture=3000)
    places = (np.array([along, 0 * along]) for along in (source, receiver))
    features = {"mode": "analytic", "dynamic": True, "engine": "numba"}
    return Kirchhoff(z, x, time, *places, 2000.0, np.ones(1), 0, **features)


def slant_case():
    y, slopes = 10.0 * (np.arange(200) - 99.5), np.linspace(-4e-4, 4e-4, 200)
    traces = ricker(0.004 * np.arange(1000) - 2 - 2e-4 * y[:, None], 20).astype(np.float32)
    return y, slopes, traces, SlantStack(y, 0.0, 1000, 0.004, slopes, 0.0, rho=False)


def crs_case():
    line, picker = (
        earths.condition(earths.plane_line(0.3), None, Context(v0=2000)),
        REGISTRY.get("picker", "crs"),
    )
    return line, picker, lambda: picker.pick(line, picker.options(), Context(v0=2000)).picks


def simulation_case(shots):
    earth, simulator = earths.lens_truth(), REGISTRY.get("simulator", "acoustic")
    places = np.linspace(3000, 4000, shots)
    spreads = tuple(Shot(x, 0.0, x - np.arange(100, 2001, 20.0)) for x in places)
    survey, options = (
        Survey(shots=spreads, dt=0.004, samples=500, frequency=18),
        simulator.options(spacing=10),
    )
    return (
        make_mesh(earth, survey, options),
        survey,
        lambda: list(simulator.shots(earth, survey, options, Context())),
    )


def ray_case():
    model, random = earths.lens_model((250, 125)), np.random.default_rng(0)
    x, angle = random.uniform(1000, 4000, 50_000), random.uniform(-0.3, 0.3, 50_000)
    return lambda: Rays(model, x, 0.0, angle, 0.8, steps=30).end


def depth_case():
    line = earths.plane_line()
    x, z = np.arange(-500, 2400, 5.0), np.arange(0, 1600, 4.0)
    pair = KirchhoffDepth(
        earths.lens_truth(),
        line.source_x,
        line.receiver_x,
        line.samples,
        line.dt,
        x,
        z,
        angle=np.pi / 2,
        aperture=4000,
    )
    return pair, partial(pair.rmatvec, line.read(np.arange(len(line))).ravel())
