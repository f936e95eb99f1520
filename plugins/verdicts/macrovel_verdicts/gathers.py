"""How flat common-image gathers are, by depth, against what the line's noise allows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from macrovel.data import DepthImage, VelocityGrid

_MOST_GATHERS, _BLOCKS, _BANDS = 96, 6, 8
# The shares by which the model may be too fast on average above an event, the smallest first.
_STEPS = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20]) / 100
_EXCESSES = np.append(0, np.column_stack([_STEPS, -_STEPS]))
# An offset with less than this share of the strongest one's energy is muted there.
_FAINT = 0.1
# Offsets of pure noise correlate by less than this, at the best of all the trials.
_NOISE = 0.08
# Between strong reflections lie their tails and noise, which in a small cell correlate by chance.
# With under this share of the energy at its block's strongest depth, a cell must correlate so well.
_WEAK, _CLEAR = 0.05, 0.5
# With events in less than this share of the gathers, there is no image.
_FEW_EVENTS = 0.1
# Events bend if they are flatter by a quarter at another velocity that differs by this share.
_FLATTER, _BENT, _FAR_OFF = 1.25, 0.02, 0.06
# Of the part of the gathers that holds events: so much may bend, and so much be far off.
_MUCH_BENT, _MOSTLY = 0.2, 0.5
# Below this share of what neighbouring offsets agree, no parabola describes what is left.
_RAGGED = 0.4


def flatness_by_depth(gathers: DepthImage, model: VelocityGrid) -> dict[str, Any]:
    """Measure the gathers where the model is trusted, in cells of a few blocks and bands of depth.

    `flatness` is the mean correlation of all offsets. `allowed` is that of neighbouring offsets,
    which any model aligns, or the best after a residual moveout if that is more. The moveout of an
    event at depth z0, in a model that is too fast by e, is::

        z**2 = z0**2 + ((1 + e)**2 - 1) (offset / 2)**2
    """
    assert gathers.offsets is not None
    columns = slice(None, None, 1 + gathers.x.size // _MOST_GATHERS)
    x, values = gathers.x[columns], _without_muted(gathers.values[columns])
    z = gathers.dz * np.arange(values.shape[2])
    inside = (values != 0).sum(axis=1) > 1
    trusted = model.arrays.get("trusted", model.seen)
    if trusted.any():
        inside &= VelocityGrid(model.x, model.z, trusted)(x[:, None], z) > 0.5
    if not inside.any():
        return {}
    z = z[: np.flatnonzero(inside.any(axis=0))[-1] + 1]
    cell = (
        np.arange(x.size)[:, None] * _BLOCKS // x.size * _BANDS
        + np.arange(z.size) * _BANDS // z.size
    )
    inside = inside[:, : z.size]

    def total(parts: np.ndarray) -> np.ndarray:
        return np.bincount(cell[inside], parts[inside], _BLOCKS * _BANDS).reshape(_BLOCKS, _BANDS)

    top = float(np.median(model.arrays.get("surface", 0.0)))
    trials = []
    for excess in _EXCESSES:
        own = _corrected(values, gathers, z, top, excess)
        energy, count = np.einsum("xhz,xhz->xz", own, own), (own != 0).sum(axis=1)
        possible = total(np.maximum(count - 1, 1) * energy)
        trials.append(total(own.sum(axis=1) ** 2 - energy) / (possible + 1e-300))
    near, far = values[:, :-1, : z.size], values[:, 1:, : z.size]
    pairs = total(((near**2 + far**2) * (near * far != 0)).sum(axis=1))
    neighbours = 2 * total((near * far).sum(axis=1)) / (pairs + 1e-300)
    flat, best, size = trials[0], np.max(trials, axis=0), total(1.0 * inside)
    excess = np.where(
        best > _FLATTER * flat + _NOISE / 2, _EXCESSES[np.argmax(trials, axis=0)], 0.0
    )
    power = total((values[:, :, : z.size] ** 2).sum(axis=1)) / np.maximum(size, 1)
    weak = power < _WEAK * power.max(axis=1, keepdims=True)
    allowed, events = np.maximum(neighbours, best), size * (best > np.where(weak, _CLEAR, _NOISE))
    bands = size.any(axis=0)

    def mean(own: np.ndarray, weights: np.ndarray, axis: int | None = None) -> Any:
        return (own * weights).sum(axis) / (weights.sum(axis) + 1e-300)

    bent = events * (np.abs(excess) >= _BENT)
    depth = (np.arange(_BANDS) + 0.5) * (z[-1] + gathers.dz) / _BANDS
    return {
        "depth": depth[bands],
        "flatness": mean(flat, size, 0)[bands],
        "allowed": mean(allowed, size, 0)[bands],
        "too_fast_percent": 100 * mean(excess, events, 0)[bands],
        "mean_flatness": mean(flat, events),
        "mean_allowed": mean(allowed, events),
        "events_percent": 100 * mean(best > _NOISE, size),
        "bent_percent": 100 * mean(np.abs(excess) >= _BENT, events),
        "far_off_percent": 100 * mean(np.abs(excess) >= _FAR_OFF, events),
        "bent_by_percent": 100 * mean(np.abs(excess), bent),
        "bent_down_percent": 100 * mean(excess > 0, bent),
        "bent_depth": mean(depth, bent),
    }


def _without_muted(values: np.ndarray) -> np.ndarray:
    """Zero the offsets that hold only the faint tails of migration, as above the mute."""
    from scipy.ndimage import uniform_filter

    values = np.asarray(values, np.float32)
    energy = uniform_filter(values**2, (3, 1, 1 + values.shape[2] // (2 * _BANDS)))
    return values * (energy > _FAINT * energy.max(axis=1, keepdims=True))


def _corrected(
    values: np.ndarray, gathers: DepthImage, z: np.ndarray, top: float, excess: float
) -> np.ndarray:
    """Return the gathers at depths `z`, without the moveout of a model too fast by `excess`."""
    assert gathers.offsets is not None
    square = (z - top) ** 2 + ((1 + excess) ** 2 - 1) * (gathers.offsets[:, None] / 2) ** 2
    place = np.where(z > top, top + np.sqrt(np.maximum(square, 0)), z) / gathers.dz
    row = np.minimum(place.astype(int), values.shape[2] - 2)
    share, offset = (place - row).astype(np.float32), np.arange(len(place))[:, None]
    inside = (square >= 0) & (share <= 1)
    return inside * ((1 - share) * values[:, offset, row] + share * values[:, offset, row + 1])


def findings(found: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Judge what `flatness_by_depth` has measured."""
    flat, allowed = max(found["mean_flatness"], 0.0), found["mean_allowed"]
    figures = f"the correlation of offsets is {flat:.2f}, where the noise allows {allowed:.2f}"
    shown = found["events_percent"] > 100 * _FEW_EVENTS
    if shown and found["bent_percent"] > 100 * _MUCH_BENT:
        by, down = f"{found['bent_by_percent']:.0f} %", found["bent_down_percent"] / 100
        cause = (
            f"either way, by {by} of velocity. The model lacks lateral change, or statics are left"
        )
        if down > 1 - _MUCH_BENT:
            cause = f"down: the model is {by} too fast above them, or they are multiples"
        elif down < _MUCH_BENT:
            cause = f"up: the model is {by} too slow above them, as when it has followed multiples"
        remedy = " --exclude leaves out any picks on multiples." if "multiples" in cause else ""
        yield (
            "unusable" if found["far_off_percent"] > 100 * _MOSTLY else "doubtful",
            f"In {found['bent_percent']:.0f} % of the gathers, around {found['bent_depth']:.0f} m "
            f"deep, events bend {cause}. Look at the gathers there.{remedy}",
        )
    elif not shown or flat < _NOISE / 2:
        yield (
            "unusable",
            f"The offsets do not agree on any image: {figures}. Check the geometry and the units "
            "of the line and of the model, and look for reflections with 'macrovel qc'.",
        )
    elif flat < _RAGGED * allowed:
        yield (
            "doubtful",
            f"The gathers are ragged: {figures}, and no other velocity flattens them. Statics or "
            "multiples are likely left in; look at the shots with 'macrovel qc'.",
        )
