"""Densely bedded earths, in which every reflection interferes with its neighbours."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedding, folds, lens

_LENGTH, _DEPTH, _MARGIN = 7000, 2200, 1500
_SCORED_DEPTHS = (50, 1750)
# A fault's step in the velocity is spread over this many metres, as a grid needs.
_FAULT_WIDTH = 8.0


def beds(random: np.random.Generator) -> Experiment:
    """Folded beds with a fast and a slow unit, two lenses and a normal fault."""
    x, z = axes(_LENGTH, _DEPTH)
    fold = folds(x, np.array([0.0, 1.0]), 220, random)[1]
    fault = random.uniform(2500, 4000) + 0.45 * z
    throw = random.uniform(30, 70) * np.clip(z / 800, 0, 1) * (x[:, None] > fault)
    age = z - np.clip(z / 1500, 0, 1) * fold[:, None] - throw
    v = _compacted(age, 0.06, random)
    for place, sign in zip((2600, 4400), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-300, 300), random.uniform(700, 1300)
        v *= 1 + 0.08 * sign * lens(x, z, centre, (random.uniform(700, 1000), 320))
    return _experiment(v, age, random)


def thrust(random: np.random.Generator) -> Experiment:
    """Old, fast rock pushed up a ramp over younger beds, under a cover that thins above it."""
    x, z = axes(_LENGTH, _DEPTH)
    across = x[:, None] if random.random() < 0.5 else _LENGTH - x[:, None]
    foot, length = random.uniform(2200, 2800), random.uniform(1700, 2200)
    lower, rise = random.uniform(1500, 1750), random.uniform(800, 1000)

    def climbed(place: np.ndarray) -> np.ndarray:
        return rise * (1 + np.tanh(3 * ((place - foot) / length - 0.5))) / 2

    # The sheet slides along the fault, and is lifted by as much as the fault has climbed.
    uplift = climbed(across) - climbed(across - random.uniform(450, 700))
    in_sheet = z < lower - climbed(across)
    age = z + uplift * in_sheet * np.clip(z / 600, 0, 1)
    return _experiment(_compacted(age, 0.09, random), age, random)


def foothills(random: np.random.Generator) -> Experiment:
    """Thrust sheets that crop out on a plain, so that slow and fast rock lie side by side.

    Each sheet has old, fast rock at its sole, and has carried it up a fault that flattens with
    depth. Nothing is weathered.
    """
    x, z = axes(_LENGTH, _DEPTH)
    across = x[:, None] if random.random() < 0.5 else _LENGTH - x[:, None]
    sole, age = random.uniform(1500, 1800), np.tile(z, (x.size, 1))
    for outcrop in np.array([1800, 3300, 4800]) + random.uniform(-250, 250, 3):
        ramp, slip = random.uniform(2000, 2800), random.uniform(1200, 1700)
        fault, before_slip = (
            sole * -np.expm1(-(across + shift - outcrop) / ramp) for shift in (0, slip)
        )
        age = np.where(z < fault, z + before_slip - fault, age)
    hard = (1 + np.tanh((age - random.uniform(520, 680)) / 80)) / 2
    v = random.uniform(2100, 2400) + 0.3 * age + 0.25 * z + random.uniform(900, 1300) * hard
    survey = SurveyOptions(
        spread="split", near_offset=25, far_offset=2500, frequency=20, duration=1.8, noise=0.1
    )
    return replace(_experiment(v, age, random), survey=survey)


def _compacted(age: np.ndarray, contrast: float, random: np.random.Generator) -> np.ndarray:
    """The velocity of rock that was laid down at the depth `age`, with two thick units."""
    v = random.uniform(1650, 1900) + random.uniform(0.55, 0.8) * age
    for depth, sign in zip((700, 1350), random.permutation([-1, 1]), strict=True):
        distance = (age - depth - random.uniform(-120, 120)) / random.uniform(170, 260)
        v *= 1 + sign * contrast * np.exp(-(distance**2))
    return v


def _experiment(v: np.ndarray, age: np.ndarray, random: np.random.Generator) -> Experiment:
    x, z = axes(_LENGTH, _DEPTH)
    v = gaussian_filter(v, _FAULT_WIDTH / np.array([x[1], z[1]]), mode="nearest")
    inside = (x >= _MARGIN) & (x <= _LENGTH - _MARGIN)
    scored = np.outer(inside, (z >= _SCORED_DEPTHS[0]) & (z <= _SCORED_DEPTHS[1]))
    survey = SurveyOptions(far_offset=2700, frequency=16, duration=2.4, noise=0.1)
    return Experiment(
        earth=VelocityGrid(x, z, v * (1 + bedding(age, random))),
        truth=VelocityGrid(x, z, v, scored=scored),
        survey=survey,
    )
