"""Parametrisations of the velocity."""

from macrovel.models.anisotropic import VtiModel, VtiSplines
from macrovel.models.extended import ExtendedModel
from macrovel.models.gridded import GriddedModel
from macrovel.models.mapped import MappedModel
from macrovel.models.spline import SplineModel

__all__ = ["ExtendedModel", "GriddedModel", "MappedModel", "SplineModel", "VtiModel", "VtiSplines"]
