"""Objectives, optimisers, and a tomography driver that needs no tuning."""

from macrovel import moved
from macrovel._arrays import robust_spread
from macrovel.solvers.constraints import known_velocities
from macrovel.solvers.driver import invert_terms, tomography
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Penalty, Roughness
from macrovel.solvers.start import start_model
from macrovel.solvers.terms import Term

__all__ = [
    "Misfit",
    "Penalty",
    "Roughness",
    "Term",
    "gauss_newton",
    "invert_terms",
    "known_velocities",
    "lbfgsb",
    "robust_spread",
    "start_model",
    "tomography",
]
__all__ += moved.names_from(__name__)
__getattr__ = moved.forwarder(__name__)
