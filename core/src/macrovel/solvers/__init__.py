"""Objectives, optimisers, and a tomography driver that needs no tuning."""

from macrovel._arrays import robust_spread
from macrovel.solvers.constraints import known_velocities
from macrovel.solvers.driver import tomography
from macrovel.solvers.elimination import Eliminated, PickOperator
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Penalty, Roughness
from macrovel.solvers.posterior import posterior_std
from macrovel.solvers.start import start_model

__all__ = [
    "Eliminated",
    "Misfit",
    "Penalty",
    "PickOperator",
    "Roughness",
    "gauss_newton",
    "known_velocities",
    "lbfgsb",
    "posterior_std",
    "robust_spread",
    "start_model",
    "tomography",
]
