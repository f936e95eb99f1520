"""Parametrisations of the velocity."""

from macrovel import moved
from macrovel.models.extended import ExtendedModel
from macrovel.models.gridded import GriddedModel
from macrovel.models.spline import SplineModel

__all__ = ["ExtendedModel", "GriddedModel", "SplineModel"]
__all__ += moved.names_from(__name__)
__getattr__ = moved.forwarder(__name__)
