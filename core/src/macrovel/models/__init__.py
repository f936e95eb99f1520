"""Parametrisations of the velocity."""

from macrovel.models.extended import ExtendedModel
from macrovel.models.gridded import GriddedModel
from macrovel.models.linear import BasisModel
from macrovel.models.mapped import MappedModel
from macrovel.models.painting import with_regions, without_bodies
from macrovel.models.regions import RegionModel
from macrovel.models.spline import SplineModel
from macrovel.models.vector import VectorModel
from macrovel.models.vti import VtiModel, VtiSplines

__all__ = [
    "BasisModel",
    "ExtendedModel",
    "GriddedModel",
    "MappedModel",
    "RegionModel",
    "SplineModel",
    "VectorModel",
    "VtiModel",
    "VtiSplines",
    "with_regions",
    "without_bodies",
]
