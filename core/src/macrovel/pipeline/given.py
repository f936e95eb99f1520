"""A model from the user's own solver, appraised beside the method's solution from it.

If the truth lies about the method's model v with the standard error s, the mean square error of
any other model u is ``s**2 + (u - v)**2``.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import Appraisal, Inversion, VelocityGrid
from macrovel.data.medium import THOMSEN
from macrovel.errors import InputError
from macrovel.options import TomographyOptions

# Shares of the velocity: the RMS error that `good` stands for, and that of a trusted cell.
_DOUBTFUL, _TRUSTED = 0.025, 0.05
# A difference within so many standard errors is one that the data leave open.
_DEVIATIONS = 2.0


def from_final_grid(method: Any, options: Any, start: VelocityGrid | None) -> Any:
    """Return the options with which a method's first residuals are those of the given model."""
    if start is None:
        raise InputError("model.final appraises the start model, so give one with --start")
    if not isinstance(options, TomographyOptions):
        raise InputError(f"{method.name} cannot appraise a model; name a tomography with --method")
    return options.model_copy(update={"stages": 1})


def as_given(
    given: VelocityGrid, inversion: Inversion, appraisal: Appraisal, context: Context
) -> tuple[Inversion, Appraisal]:
    """Return the method's solution and its appraisal, with the given model in its place."""
    found = appraisal.velocity
    lift = np.nan_to_num(found.arrays.get("datum", np.nan) - given.arrays.get("datum", np.nan))
    x, z = given.x, given.z + lift

    def moved(values: np.ndarray) -> np.ndarray:
        return VelocityGrid(found.x, found.z, values)(x[:, None], z)

    inside = ((x >= found.x[0]) & (x <= found.x[-1]))[:, None] & (z <= found.z[-1])
    difference = given.v - moved(found.v)
    arrays = {name: own for name, own in found.arrays_at(x, z).items() if name not in THOMSEN}
    arrays = {**given.arrays, **arrays}
    if "datum" in given.arrays:
        arrays |= {name: given.arrays[name] for name in given.arrays.keys() & {"datum", "surface"}}
    std = None
    if found.std is not None:
        own_std = moved(found.std)
        std = np.hypot(own_std, difference)
        cells = arrays.get("trusted", inside) & inside
        _warn_if_far(difference / given.v, own_std / given.v, cells, context)
        arrays["trusted"] = cells & (std < np.maximum(_TRUSTED * given.v, _DEVIATIONS * own_std))
    if "depth_std" in arrays:
        sunk = given.v * np.cumsum(difference / given.v**2 * np.gradient(z), axis=1)
        arrays["depth_std"] = np.hypot(arrays["depth_std"], sunk)
    coverage = None if found.coverage is None else inside * moved(found.coverage)
    velocity = replace(given, std=std, coverage=coverage, arrays=arrays)
    inversion = replace(
        inversion, residuals=inversion.start_residuals, other_columns={}, columns={}
    )
    return inversion, replace(appraisal, velocity=velocity)


def _warn_if_far(
    difference: np.ndarray, std: np.ndarray, cells: np.ndarray, context: Context
) -> None:
    if not cells.any():
        return
    apart, usual = (float(np.sqrt(np.mean(own[cells] ** 2))) for own in (difference, std))
    context.resolve("model", from_solution_percent=100 * apart)
    if apart > max(_DOUBTFUL, _DEVIATIONS * usual):
        context.warn(
            "The given model is no solution: where the picks fix the velocity to "
            f"{100 * usual:.2g} %, it lies {100 * apart:.2g} % from the model that they ask for."
        )
