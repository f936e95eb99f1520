"""Earths with relief and a slow layer under the ground. Lengths are in m."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.elastic import under_weathering
from macrovel_scenarios.field import FieldFaults
from macrovel_scenarios.parts import bedding, folds, lens, share_below


def land(random: np.random.Generator, elastic: bool) -> Experiment:
    """Two lenses in densely bedded rock, under hills and weathering, with the field's faults.

    The truth's ``source_static[x]`` and ``receiver_static[x]`` are the stations' delays in s.
    In the `elastic` form the ground roll is simulated, and not added.
    """
    x, z = np.arange(0, 5001, 12.5), np.arange(0, 1601, 4.0)
    surface = random.uniform(60, 130) * _undulation(x, 450, random)
    base = surface + 12 + random.uniform(20, 35) * _undulation(x, 200, random)
    fold = folds(x, np.array([0.0, 1.0]), 120, random)[1]
    age = z - np.clip(z / 1000, 0, 1) * fold[:, None]
    rock = random.uniform(1950, 2250) + random.uniform(0.55, 0.8) * age
    for place, sign in zip((1900, 3100), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-200, 200), random.uniform(550, 900)
        rock *= 1 + 0.08 * sign * lens(x, z, centre, (random.uniform(600, 850), 260))
    slow = random.uniform(850, 1150)
    faults = FieldFaults.drawn(x[::2], random, static=0.004, roll_velocity=0.42 * slow, bad=0.015)
    delays = faults.static[:, faults.station(x)]
    truth = _on_relief(x, z, surface, base, slow, rock, random)
    earth = replace(truth, v=_layered(z, base, slow, rock * (1 + bedding(age, random))))
    truth = replace(
        truth,
        scored=(np.abs(x - 2500) <= 1500)[:, None] & (z > base[:, None] + 50) & (z < 1300),
        arrays={**truth.arrays, "source_static": delays[0], "receiver_static": delays[1]},
    )
    survey = SurveyOptions(
        spread="split",
        near_offset=25,
        far_offset=1500,
        frequency=18,
        duration=1.6,
        wavelet="minimum-phase",
        noise=0.05,
    )
    simulation = {"acoustic": {"margin": 500.0}}
    experiment = Experiment(
        earth=earth, truth=truth, survey=survey, simulation=simulation, as_recorded=faults
    )
    if not elastic:
        return experiment
    experiment = replace(experiment, as_recorded=replace(faults, roll=0.0))
    return under_weathering(experiment, base, slow, random)


def weathering(random: np.random.Generator) -> Experiment:
    """Weathering of 8 to 40 m on rock with a slow fracture zone, scored to 120 m under ground."""
    x, z = np.arange(0, 1201, 2.5), np.arange(0, 261, 1.0)
    surface = random.uniform(25, 55) * _undulation(x, 130, random)
    base = surface + 8 + random.uniform(18, 32) * _undulation(x, 80, random)
    burial = np.maximum(z - surface[:, None], 0)
    slow = random.uniform(600, 850) + random.uniform(2, 6) * burial
    rock = random.uniform(2000, 2600) + random.uniform(2, 4) * burial
    rock *= 1 - 0.2 * np.exp(-(((x - random.uniform(400, 800)) / 70) ** 2))[:, None]
    truth = _scored(_on_relief(x, z, surface, base, slow, rock, random), 100, 120)
    faults = FieldFaults.drawn(x[::4], random, static=0.0, roll_velocity=300, bad=0.015)
    survey = SurveyOptions(
        spread="fixed",
        shot_spacing=60,
        channel_spacing=10,
        frequency=30,
        duration=0.75,
        dt=0.001,
        wavelet="minimum-phase",
        noise=0.05,
    )
    return Experiment(earth=truth, truth=truth, survey=survey, as_recorded=faults)


def hammer(random: np.random.Generator) -> Experiment:
    """Soil of 2 to 8 m on bedrock, under 48 geophones; scored to 12 m under the ground."""
    x, z = np.arange(0, 94.1, 0.5), np.arange(0, 32.1, 0.25)
    surface = random.uniform(3, 9) * _undulation(x, 20, random)
    base = surface + 2 + random.uniform(3, 6) * _undulation(x, 10, random)
    burial = np.maximum(z - surface[:, None], 0)
    slow = random.uniform(280, 400) + random.uniform(10, 25) * burial
    rock = random.uniform(1800, 2800) + random.uniform(5, 15) * burial
    truth = _scored(_on_relief(x, z, surface, base, slow, rock, random), 8, 12)
    faults = FieldFaults.drawn(x[::4], random, static=0.0, roll_velocity=140, bad=0.02)
    survey = SurveyOptions(
        spread="fixed",
        first_shot=3,
        shot_spacing=8,
        channel_spacing=2,
        frequency=60,
        duration=0.16,
        dt=0.00025,
        wavelet="minimum-phase",
        noise=0.05,
    )
    return Experiment(earth=truth, truth=truth, survey=survey, as_recorded=faults)


def _undulation(x: np.ndarray, sigma: float, random: np.random.Generator) -> np.ndarray:
    """A random curve from zero to one, as smooth as a Gaussian of this sigma."""
    noise = random.standard_normal(3 * x.size)
    curve = gaussian_filter1d(noise, sigma / (x[1] - x[0]), truncate=6)[x.size : -x.size]
    return (curve - curve.min()) / np.ptp(curve)


def _layered(
    z: np.ndarray, base: np.ndarray, slow: np.ndarray | float, rock: np.ndarray
) -> np.ndarray:
    """A cell that the base crosses gets the mean slowness of its two parts."""
    below = share_below(z, base)
    return 1 / (below / rock + (1 - below) / slow)


def _on_relief(
    x: np.ndarray,
    z: np.ndarray,
    surface: np.ndarray,
    base: np.ndarray,
    slow: np.ndarray | float,
    rock: np.ndarray,
    random: np.random.Generator,
) -> VelocityGrid:
    """The `slow` layer from the ground to its base, and above the ground too."""
    ground = {"datum": np.array(float(random.integers(200, 900))), "surface": surface}
    return VelocityGrid(x, z, _layered(z, base, slow, rock), interfaces=base[None], arrays=ground)


def _scored(truth: VelocityGrid, margin: float, depth: float) -> VelocityGrid:
    burial = truth.z - truth.arrays["surface"][:, None]
    inside = (truth.x >= margin) & (truth.x <= truth.x[-1] - margin)
    return replace(truth, scored=inside[:, None] & (burial >= 0) & (burial <= depth))
