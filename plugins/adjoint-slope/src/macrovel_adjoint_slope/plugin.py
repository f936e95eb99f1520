"""Registers the method ``adjoint-slope``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, SlopePicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class AdjointSlopeOptions(TomographyOptions):
    """Options of ``adjoint-slope``."""

    step: float | None = Field(None, gt=0, description="Grid step of the traveltime maps, m.")
    station_spacing: float | None = Field(
        None, gt=0, description="Distance between the sources of the maps, m."
    )


class AdjointSlope(Method):
    """Adjoint slope tomography (Tavakoli, Operto, Ribodetti and Virieux 2017)."""

    name = "adjoint-slope"
    summary = "Matrix-free slope tomography on traveltime maps, for very many picks"
    takes = "slopes"
    options = AdjointSlopeOptions

    def problem(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Problem:
        from macrovel_adjoint_slope.inversion import pose

        return pose(data, options, context)

    def invert(self, data: SlopePicks, options: AdjointSlopeOptions, context: Context) -> Inversion:
        from macrovel_adjoint_slope.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [AdjointSlope()]
