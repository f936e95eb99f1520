"""Earths of layers, whose reflections come from their contrasts."""

from collections.abc import Sequence

import numpy as np

from macrovel.data import Experiment, SurveyOptions, VelocityGrid
from macrovel_scenarios.parts import axes, scored, share_below


def _stack(
    x: np.ndarray,
    z: np.ndarray,
    interfaces: Sequence[np.ndarray],
    layers: Sequence[np.ndarray | float],
    survey: SurveyOptions,
) -> Experiment:
    """Lay each layer under its interface. A cell that an interface crosses gets both."""
    v = np.broadcast_to(layers[0], (x.size, z.size)).astype(float)
    for depth, layer in zip(interfaces, layers[1:], strict=True):
        v += share_below(z, depth) * (layer - v)
    earth = VelocityGrid(x, z, v, interfaces=np.array(interfaces))
    return Experiment(earth=earth, truth=scored(earth, 1200), survey=survey)


def _wave(x: np.ndarray, height: float, length: float, random: np.random.Generator) -> np.ndarray:
    return height * np.sin(
        2 * np.pi * x / (length * random.uniform(0.8, 1.2)) + random.uniform(0, 7)
    )


def _bump(x: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-(((x - centre) / width) ** 2))


def salt(random: np.random.Generator) -> Experiment:
    """Eight layers, lifted by a salt pillow with a nearly flat base."""
    x, z = axes(16_000, 3500)
    top = 2950 - 1300 * _bump(x, random.uniform(7000, 9000), random.uniform(2600, 3200))
    shares = np.linspace(0.14, 1, 8)
    interfaces = [share * (2950 + (top - 2950) * (0.4 + 0.6 * share)) for share in shares]
    interfaces = [depth + _wave(x, 15, 7000, random) for depth in interfaces]
    base = 3280 + _wave(x, 40, 14_000, random)
    layers = [*np.linspace(2200, 3500, 8), 4400.0, 3900.0]
    survey = SurveyOptions(
        channel_spacing=50, near_offset=0, far_offset=2000, frequency=20, noise=0.1
    )
    return _stack(x, z, [*interfaces, base], layers, survey)


def syncline(random: np.random.Generator) -> Experiment:
    """The second interface has a syncline between 6.5 and 7.5 km."""
    x, z = axes(10_000, 2700)
    interfaces = [
        520 + _wave(x, 70, 9000, random),
        1350 + _wave(x, 60, 12_000, random) + 220 * _bump(x, 7000, 450),
        2300 + _wave(x, 130, 10_000, random),
    ]
    survey = SurveyOptions(near_offset=50, far_offset=2200, noise=0.2)
    return _stack(x, z, interfaces, [1700, 2200, 2800, 3400], survey)


def gradient_layers(random: np.random.Generator) -> Experiment:
    """The middle layers have vertical gradients, and vary by about 4 % either way across."""
    x, z = axes(8000, 2600)
    interfaces = [
        depth + _wave(x, height, length, random)
        for depth, height, length in ((500, 90, 7000), (1300, 140, 8000), (2150, 160, 9000))
    ]
    inner = [
        np.outer(1 + _wave(x, 0.04, 14_000, random), v + random.uniform(0.3, 0.6) * (z - depth))
        for v, depth in ((2300, 900), (3000, 1700))
    ]
    survey = SurveyOptions(near_offset=50, far_offset=2200, noise=0.2)
    return _stack(x, z, interfaces, [1750, *inner, 3900], survey)
