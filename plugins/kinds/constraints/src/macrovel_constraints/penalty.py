"""Wells and a water layer as a penalty."""

from typing import Any

import numpy as np
from scipy import sparse

from macrovel import InputError
from macrovel.hooks import Context
from macrovel.interfaces import Model, Objective
from macrovel.models import ExtendedModel, GriddedModel, SplineModel, VtiModel
from macrovel.solvers import Penalty
from macrovel_constraints.ties import WellTie, ties

# A smooth model cannot jump at the sea floor, so the water's hold on it fades over one cell.
_WATER_ERROR, _SEA_FLOOR_ERROR = 0.002, 0.3
# In s. On land, a well's times cross weathering that the model may not hold as it is there.
_LAND_STATIC = 0.01


def penalty(known: Any, model: Model, context: Context, scale: float) -> Objective:
    """Return ``sum ((v - known) / error)**2 / 2`` for `Constraints`, with errors over `scale`."""
    base = model.base if isinstance(model, ExtendedModel) else model
    if not isinstance(base, SplineModel | GriddedModel | VtiModel):
        raise TypeError("known velocities need a SplineModel or a GriddedModel")
    grid, (across, down) = base.grid, (base.nmo if isinstance(base, VtiModel) else base).spacing
    if "datum" in grid.arrays:
        known = known.hung_from(float(grid.arrays["datum"]))
    given = np.vstack([known.wells, known.times])
    x, z = given[:, :2].T
    inside = (x >= grid.x[0]) & (x <= grid.x[-1]) & (z >= 0) & (z <= grid.z[-1])
    logged, timed = np.split(inside, [len(known.wells)])
    wells, times = known.wells[logged], known.times[timed]
    if len(given) and not inside.any():
        raise InputError(
            f"no well lies in the model, from x = {grid.x[0]:.0f} to {grid.x[-1]:.0f} m and down "
            f"to {grid.z[-1]:.0f} m"
        )
    if unused := np.setdiff1d(x[(x >= grid.x[0]) & (x <= grid.x[-1])], x[inside]).tolist():
        context.warn(
            f"The well at x = {unused[0]:g} m has no sample from z = 0 to the model's bottom, and "
            "is not used."
        )
    # A log's many samples in one cell tell a smooth model no more than their mean does.
    cell = np.unique(wells[:, :2] // [across, down], axis=0, return_inverse=True)[1].ravel()
    wells = wells * np.column_stack([np.ones((len(wells), 3)), np.sqrt(np.bincount(cell)[cell])])
    x, z = np.meshgrid(
        np.arange(grid.x[0], grid.x[-1], across / 2), np.arange(0, grid.z[-1], down / 2)
    )
    above = (known.water_depth(x) - z) / down
    share = _WATER_ERROR + _SEA_FLOOR_ERROR * np.clip(1 - above, 0, 1) ** 2
    speed = np.full(x.shape, known.water_velocity)
    points = np.stack([x, z, speed, share * speed], axis=2)[above > 0]
    context.resolve("constraints", well_points=len(wells) + len(times))
    if not len(times) and not isinstance(base, VtiModel):  # all is then linear
        x, z, v, error = np.vstack([wells, points]).T
        rows = sparse.diags_array(scale / error) @ base.sampling(x, z)
        rows = rows @ sparse.eye_array(base.shape[1], model.shape[1])
        return Penalty(model, rows, scale * v / error)
    surface = getattr(base, "surface", None)
    tops = 0 * times[:, 0] if surface is None else surface.depth(times[:, 0])
    static = _LAND_STATIC if context.surface is not None and not known.drained else 0.0
    return WellTie(model, ties(np.vstack([wells, points]), times, tops, down, static)) * scale**2
