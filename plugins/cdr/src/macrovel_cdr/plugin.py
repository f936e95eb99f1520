"""Registers the method ``cdr``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, SlopePicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class CdrOptions(TomographyOptions):
    """Options of ``cdr``."""

    tolerance: float = Field(
        0.5, gt=0, description="Leave out picks whose own velocity is this share off the trend."
    )


class Cdr(Method):
    """Sword's controlled directional reception tomography."""

    name = "cdr"
    summary = "Slope tomography that closes the horizontal miss of each pick's two rays"
    takes = "slopes"
    options = CdrOptions

    def problem(self, data: SlopePicks, options: CdrOptions, context: Context) -> Problem:
        from macrovel_cdr.inversion import pose

        return pose(data, options, context)

    def invert(self, data: SlopePicks, options: CdrOptions, context: Context) -> Inversion:
        from macrovel_cdr.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Cdr()]
