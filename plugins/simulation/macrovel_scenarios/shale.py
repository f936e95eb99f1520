"""A basin whose shales are anisotropic, with a well through it."""

import numpy as np

from macrovel.data import Experiment, Medium, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, bedding, folds, lens

_LENGTH, _DEPTH, _MARGIN = 8000, 2300, 1700
_SCORED_DEPTHS, _LOGGED_DEPTHS = (50, 1800), (120, 1950)


def shale(random: np.random.Generator) -> Experiment:
    """Folded beds and two lenses, in which eta and delta follow the beds under an isotropic top."""
    x, z = axes(_LENGTH, _DEPTH)
    fold = folds(x, np.array([0.0, 1.0]), 240, random)[1]
    age = z - np.clip(z / 1500, 0, 1) * fold[:, None]

    def unit(shallowest: float, deepest: float) -> np.ndarray:
        centre, thickness = random.uniform(shallowest, deepest), random.uniform(200, 400)
        return np.exp(-(((age - centre) / thickness) ** 2))

    v = random.uniform(1700, 1950) + random.uniform(0.5, 0.75) * age
    v *= 1 + 0.06 * random.choice([-1, 1]) * unit(700, 1300)
    for place, sign in zip((3000, 5000), random.permutation([-1, 1]), strict=True):
        centre = place + random.uniform(-300, 300), random.uniform(700, 1300)
        v *= 1 + 0.08 * sign * lens(x, z, centre, (random.uniform(750, 1100), 330))
    # Clay aligns as it is buried. Each field has a unit of its own, so neither gives the other.
    aligned = np.clip((age - random.uniform(100, 250)) / random.uniform(300, 600), 0, 1)
    aligned = aligned**2 * (3 - 2 * aligned)
    eta = aligned * (random.uniform(0.04, 0.09) + random.uniform(0.02, 0.07) * unit(800, 1400))
    delta = aligned * (random.uniform(0.02, 0.06) + random.uniform(0.0, 0.06) * unit(800, 1400))
    fields = vars(Medium.from_eta(eta, delta))
    earth = VelocityGrid(x, z, v * (1 + bedding(age, random)), arrays=fields)

    inside = (x >= _MARGIN) & (x <= _LENGTH - _MARGIN)
    scored = np.outer(inside, (z >= _SCORED_DEPTHS[0]) & (z <= _SCORED_DEPTHS[1]))
    logged = z[(z >= _LOGGED_DEPTHS[0]) & (z <= _LOGGED_DEPTHS[1])]
    well = np.full(logged.size, round(random.uniform(2800, 5200), -1))
    return Experiment(
        earth=earth,
        truth=VelocityGrid(x, z, v, scored=scored, arrays=fields),
        survey=SurveyOptions(far_offset=3800, frequency=16, duration=2.7, noise=0.1),
        well={"x": well, "z": logged, "v": earth(well, logged).round(1)},
    )
