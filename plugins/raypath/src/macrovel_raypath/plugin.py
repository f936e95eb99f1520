"""Registers the method ``raypath``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, SlopePicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class RaypathOptions(TomographyOptions):
    """Options of ``raypath``."""

    scheme: Literal["moving", "published"] = Field(
        "moving", description="Let the scatter points move and trace again, or keep the first rays."
    )
    background: Literal["gradient", "straight"] = Field(
        "gradient", description="The model in which the published scheme fixes its rays."
    )


class Raypath(Method):
    """The raypath tomography of Harlan and Burridge."""

    name = "raypath"
    summary = "Traveltime tomography along the rays that the picked slopes fix"
    takes = "slopes"
    options = RaypathOptions

    def problem(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Problem:
        from macrovel_raypath.inversion import pose

        return pose(data, options, context)

    def invert(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
        from macrovel_raypath.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Raypath()]
