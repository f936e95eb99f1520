"""A fast body in bedded sediments under the sea."""

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedding, folds, lens, share_below

_LENGTH, _DEPTH, _MARGIN = 10_000, 3200, 1500
_SCORED_DEPTH = 2600
_WATER = 1500.0
# In m. The truth is scored as a wave of this survey sees it, with its slowness averaged so far.
_SMOOTHING = 50.0


def salt_body(random: np.random.Generator) -> Experiment:
    """A body of 3900 to 5000 m/s with a rugose top, whose outline is a lens, a dome or a sheet."""
    x, z = axes(_LENGTH, _DEPTH)
    floor = folds(x, np.array([random.uniform(250, 550)]), 30, random)[0]
    burial = z - floor[:, None]
    fold = folds(x, np.array([0.0, 1.0]), 160, random)[1]
    age = burial - np.clip(burial / 1500, 0, 1) * fold[:, None]
    v = random.uniform(1680, 1850) + random.uniform(0.42, 0.62) * age
    unit = np.exp(-(((age - random.uniform(1500, 2000)) / 250) ** 2))
    v *= 1 + 0.05 * random.choice([-1, 1]) * unit
    for place, sign in zip((3000, 7000), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-500, 500), random.uniform(1000, 1700)
        v *= 1 + 0.06 * sign * lens(x, z, centre, (random.uniform(800, 1200), 350))

    top, base = _top_and_base(x, float(floor.mean()), random)
    speed = random.uniform(3900, 5000)
    in_rock = share_below(z, floor)
    in_body = share_below(z, top) - share_below(z, base)

    def earth(sediment: np.ndarray) -> np.ndarray:
        slowness = (1 - in_rock) / _WATER + (in_rock - in_body) / sediment + in_body / speed
        return 1 / slowness

    inside = (x >= _MARGIN) & (x <= _LENGTH - _MARGIN)
    arrays = {"salt_top": top, "salt_base": base, "smoothing": np.array(_SMOOTHING)}
    scored = inside[:, None] & (burial > _SMOOTHING) & (z < _SCORED_DEPTH)
    survey = SurveyOptions(
        shot_spacing=100,
        channel_spacing=50,
        far_offset=4000,
        frequency=11,
        duration=3.6,
        dt=0.008,
        noise=0.1,
    )
    return Experiment(
        earth=VelocityGrid(x, z, earth(v * (1 + bedding(age, random)))),
        truth=VelocityGrid(x, z, earth(v), scored=scored, arrays=arrays),
        survey=survey,
    )


def _top_and_base(
    x: np.ndarray, floor: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return their depths, which are equal beyond the body's tips."""
    half_width = random.uniform(1500, 2500)
    across = np.clip((x - random.uniform(4400, 5600)) / half_width, -1, 1)
    # A low power gives a sheet with blunt ends, and a high one a dome with long tails.
    bulge = (1 - across**2) ** random.uniform(0.7, 1.5) * (1 + random.uniform(-0.4, 0.4) * across)
    height, keel = random.uniform(300, 700), random.uniform(80, 320)
    level = floor + height + random.uniform(450, 850) + random.uniform(-120, 120) * across
    lengths = random.uniform(700, 1800, 3)
    phases = random.uniform(0, 7, 3)
    rugosity = 18 * np.sin(2 * np.pi * x[:, None] / lengths + phases).sum(axis=1)
    swell = 0.25 * np.sin(2 * np.pi * x / random.uniform(2200, 4000) + random.uniform(0, 7))
    top = level - bulge * (height + rugosity)
    base = level + keel * (1 - across**2) * (1 + swell)
    return top, base
