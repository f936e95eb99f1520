"""The four interfaces of one method, for one input."""

from dataclasses import dataclass

from macrovel.interfaces.data import Data
from macrovel.interfaces.forward import ForwardOperator
from macrovel.interfaces.model import Model
from macrovel.interfaces.objective import Objective


@dataclass(frozen=True)
class Problem:
    """What a method hands to other solvers.

    Attributes
    ----------
    model, data, forward, objective
        The four interfaces at the start model. `objective` is the data misfit alone.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> problem.forward.shape == (problem.data.shape[0], problem.model.shape[1])
    True
    """

    model: Model
    data: Data
    forward: ForwardOperator
    objective: Objective
