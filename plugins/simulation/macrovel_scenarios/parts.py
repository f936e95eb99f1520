"""The parts that earths are built from. Lengths are in m."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from macrovel.data import Experiment, SurveyOptions, VelocityGrid

_STEP = 5.0
_BED_THICKNESS, _BED_CONTRAST, _BEDDED_DEPTH = 30.0, 0.035, 3000.0


def axes(length: float, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """Return x and z, fine enough to hold thin beds."""
    return np.arange(0, length + 1, 2 * _STEP), np.arange(0, depth + 1, _STEP)


def lens(
    x: np.ndarray, z: np.ndarray, centre: tuple[float, float], size: tuple[float, float]
) -> np.ndarray:
    """Return a Gaussian ``[x, z]`` with a peak of one, that vanishes at the surface."""
    across = np.exp(-(((x - centre[0]) / size[0]) ** 2))
    down, mirrored = (np.exp(-(((z - side * centre[1]) / size[1]) ** 2)) for side in (1, -1))
    return np.outer(across, down - mirrored)


def folds(
    x: np.ndarray, depths: np.ndarray, relief: float, random: np.random.Generator
) -> np.ndarray:
    """Return ``[bed, x]``: beds near `depths` whose folds grow with depth to `relief`."""
    shapes = []
    for _ in range(2):
        waves = zip(random.uniform(0.5, 1.4, 2) * np.ptp(x), random.uniform(0, 7, 2), strict=True)
        shapes.append(sum(np.sin(2 * np.pi * x / length + phase) for length, phase in waves) / 2)
    share = (depths / depths.max())[:, None]
    return depths[:, None] + relief * share * (share * shapes[0] + (1 - share) * shapes[1])


def share_below(z: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return ``[x, z]``: the share of each cell that lies under an interface at ``depth[x]``."""
    return np.clip((z - depth[:, None]) / (z[1] - z[0]) + 0.5, 0, 1)


def bedding(age: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The relative change of velocity in thin beds, which averages to nothing over a wavelength."""
    depth = np.arange(0.0, _BEDDED_DEPTH)
    bed = np.cumsum(random.random(depth.size) < 1 / _BED_THICKNESS)
    log = gaussian_filter1d(random.normal(0, _BED_CONTRAST, bed[-1] + 1)[bed], 2.0)
    return np.interp(age, depth, log - gaussian_filter1d(log, _BED_THICKNESS))


def bedded(
    truth: VelocityGrid, survey: SurveyOptions, margin: float, random: np.random.Generator
) -> Experiment:
    """Put a thin bed, which leaves traveltimes alone, on each of the truth's interfaces.

    The truth is scored down to the deepest bed, but for `margin` at each end.
    """
    assert truth.interfaces is not None
    contrast = np.zeros_like(truth.v)
    for depth in truth.interfaces:
        # A twelfth of a wavelength reflects best.
        width = truth(truth.x, depth).mean() / survey.frequency / 12
        distance = (truth.z - depth[:, None]) / width
        strength = random.choice([-1, 1]) * random.uniform(0.04, 0.08)
        contrast += strength * distance * np.exp((1 - distance**2) / 2)
    earth = VelocityGrid(truth.x, truth.z, truth.v * (1 + contrast))
    return Experiment(earth=earth, truth=scored(truth, margin), survey=survey)


def scored(truth: VelocityGrid, margin: float) -> VelocityGrid:
    """Mark the points above the deepest interface, but for `margin` at each end."""
    assert truth.interfaces is not None
    inside = (truth.x >= truth.x[0] + margin) & (truth.x <= truth.x[-1] - margin)
    above = truth.z <= truth.interfaces.max(axis=0)[:, None]
    return replace(truth, scored=inside[:, None] & above)
