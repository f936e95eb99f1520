"""The two ways of lowering the misfit in one band."""

from collections.abc import Callable

import numpy as np

from macrovel.interfaces import Objective
from macrovel.solvers import Misfit, lbfgsb

_TRIALS = 9


def descend(
    misfit: Misfit,
    published: bool,
    iterations: int,
    callback: Callable[[Objective], None],
    penalty: Objective | None = None,
) -> Objective:
    """Return the misfit after the paper's steepest descent, or after L-BFGS-B with `penalty`."""
    if not published:
        objective = misfit if penalty is None else misfit + penalty.at(misfit.forward.model)
        return misfit.with_parameters(
            lbfgsb(objective, iterations=iterations, callback=callback).parameters
        )
    for _ in range(iterations):
        misfit = steepest_step(misfit)
        callback(misfit)
    return misfit


def steepest_step(misfit: Misfit) -> Misfit:
    """Take the paper's step: try nine lengths around the linear problem's best, and interpolate.

    Parameters
    ----------
    misfit : Misfit
        Of a `TimeFwiOperator`.

    Returns
    -------
    Misfit
        At the new model.
    """
    # The paper scales the migrated residual by 2 v**3, where the gradient has 1 / (2 v).
    direction = -(misfit.parameters**4) * misfit.gradient
    curvature = direction @ misfit.matvec(direction)
    if curvature <= 0:
        return misfit
    step = -(direction @ misfit.gradient) / curvature * direction

    def moved(length: float) -> Misfit:
        return misfit.with_parameters(np.clip(misfit.parameters + length * step, *misfit.bounds))

    lengths = np.linspace(0, 2, _TRIALS)
    values = np.array([misfit.value, *(moved(length).value for length in lengths[1:])])
    middle = int(np.clip(values.argmin(), 1, _TRIALS - 2))
    near = slice(middle - 1, middle + 2)
    fine = np.linspace(lengths[middle - 1], lengths[middle + 1], 101)
    trial = moved(fine[np.polyval(np.polyfit(lengths[near], values[near], 2), fine).argmin()])
    return trial if trial.value < values.min() else moved(lengths[values.argmin()])
