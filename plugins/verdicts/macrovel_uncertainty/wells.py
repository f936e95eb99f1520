"""How well the wells tie the model that the picks alone would give."""

from dataclasses import replace

import numpy as np

from macrovel.data import VelocityGrid
from macrovel.data.grid import bracket
from macrovel.interfaces import Model, Objective
from macrovel.solvers.hessian import Hessian
from macrovel_uncertainty.parts import without_penalties

_FOOT = 0.3048
# A log is compared in so many intervals over the model's depth, as the model has no thin beds.
_INTERVALS = 12
# What a wrong unit would have multiplied depths and velocities by.
_UNITS = {"": (1, 1), "depths_in_feet_": (_FOOT, 1), "all_in_feet_": (_FOOT, _FOOT)}


def misties(
    model: Model, hessian: Hessian, prior: Objective | None, wells: np.ndarray, fixed: np.ndarray
) -> dict[str, float]:
    """Return the RMS and the mean of ``v_model / v_well - 1`` in per cent, were the wells left out.

    `wells` is ``[point, (x, z, v, error)]``, and only points in cells that the picks have `fixed`
    count. The RMS is also given for the final model, and as it would be if the table were in feet.
    Where the wells have fixed delta, the model keeps it.
    """
    grid = free = model.grid
    wells = wells[(wells[:, 0] >= grid.x[0]) & (wells[:, 0] <= grid.x[-1])]
    if not (tied := _errors(grid, wells, fixed)).size:
        return {}
    if prior is not None and "delta" not in model.blocks:
        cells = np.zeros(grid.v.shape, bool)
        cells[bracket(grid.x, wells[:, 0])[0], bracket(grid.z, wells[:, 1])[0]] = True
        change = without_penalties(model, hessian, prior, cells)
        free = replace(grid, v=np.maximum(grid.v + change, grid.v / 2))
    found = {"mean_well_mistie_percent": 100 * float(_errors(free, wells, fixed).mean())}
    found["final_well_mistie_percent"] = 100 * _rms(tied)
    for name, (length, speed) in _UNITS.items():
        found[f"{name}well_mistie_percent"] = 100 * _rms(
            _errors(free, wells * [1, length, speed, 1], fixed)
        )
    return found


def _errors(grid: VelocityGrid, wells: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    x, z = wells[:, :2].T
    inside = (z >= 0) & (z <= grid.z[-1]) & fixed[bracket(grid.x, x)[0], bracket(grid.z, z)[0]]
    x, z, v = wells[inside, :3].T
    places = np.column_stack([x // (np.ptp(grid.x) / _INTERVALS), z // (grid.z[-1] / _INTERVALS)])
    interval = np.unique(places, axis=0, return_inverse=True)[1].ravel()
    return np.bincount(interval, 1 / v) / np.bincount(interval, 1 / grid(x, z)) - 1


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else np.inf
