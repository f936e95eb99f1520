"""The source's wavelet, as the short filter that turns simulated records into the recorded ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from macrovel_acoustic.bands import SAMPLES_PER_PERIOD, TimeAxis

# In periods of the band's corner: how long the wavelet lasts before and after time zero.
_BEFORE, _AFTER = 2.5, 4.0
# In s: an air gun's bubble has died down by then.
_BUBBLE = 0.35
# As shares of the normal matrix's mean diagonal: the damping of the line's wavelet, that for the
# short window of early arrivals, and the pull of a shot's own wavelet towards the line's.
_DAMPING, _EARLY_DAMPING, _PULL = 1e-5, 1e-3, 0.05
# A shot that its simulation does not explain would get no strength, and so hide its misfit. It
# keeps this share of the strength at which their energies are equal.
_LEAST_STRENGTH = 0.3

Normal = tuple[np.ndarray, np.ndarray]
"""The matrix and the right side of the normal equations for the taps."""


@dataclass(frozen=True, eq=False)
class Filters:
    """Filters with a tap at each of some `lags`, in samples of an `axis`."""

    axis: TimeAxis
    lags: np.ndarray

    @classmethod
    def for_source(cls, axis: TimeAxis, bubble: bool, early: bool) -> "Filters":
        """Return those that are as long as a source's wavelet, or as `early` arrivals show it."""
        after = max(_AFTER * SAMPLES_PER_PERIOD, bubble * _BUBBLE / axis.interval)
        if early:
            after = _BEFORE * SAMPLES_PER_PERIOD
        return cls(axis, np.arange(-math.ceil(_BEFORE * SAMPLES_PER_PERIOD), math.ceil(after) + 1))

    def response(self, taps: np.ndarray) -> np.ndarray:
        """Return the spectrum of a filter."""
        delays = self.axis.interval * self.lags
        return np.exp(-2j * np.pi * np.outer(self.axis.frequencies, delays)) @ taps

    def normal(self, simulated: np.ndarray, recorded: np.ndarray, weights: np.ndarray) -> Normal:
        """Pose ``weights * (taps * simulated) = recorded``, for traces ``[trace, sample]``."""
        padded = np.pad(simulated, ((0, 0), (self.lags[-1], -self.lags[0]))).astype(np.float32)
        delayed = sliding_window_view(padded, self.lags.size, axis=1)[..., ::-1]
        live = weights > 0
        design = delayed[live] * weights[live, None].astype(np.float32)
        return (design.T @ design).astype(float), recorded[live].astype(np.float32) @ design


def balanced(simulated: np.ndarray, recorded: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return simulated traces that are each as strong, when weighted, as the recorded one.

    The wavelet then fits their shapes, whether or not the simulation has their amplitudes right.
    """
    ours = np.linalg.norm(weights * simulated, axis=1)
    if not ours.any():
        return simulated
    theirs = np.linalg.norm(recorded, axis=1)
    return simulated * (theirs / np.maximum(ours, 0.1 * np.median(ours[ours > 0])))[:, None]


def solved(normal: Normal, early: bool, usual: np.ndarray | None = None) -> np.ndarray:
    """Return the taps, pulled towards a multiple of the `usual` ones if those are given."""
    matrix, right = normal
    level = np.trace(matrix) / len(matrix) * np.eye(len(matrix))
    if not level.any():
        return np.zeros(right.size)
    if usual is None:
        return np.linalg.solve(matrix + (_EARLY_DAMPING if early else _DAMPING) * level, right)
    prior = usual * abs(usual @ right) / (usual @ matrix @ usual)
    return prior + np.linalg.solve(matrix + _PULL * level, right - matrix @ prior)


def strength(simulated: np.ndarray, recorded: np.ndarray, early: bool) -> float:
    """Return the factor by which a weighted simulated record best fits the recorded one.

    `early` arrivals are given the same energy: they hold little noise, but may not be aligned yet.
    """
    energy = np.vdot(simulated, simulated)
    if not energy:
        return 0.0
    equal = math.sqrt(np.vdot(recorded, recorded) / energy)
    if early:
        return equal
    return max(np.vdot(simulated, recorded) / energy, _LEAST_STRENGTH * equal)
