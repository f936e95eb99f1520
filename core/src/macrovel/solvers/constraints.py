"""Known velocities as penalties: at the surface, and wherever plugins know them."""

import math

import numpy as np
from scipy import sparse

from macrovel.context import Context
from macrovel.interfaces import Model, Objective
from macrovel.models import SplineModel
from macrovel.solvers.penalties import Penalty

# The relative error that counts as holding a velocity fixed.
_FIRM = 0.001
# In 1/s: how fast the velocity may change with the depth of the surface.
_GRADIENT = 0.5


def known_velocities(model: Model, context: Context, *, scale: float = 1.0) -> Objective | None:
    """Return ``sum ((v - known) / error)**2 / 2`` for the velocities that wells and water give.

    Parameters
    ----------
    model : SplineModel or GriddedModel, perhaps extended
    context : Context
    scale : float
        The errors are divided by it, for a misfit whose good residuals have that size.

    Returns
    -------
    Objective or None
        None if ``context.constraints`` holds no such velocities.
    """
    known = context.constraints
    return None if known is None else known.penalty(model, context, scale)


def surface_velocity(model: SplineModel, v0: float, error: float, scale: float) -> Penalty:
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
