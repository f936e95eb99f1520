"""What an inversion would bring back of a known change of the earth, from its Objective alone."""

import numpy as np
from pylops import Diagonal
from scipy import sparse

from macrovel.interfaces import Model, Objective
from macrovel.solvers.hessian import Hessian, moved, on_grid
from macrovel_uncertainty.smoothing import smoothed

# The heights of the checkers that are tried, as shares of the picks' depth, from fine to coarse.
_HEIGHTS = (1 / 16, 1 / 11, 1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2)
# That of the board which is shown.
_SHOWN = 1 / 6
# Checkers are so many times wider than high, as reflections resolve depth better than x.
_ASPECT = 3.0
# First arrivals run sideways for many times the depth that they reach, and average over that.
_REFRACTED_ASPECT = 6.0
# A checker is resolved where this share of it comes back.
_RESOLVED = 0.5
# Of the least-squares fit of a pattern by the model's parameters, which needs only be fair.
_FIT_ITERATIONS = 8


def recovered(model: Model, misfit: Objective, prior: Objective, change: np.ndarray) -> np.ndarray:
    """Return what the inversion would find of a change of velocity ``[x, z]``, m/s.

    That is ``inverse(H_misfit + H_prior) @ H_misfit`` applied to as much of the change as the model
    can hold. A spike gives a point spread. The arguments are those of an `Inversion`.
    """
    return _recovered(model, prior, Hessian(misfit + prior), _fitted(model, change))


def _fitted(model: Model, change: np.ndarray) -> np.ndarray:
    # Delta changes the vertical velocity too, but the change is to be one that picks can see.
    own = np.ones(model.shape[1])
    own[model.blocks.get("delta", slice(0))] = 0.0
    return sparse.linalg.lsqr(model @ Diagonal(own), change.ravel(), iter_lim=_FIT_ITERATIONS)[0]


def _recovered(
    model: Model, prior: Objective | None, hessian: Hessian, fitted: np.ndarray
) -> np.ndarray:
    """Take off what the prior holds back, which needs no pass over the data."""
    objective = hessian.objective
    change = moved(fitted, model, objective)
    held = hessian.ridge * change
    if prior is not None:
        held += moved(prior.matvec(moved(fitted, model, prior)), prior, objective)
    return on_grid(model, objective, [change - hessian.solve(held)])[0]


class Checkerboards:
    """Tests of a model with checkers, in the cells that are `lit` by picks down to `depth` m.

    The checkers are wider if the picks are `refracted` waves.
    """

    def __init__(
        self, model: Model, depth: float, lit: np.ndarray, refracted: bool = False
    ) -> None:
        self._aspect = _REFRACTED_ASPECT if refracted else _ASPECT
        self._model, self._grid, self._depth, self._lit = model, model.grid, depth, lit

    def fixed(self, prior: Objective | None, hessian: Hessian, or_layers: bool) -> np.ndarray:
        """Return True where the coarsest checkers come back, as far as the model can hold them.

        Anywhere else, the model only continues its trend. With `or_layers`, it is enough that
        layers as thick come back.
        """
        height, v = self._depth * _HEIGHTS[-1], self._grid.v
        boards = [self._board(height)]
        if or_layers:
            boards.append(np.broadcast_to(np.sin(np.pi * self._grid.z / height), v.shape))
        fixed = np.zeros(v.shape, bool)
        for board in boards:
            fitted = _fitted(self._model, board * v)
            held = self._model.matvec(fitted).reshape(v.shape) / v
            found = _recovered(self._model, prior, hessian, fitted) / v
            fixed |= self._resolved(held, found, height)
        return fixed

    def arrays(self, prior: Objective | None, hessian: Hessian) -> dict[str, np.ndarray]:
        """Return ``checkerboard``, which is what comes back of checkers from -1 to 1.

        ``resolution`` is the height in m of the smallest checkers of which half comes back, and is
        the picks' depth where none does.
        """
        v, found = self._grid.v, {}
        smallest = np.full(v.shape, self._depth)
        for share in _HEIGHTS[::-1]:
            board = self._board(height := share * self._depth)
            fitted = _fitted(self._model, board * v)
            found[share] = _recovered(self._model, prior, hessian, fitted) / v
            smallest[self._resolved(board, found[share], height)] = height
        return {"checkerboard": found[_SHOWN], "resolution": smallest}

    def _board(self, height: float) -> np.ndarray:
        x, z = self._grid.x, self._grid.z
        across = np.cos(np.pi * (x - (x[0] + x[-1]) / 2) / (self._aspect * height))
        return np.outer(across, np.sin(np.pi * z / height))

    def _resolved(self, board: np.ndarray, found: np.ndarray, height: float) -> np.ndarray:
        window = np.array([self._aspect * height, height]) / self._grid.spacing / 2
        excess = self._lit * board * (found - _RESOLVED * board)
        return self._lit & (smoothed(excess, window) > 0)
