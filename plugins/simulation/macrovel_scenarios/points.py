"""Earths that are lit by points: diffractors, and buried sources."""

from dataclasses import replace

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedded, folds, lens


def _background(x: np.ndarray, z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    centre = random.uniform(0.35, 0.65) * x[-1], random.uniform(0.35, 0.5) * z[-1]
    anomaly = random.choice([-0.1, 0.1]) * lens(x, z, centre, (0.18 * x[-1], 0.2 * z[-1]))
    return (1800 + random.uniform(0.4, 0.7) * z) * (1 + anomaly)


def _scattered(across: np.ndarray, down: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One point, ``(x, z)``, at random in each cell between these edges."""
    corners = np.array(np.meshgrid(across[:-1], down[:-1])).reshape(2, -1).T
    return corners + random.random(corners.shape) * [across[1] - across[0], down[1] - down[0]]


def diffractors(random: np.random.Generator) -> Experiment:
    """24 small bodies among four beds, whose reflections are several times stronger."""
    x, z = axes(5000, 1700)
    beds = folds(x, np.linspace(420, 1450, 4), 60, random)
    truth = VelocityGrid(x, z, _background(x, z, random), interfaces=beds)
    survey = SurveyOptions(
        shot_spacing=12.5, near_offset=25, far_offset=25, frequency=20, duration=2.0, noise=0.05
    )
    experiment = bedded(truth, survey, 800, random)
    v = experiment.earth.v.copy()
    for centre in _scattered(np.linspace(500, 4500, 7), np.linspace(300, 1550, 5), random):
        v *= 1 + random.choice([-0.25, 0.3]) * lens(x, z, tuple(centre), (14, 14))
    return replace(experiment, earth=VelocityGrid(x, z, v))


def passive(random: np.random.Generator) -> Experiment:
    """30 events from 500 to 2000 m down, under 6 km of receivers."""
    x, z = axes(6000, 2300)
    v = _background(x, z, random)
    sources = _scattered(np.linspace(1200, 4800, 7), np.linspace(500, 2000, 6), random).round()
    lit = (np.abs(x - 3000) <= 1800)[:, None] & (z <= 1800)
    survey = SurveyOptions(
        spread="fixed",
        sources=tuple(map(tuple, sources.tolist())),
        passive=True,
        frequency=20,
        duration=3.0,
        noise=0.5,
    )
    truth = VelocityGrid(x, z, v, sources=sources, scored=lit)
    return Experiment(earth=truth, truth=truth, survey=survey)
