"""Smooth earths whose reflections come from thin beds."""

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedded, folds, lens


def demo(random: np.random.Generator) -> Experiment:
    """A slow and a fast lens in a gradient; the seed sets the beds and the noise."""
    x, z = axes(5000, 1900)
    slow, fast = lens(x, z, (1800, 620), (650, 280)), lens(x, z, (3300, 950), (700, 320))
    v = (1700 + 0.6 * z) * (1 - 0.12 * slow + 0.12 * fast)
    beds = folds(x, np.linspace(300, 1650, 8), 120, random)
    survey = SurveyOptions(spread="split", near_offset=25, far_offset=1500, frequency=18, noise=0.3)
    return bedded(VelocityGrid(x, z, v, interfaces=beds), survey, 800, random)


def lenses(random: np.random.Generator) -> Experiment:
    """A curved trend with two to four lenses of up to 15 %, under a random survey."""
    x, z = axes(8000, 3000)
    gradient, bend = random.uniform(0.3, 0.8), random.uniform(-0.3, 0.1)
    v = np.tile(50 * random.integers(30, 45) + gradient * z * (1 + bend * z / z[-1]), (x.size, 1))
    for _ in range(random.integers(2, 5)):
        centre = random.uniform(1800, 6200), random.uniform(600, 1900)
        size = random.uniform(650, 1500), random.uniform(280, 550)
        v *= 1 + random.choice([-1, 1]) * random.uniform(0.06, 0.15) * lens(x, z, centre, size)
    count = random.integers(7, 13)
    depths = np.linspace(330, 2600, count) + random.uniform(-30, 30, count)
    survey = SurveyOptions(
        spread="split" if random.random() < 0.4 else "streamer",
        shot_spacing=float(random.choice([50, 50, 100])),
        far_offset=float(random.choice([2000, 2500, 3000])),
        frequency=float(random.integers(14, 21)),
        noise=round(random.uniform(0.1, 1.0), 2),
    )
    beds = folds(x, depths, random.uniform(100, 300), random)
    return bedded(VelocityGrid(x, z, v, interfaces=beds), survey, 1200, random)


def gradient(random: np.random.Generator) -> Experiment:
    """``v = 1800 + 0.5 z`` with five flat beds."""
    x, z = axes(4000, 1500)
    beds = np.repeat(np.linspace(350, 1300, 5)[:, None], x.size, axis=1)
    truth = VelocityGrid(x, z, np.tile(1800 + 0.5 * z, (x.size, 1)), interfaces=beds)
    survey = SurveyOptions(near_offset=50, far_offset=1400, noise=0.2)
    return bedded(truth, survey, 800, random)
