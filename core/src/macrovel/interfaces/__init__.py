"""The four interfaces. Each is an immutable, picklable ``pylops.LinearOperator``."""

from macrovel.interfaces.data import Data, Observations
from macrovel.interfaces.forward import ForwardOperator
from macrovel.interfaces.model import Model
from macrovel.interfaces.objective import Objective
from macrovel.interfaces.problem import Problem

__all__ = ["Data", "ForwardOperator", "Model", "Objective", "Observations", "Problem"]
