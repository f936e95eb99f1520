"""The smallest inputs that take each stage through its kernels: flat beds in a uniform earth."""

import numpy as np

from macrovel import Registry
from macrovel.data import Line, Picks, VelocityGrid

VELOCITY = 2000.0
_DEPTHS = np.array([250.0, 400.0, 550.0])
_DT, _SAMPLES, _FREQUENCY = 0.004, 200, 25.0
_SOURCE, _OFFSET = (own.ravel() for own in np.mgrid[0:1001:50.0, 25:501:25.0])


def line() -> Line:
    """Return a line with a direct wave, three reflections and a little noise."""
    arrivals = np.hypot(_OFFSET, 2 * np.append(0, _DEPTHS)[:, None]) / VELOCITY
    phase = (np.pi * _FREQUENCY * (_DT * np.arange(_SAMPLES) - arrivals[..., None])) ** 2
    traces = np.tensordot([5, 1, 1, 1], (1 - 2 * phase) * np.exp(-phase), 1)
    traces += np.random.default_rng(0).normal(0, 0.05, traces.shape)
    return Line.from_array(traces, _SOURCE, _SOURCE + _OFFSET, _DT)


def model() -> VelocityGrid:
    """Return the earth of that line."""
    x, z = np.arange(0, 1501, 50.0), np.arange(0, 801, 25.0)
    return VelocityGrid(x, z, np.full((x.size, z.size), VELOCITY))


def picks(kind: str, registry: Registry) -> Picks | None:
    """Return exact picks of that line, or None for a kind that gives none."""
    source_x, offset = _SOURCE[3::7], _OFFSET[3::7]
    depth = np.resize(_DEPTHS, source_x.size)
    return registry.get("data", kind).over_flat_beds(source_x, offset, depth, VELOCITY)
