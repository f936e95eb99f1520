"""Earths that defeat the simple ways: multiples for the pickers, cycle skips for FWI."""

from dataclasses import replace

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedded, folds, lens, scored, share_below

_WATER = 1500.0


def marine(random: np.random.Generator) -> Experiment:
    """A hard sea floor under a free surface, over lenses and nine beds."""
    x, z = axes(8000, 2700)
    floor = folds(x, np.array([random.uniform(220, 380)]), 50, random)[0]
    v = random.uniform(1850, 2000) + random.uniform(0.45, 0.7) * (z - floor[:, None])
    for place, sign in zip((2900, 5100), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-400, 400), random.uniform(900, 1600)
        v *= 1 + 0.1 * sign * lens(x, z, centre, (random.uniform(750, 1200), 380))
    below = share_below(z, floor)
    beds = folds(x, np.linspace(600, 2350, 9) + random.uniform(-30, 30, 9), 180, random)
    survey = SurveyOptions(
        source_depth=7, receiver_depth=9, free_surface=True, frequency=18, noise=0.2
    )
    truth = VelocityGrid(x, z, _WATER + below * (v - _WATER), interfaces=beds)
    experiment = bedded(truth, survey, 1200, random)
    truth = replace(
        truth,
        interfaces=np.vstack([floor, beds]),
        scored=np.asarray(experiment.truth.scored) & (z > floor[:, None]),
    )
    return replace(experiment, truth=truth)


def cycle_skip(random: np.random.Generator) -> Experiment:
    """Two strong lenses among beds, under long offsets. The truth has the beds too."""
    x, z = axes(7000, 1700)
    v = np.tile(1800 + 0.8 * z, (x.size, 1))
    for place, sign in zip((2400, 4600), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-200, 200), random.uniform(520, 680)
        v *= 1 + 0.2 * sign * lens(x, z, centre, (1000, 330))
    beds = folds(x, np.linspace(300, 1450, 7), 90, random)
    survey = SurveyOptions(
        spread="split", shot_spacing=100, far_offset=4000, frequency=14, duration=2.8, noise=0.2
    )
    earth = bedded(VelocityGrid(x, z, v, interfaces=beds), survey, 1000, random).earth
    truth = scored(replace(earth, interfaces=beds), 1000)
    # FWI begins below half the peak frequency, where the usual edges echo.
    wide = {"acoustic": {"absorbing": 8}}
    return Experiment(earth=earth, truth=truth, survey=survey, simulation=wide)
