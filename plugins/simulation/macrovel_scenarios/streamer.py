"""A streamer line as it is recorded: dense beds, ghosts, a bubble and surface multiples."""

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.elastic import under_water
from macrovel_scenarios.parts import axes, bedding, folds, lens, share_below

_LENGTH, _SEDIMENT, _MARGIN = 7000, 2000, 1500


def streamer(random: np.random.Generator, water_depth: float, elastic: bool) -> Experiment:
    """Two lenses and a slow unit in bedded rock, under a hard floor about `water_depth` m deep."""
    x, z = axes(_LENGTH, water_depth + _SEDIMENT)
    water = random.uniform(1475, 1525)
    floor = folds(x, np.array([water_depth]), min(0.2 * water_depth, 90), random)[0]
    burial = z - floor[:, None]
    # The beds follow the floor at first, and their own folds further down.
    level = z - water_depth
    fold = folds(x, np.array([0.0, 1.0]), 150, random)[1]
    age = burial + np.clip(level / 1200, 0, 1) * (level - fold[:, None] - burial)
    v = random.uniform(1950, 2100) + random.uniform(0.5, 0.7) * age
    v *= 1 - 0.08 * np.exp(-(((age - random.uniform(900, 1200)) / 180) ** 2))
    for place, sign in zip((2600, 4400), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-300, 300), water_depth + random.uniform(600, 1200)
        v *= 1 + 0.08 * sign * lens(x, z, centre, (random.uniform(750, 1100), 330))
    below = share_below(z, floor)
    inside = (x >= _MARGIN) & (x <= _LENGTH - _MARGIN)
    truth = VelocityGrid(
        x,
        z,
        water + below * (v - water),
        interfaces=floor[None],
        scored=inside[:, None] & (burial > 30) & (level < 0.85 * _SEDIMENT),
    )
    earth = VelocityGrid(x, z, water + below * (v * (1 + bedding(age, random)) - water))
    # The record holds the floor's first multiple, however deep the water.
    vertical = 2 * float(np.trapezoid(1 / truth.v, z).max())
    survey = SurveyOptions(
        source_depth=7,
        receiver_depth=9,
        far_offset=2700,
        duration=round(max(vertical, 4 * floor.max() / water) + 0.5, 1),
        frequency=16,
        wavelet="minimum-phase",
        bubble=0.25,
        free_surface=True,
        noise=0.05,
    )
    experiment = Experiment(earth=earth, truth=truth, survey=survey)
    return under_water(experiment, floor, random) if elastic else experiment
