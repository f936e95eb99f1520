"""Parametrisations of the velocity."""

from macrovel.models.extended import ExtendedModel
from macrovel.models.gridded import GriddedModel
from macrovel.models.linear import BasisModel
from macrovel.models.mapped import MappedModel
from macrovel.models.spline import SplineModel
from macrovel.models.vector import VectorModel
from macrovel.models.vti import VtiModel, VtiSplines

__all__ = [
    "BasisModel",
    "ExtendedModel",
    "GriddedModel",
    "MappedModel",
    "SplineModel",
    "VectorModel",
    "VtiModel",
    "VtiSplines",
]
