"""What is known beforehand, as penalties: the surface velocity, wells, water, and any prior."""

import math

import numpy as np
from scipy import sparse

from macrovel.context import Context
from macrovel.data import Constraints
from macrovel.errors import InputError
from macrovel.interfaces import Model, Objective
from macrovel.registry import Registry
from macrovel.solvers.penalties import Penalty
from macrovel.solvers.ties import WellTie, ties

# The relative error that counts as holding a velocity fixed.
_FIRM = 0.001
# In 1/s: how fast the velocity may change with the depth of the surface.
_GRADIENT = 0.5
# A smooth model cannot jump at the sea floor, so the water's hold on it fades over one cell.
_WATER_ERROR, _SEA_FLOOR_ERROR = 0.002, 0.3
# In s. On land, a well's times cross weathering that the model may not hold as it is there.
_LAND_STATIC = 0.01


def prior_terms(model: Model, context: Context) -> list[Objective]:
    """Return the `term` of each installed `Prior` that applies, for a solver to add up.

    Parameters
    ----------
    model : Model
    context : Context

    Returns
    -------
    list of Objective
        Each is minus the logarithm of a probability.
    """
    return [term(model, context=context) for term in context.priors.values()]


def prior_roughness(model: Model, name: str, context: Context) -> Objective:
    """Return the `roughness` of the installed prior of this name, as a penalty."""
    prior = (context.registry or Registry()).get("prior", name)
    options = context.member_options.get(prior.section or name) or prior.options()
    roughness = prior.roughness(model, options, context)
    if isinstance(roughness, Objective):
        return roughness
    if roughness.shape[1] != model.shape[1]:
        raise InputError(
            f"the roughness of {name} takes {roughness.shape[1]} values, but the model has "
            f"{model.shape[1]} parameters"
        )
    return Penalty(model, roughness)


def known_velocities(model: Model, context: Context, *, scale: float = 1.0) -> Objective | None:
    """Return ``sum ((v - known) / error)**2 / 2`` for the velocities that wells and water give.

    Parameters
    ----------
    model : Model
    context : Context
    scale : float
        The errors are divided by it, for a misfit whose good residuals have that size.

    Returns
    -------
    Objective or None
        None if ``context.constraints`` holds no such velocities.
    """
    known, grid = context.constraints, model.grid
    if known is None:
        return None
    if "datum" in grid.arrays:
        known = known.hung_from(float(grid.arrays["datum"]))
    logs, times = _wells_inside(known, model, context)
    context.resolve("constraints", well_points=len(logs) + len(times))
    points = np.vstack([_by_cell(logs, model), _water_points(known, model)])
    on_land = context.surface is not None and not known.drained
    tops = model.surface.depth(times[:, 0])
    posed = ties(points, times, tops, model.spacing[1], _LAND_STATIC if on_land else 0.0)
    return WellTie(model, posed) * scale**2


def _wells_inside(known: Constraints, model: Model, context: Context) -> list[np.ndarray]:
    """Return the rows of the logs, and those of the times, that lie in the model."""
    grid, given = model.grid, np.vstack([known.wells, known.times])
    x, z = given[:, :2].T
    on_line = (x >= grid.x[0]) & (x <= grid.x[-1])
    inside = on_line & (z >= 0) & (z <= grid.z[-1])
    if len(given) and not inside.any():
        raise InputError(
            f"no well lies in the model, from x = {grid.x[0]:.0f} to {grid.x[-1]:.0f} m and down "
            f"to {grid.z[-1]:.0f} m"
        )
    if (missed := np.setdiff1d(x[on_line], x[inside])).size:
        raise InputError(
            f"the well at x = {missed[0]:g} m has no sample from z = 0 to the model's bottom at "
            f"{grid.z[-1]:.0f} m; check its depths, or leave it out"
        )
    logged, timed = np.split(inside, [len(known.wells)])
    return [known.wells[logged], known.times[timed]]


def _by_cell(logs: np.ndarray, model: Model) -> np.ndarray:
    """A log's many samples in one cell tell a smooth model no more than their mean does."""
    cell = np.unique(logs[:, :2] // model.spacing, axis=0, return_inverse=True)[1].ravel()
    errors = logs[:, 3] * np.sqrt(np.bincount(cell)[cell])
    return np.column_stack([logs[:, :3], errors])


def _water_points(known: Constraints, model: Model) -> np.ndarray:
    """Return ``[point, (x, z, v, error)]``, four in each cell of water."""
    grid, (across, down) = model.grid, model.spacing
    x, z = np.meshgrid(
        np.arange(grid.x[0], grid.x[-1], across / 2), np.arange(0, grid.z[-1], down / 2)
    )
    cells_above_floor = (known.water_depth(x) - z) / down
    share = _WATER_ERROR + _SEA_FLOOR_ERROR * np.clip(1 - cells_above_floor, 0, 1) ** 2
    speed = np.full(x.shape, known.water_velocity)
    return np.stack([x, z, speed, share * speed], axis=2)[cells_above_floor > 0]


def surface_velocity(model: Model, v0: float, error: float, scale: float) -> Penalty:
    """Tie the velocity at the surface to `v0`, of this relative `error`, twice in each cell."""
    left, right = model.extent[:2]
    x = np.linspace(left, right, 2 * round((right - left) / model.spacing[0]) + 1)
    sampling = model.sampling(x, model.surface.depth(x))
    firm = max(scale, 1) / (_FIRM * v0)
    if not error:
        return Penalty(model, firm * sampling, firm * v0)
    loose = scale / (error * v0 * math.sqrt(x.size))
    # An estimate may be off, but by the same everywhere: deep picks feel lateral change at a flat
    # surface most, and would otherwise put their own errors there. Relief cuts through the beds.
    relief = np.abs(np.diff(model.surface.depth(x)))
    lateral = max(scale, 1) / np.hypot(_FIRM * v0, _GRADIENT * relief)
    steps = sparse.diags_array(lateral) @ (sampling[1:] - sampling[:-1])
    target = np.pad(np.full(x.size, loose * v0), (0, x.size - 1))
    return Penalty(model, sparse.vstack([loose * sampling, steps]), target)
