"""Objectives, optimisers, priors, the standard error, and a tomography driver with no tuning."""

from macrovel._arrays import robust_spread
from macrovel.solvers.descent import Course
from macrovel.solvers.driver import invert_terms
from macrovel.solvers.elimination import Eliminated, PickOperator
from macrovel.solvers.hessian import posterior_std
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.optimisers import gauss_newton, lbfgsb
from macrovel.solvers.penalties import Penalty, Roughness
from macrovel.solvers.priors import known_velocities, prior_terms
from macrovel.solvers.problems import picks_problem
from macrovel.solvers.regularisers import BedRoughness, TotalVariation, Variation
from macrovel.solvers.start import ray_count, start_model, surface_estimate
from macrovel.solvers.terms import Term

__all__ = [
    "BedRoughness",
    "Course",
    "Eliminated",
    "Misfit",
    "Penalty",
    "PickOperator",
    "Roughness",
    "Term",
    "TotalVariation",
    "Variation",
    "gauss_newton",
    "invert_terms",
    "known_velocities",
    "lbfgsb",
    "picks_problem",
    "posterior_std",
    "prior_terms",
    "ray_count",
    "robust_spread",
    "start_model",
    "surface_estimate",
]
