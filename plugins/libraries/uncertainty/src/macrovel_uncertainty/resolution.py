"""What an inversion would bring back of a known change of the earth, from its Objective alone."""

import numpy as np
from pylops import Diagonal
from scipy import sparse
from scipy.ndimage import gaussian_filter

from macrovel.data import VelocityGrid
from macrovel.interfaces import Model, Objective
from macrovel_uncertainty.hessian import Hessian, moved, on_grid

# The heights of the checkers that are tried, as shares of the picks' depth, from fine to coarse.
_HEIGHTS = 2 ** np.arange(-4.0, -0.9, 0.5)
COARSEST = float(_HEIGHTS[-1])
"""Where not even these checkers come back, the model only continues its trend."""

# That of the board which is shown.
_SHOWN = 1 / 6
# Checkers are so many times wider than high, as reflections resolve depth better than x.
_ASPECT = 3.0
# A checker is resolved where this share of it comes back.
_RESOLVED = 0.5
# Of the least-squares fit of a pattern by the model's parameters, which needs only be fair.
_FIT_ITERATIONS = 12


def recovered(model: Model, misfit: Objective, prior: Objective, change: np.ndarray) -> np.ndarray:
    """Return what the inversion would find of a change of velocity ``[x, z]``, m/s.

    That is ``inverse(H_misfit + H_prior) @ H_misfit`` applied to as much of the change as the model
    can hold. A spike gives a point spread. The arguments are those of an `Inversion`.
    """
    return _recovered(model, misfit, Hessian(misfit + prior), change)


def _recovered(model: Model, misfit: Objective, hessian: Hessian, change: np.ndarray) -> np.ndarray:
    # Delta changes the vertical velocity too, but the change is to be one that picks can see.
    own = np.ones(model.shape[1])
    own[model.blocks.get("delta", slice(0))] = 0.0
    fitted = sparse.linalg.lsqr(model @ Diagonal(own), change.ravel(), iter_lim=_FIT_ITERATIONS)[0]
    pull = moved(misfit.matvec(moved(fitted, model, misfit)), misfit, hessian.objective)
    return on_grid(model, hessian.objective, [hessian.solve(pull)])[0]


def checkerboard(grid: VelocityGrid, height: float) -> np.ndarray:
    """Return smooth checkers ``[x, z]`` from -1 to 1, `height` m high and three times as wide."""
    across = np.cos(np.pi * (grid.x - grid.x[[0, -1]].mean()) / (_ASPECT * height))
    return np.outer(across, np.sin(np.pi * grid.z / height))


def _returned(model: Model, misfit: Objective, hessian: Hessian, height: float) -> np.ndarray:
    grid = model.grid
    return _recovered(model, misfit, hessian, checkerboard(grid, height) * grid.v) / grid.v


def resolved(
    model: Model, misfit: Objective, hessian: Hessian, height: float, lit: np.ndarray
) -> np.ndarray:
    """Return True where half of such checkers comes back, in the `lit` cells around each point."""
    grid = model.grid
    board, found = lit * checkerboard(grid, height), _returned(model, misfit, hessian, height)
    window = np.array([_ASPECT * height, height]) / grid.spacing / 2
    given = gaussian_filter(board**2, window)
    return lit & (gaussian_filter(found * board, window) > _RESOLVED * given)


def resolution_test(
    model: Model, misfit: Objective, hessian: Hessian, depth: float, lit: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the arrays ``checkerboard`` and ``resolution``, for picks down to `depth` m.

    The first is what comes back of checkers from -1 to 1. The second is the height in m of the
    smallest checkers of which half comes back; it is `depth` where none does.
    """
    smallest = np.full(lit.shape, depth)
    for height in depth * _HEIGHTS[::-1]:
        smallest[resolved(model, misfit, hessian, height, lit)] = height
    shown = _returned(model, misfit, hessian, _SHOWN * depth)
    return {"checkerboard": shown, "resolution": smallest}
