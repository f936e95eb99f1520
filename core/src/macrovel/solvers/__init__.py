"""Objectives, optimisers, and a tomography driver that needs no tuning."""

from macrovel.solvers.driver import tomography
from macrovel.solvers.elimination import Eliminated, PickOperator
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Penalty, Roughness
from macrovel.solvers.start import start_model

__all__ = [
    "Eliminated",
    "Misfit",
    "Penalty",
    "PickOperator",
    "Roughness",
    "gauss_newton",
    "lbfgsb",
    "start_model",
    "tomography",
]
