"""What interfaces add to a model's errors, and the shadow under a body."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import distance_transform_edt, maximum_filter, minimum_filter

from macrovel.data import REGION, Horizon, VelocityGrid

# As shares of the velocity. A scan finds a body's to about the first. Beneath a body, rays have
# crossed two interfaces that the tomography takes to be exact.
_IN_BODY, _BENEATH = 0.02, 0.025
# Under a top that is not resolved, the velocity may be anything from the sediments' to salt's.
_UNRESOLVED = 0.3
# An interface is placed to this share of its depth.
_PLACED = 0.012
# The largest standard error of a trusted cell, as for a smooth model.
_TRUSTED = 0.05


def with_shadows(model: VelocityGrid, suspects: Sequence[Horizon]) -> VelocityGrid:
    """Return a model with the `std`, ``depth_std`` and ``trusted`` that its bodies leave it."""
    inside = model.arrays.get(REGION, np.zeros(model.v.shape)) > 0
    if model.std is None or not (inside.any() or suspects):
        return model
    share = np.where(inside, _IN_BODY, _BENEATH * np.maximum.accumulate(inside, axis=1))
    for top in suspects:
        beside = (model.x >= top.x[0]) & (model.x <= top.x[-1])
        share[beside[:, None] & (model.z > top.depth(model.x)[:, None])] = _UNRESOLVED
    std = np.sqrt(model.std**2 + (share * model.v) ** 2 + _at_edges(model, inside) ** 2)
    arrays = dict(model.arrays)
    if "depth_std" in arrays:
        sunk = model.v * np.cumsum(share / model.v * np.gradient(model.z), axis=1)
        arrays["depth_std"] = np.hypot(arrays["depth_std"], sunk)
    if "trusted" in arrays:
        # The flood has measured a body, whatever rays the tomography has kept in it.
        trusted = (arrays["trusted"] | inside) & (std < _TRUSTED * model.v)
        deepest = np.where(trusted, model.z, 0).max(axis=1)
        arrays["trusted"] = trusted
        arrays["trusted_depth"] = np.maximum(deepest, arrays.get("surface", 0.0))
    return replace(model, std=std, arrays=arrays)


def _at_edges(model: VelocityGrid, inside: np.ndarray) -> np.ndarray:
    """Return the standard error of cells that may belong to the other side of an outline, m/s."""
    if not inside.any():
        return np.zeros(model.v.shape)
    distance = sum(distance_transform_edt(own, model.spacing) for own in (inside, ~inside))
    error = _PLACED * np.maximum(model.z, model.spacing[1])
    cells = 2 * np.ceil(3 * _PLACED * model.z[inside.any(axis=0)].max() / np.array(model.spacing))
    size = tuple(cells.astype(int) + 1)
    step = maximum_filter(model.v, size) - minimum_filter(model.v, size)
    return step / 2 * np.exp(-((distance / error) ** 2) / 4)
