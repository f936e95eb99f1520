"""Picks and their operator as the four interfaces, for other solvers."""

import numpy as np

from macrovel.data import Picks
from macrovel.interfaces import Data, ForwardOperator, Problem
from macrovel.solvers.misfit import Misfit


def picks_problem(forward: ForwardOperator, data: Data, picks: Picks, loss: str) -> Problem:
    """Return the problem of an operator that has equally many data for each pick.

    Parameters
    ----------
    forward, data, picks
        The picks that the table leaves out do not count.
    loss : "squares", "huber" or "cauchy"

    Returns
    -------
    Problem
    """
    used = np.repeat(picks.used, forward.shape[0] // len(picks))
    return Problem(forward.model, data, forward, Misfit(forward, data, loss=loss, used=used))
