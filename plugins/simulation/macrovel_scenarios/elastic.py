"""The elastic form of an experiment: shear waves, density, attenuation and a free surface."""

from dataclasses import replace

import numpy as np

from macrovel.data import Experiment
from macrovel_scenarios.parts import share_below

# Gardner's rule is 310 v**0.25, in kg/m3 and m/s.
_GARDNER, _WATER_DENSITY, _SOIL_DENSITY = 310.0, 1030.0, 1750.0
# Vp / Vs falls to that of compacted rock over this depth, m.
_COMPACTED_RATIO, _COMPACTION = 1.75, 600.0
# Shear waves have this share of the P waves' quality factor.
_SHEAR_QUALITY = 0.7
# The shortest shear waves die within a few wavelengths, so a coarse grid will do.
_COARSE = {"points": 2.0, "margin": 150.0, "absorbing": 1.6}


def under_weathering(
    experiment: Experiment, base: np.ndarray, slow: float, random: np.random.Generator
) -> Experiment:
    """Put lossy soil, with `slow` m/s for P waves, above the depths `base`."""
    soil = slow / random.uniform(1.8, 2.1), _SOIL_DENSITY, random.uniform(10, 25)
    return _elastic(experiment, base, soil, random.uniform(1.8, 2.1), random)


def under_water(
    experiment: Experiment, floor: np.ndarray, random: np.random.Generator
) -> Experiment:
    """Put water above the depths `floor`."""
    water = 0.0, _WATER_DENSITY, np.inf
    return _elastic(experiment, floor, water, random.uniform(2.0, 2.6), random)


def _elastic(
    experiment: Experiment,
    top: np.ndarray,
    cover: tuple[float, float, float],
    top_ratio: float,
    random: np.random.Generator,
) -> Experiment:
    """The rock lies under `top`, with Vp / Vs of `top_ratio`. The `cover` has Vs, density and Q."""
    earth = experiment.earth
    burial = np.maximum(earth.z - top[:, None], 0)
    ratio = _COMPACTED_RATIO + (top_ratio - _COMPACTED_RATIO) * np.exp(-burial / _COMPACTION)
    quality = random.uniform(60, 120) * (1 + burial / 1000)
    share = share_below(earth.z, top)
    # A cell that is partly water has no rigidity.
    shear = np.where(share == 1, earth.v / ratio, cover[0] * earth.v / earth.v[:, :1])
    quality = 1 / (share / quality + (1 - share) / cover[2] + np.finfo(float).eps)
    arrays = {
        "shear_velocity": shear,
        "density": share * _GARDNER * earth.v**0.25 + (1 - share) * cover[1],
        "quality": quality,
        "shear_quality": _SHEAR_QUALITY * quality,
    }
    # The ghosts at sea need the finer rows.
    grid = _COARSE | {"refinement": 1.5} if cover[0] else _COARSE
    return replace(
        experiment,
        earth=replace(earth, arrays={**earth.arrays, **arrays}),
        survey=experiment.survey.model_copy(update={"free_surface": True}),
        simulator="elastic",
        simulation={**experiment.simulation, "elastic": grid},
    )
