"""Delta from the wells.

Surface data fix the NMO velocity and eta as functions of vertical time, whatever delta is. So a
model is tied by choosing delta, and moving both fields to the depths that it then gives.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from macrovel.kinematics.anisotropy.fields import FieldPrior
from scipy import linalg
from scipy.integrate import cumulative_trapezoid

from macrovel.context import Context
from macrovel.data import VelocityGrid
from macrovel.interfaces import Objective
from macrovel.models import SplineModel, VtiModel
from macrovel.solvers import known_velocities

# A change of delta moves the velocities that the next one is found from, but by ever less.
_MOST_ROUNDS, _SETTLED = 8, 5e-4
_POINTS = 200


def stretched(model: VtiModel, delta: SplineModel) -> VtiModel:
    """Return the model with another delta, and with the same NMO velocity and eta in time.

    What stays the same is the integral of ``sqrt(1 + 2 delta)`` down from the surface.
    """
    left, right, _, bottom = model.nmo.extent
    x = np.linspace(left, right, _POINTS)[:, None]
    depths = model.surface.depth(x) + np.linspace(0, 1.5 * bottom, _POINTS)
    old, new = (
        cumulative_trapezoid(np.sqrt(1 + 2 * own.velocity(x, depths)), depths, initial=0)
        for own in (model.delta, delta)
    )
    z = np.linspace(0, bottom, _POINTS)
    shifts = [
        np.interp(z, at, np.interp(now, before, at) - at)
        for at, before, now in zip(depths, old, new, strict=True)
    ]
    shift = VelocityGrid(x[:, 0], z, np.array(shifts))

    def moved(field: Any) -> Any:
        return field.refitted(lambda x, z: field.velocity(x, z + shift(x, z)))

    return type(model)(moved(model.nmo), moved(model.eta), delta, model.free)


class Tie:
    """Call it with a model for the one whose delta fits the wells of `context`."""

    def __init__(self, context: Context, prior: FieldPrior) -> None:
        known = context.constraints
        self._context = replace(context, constraints=known and known.only_wells())
        self._prior = prior

    def objective(self, model: VtiModel) -> Objective:
        """Return minus the log-probability of the wells and of delta, which is a block of it."""
        free: Any = model.with_free(2)
        return self._prior(free, "delta") + known_velocities(free, self._context)

    def __call__(self, model: VtiModel) -> VtiModel:
        tied = model
        for _ in range(_MOST_ROUNDS):
            objective = self.objective(tied)
            block = objective.blocks["delta"]
            root: Any = objective.square_root
            hessian = (root[:, block].T @ root[:, block]).toarray()
            step = -linalg.solve(hessian, objective.gradient[block], assume_a="pos")
            values = np.clip(tied.delta.parameters + step, *tied.delta.bounds)
            change = np.abs(values - tied.delta.parameters).max()
            tied = stretched(model, tied.delta.with_parameters(values))
            if change < _SETTLED:
                break
        return tied
