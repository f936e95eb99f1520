"""Registers the method ``raypath``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_raypath.options import RaypathOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem
    from macrovel.solvers import Term


class Raypath(Method):
    """The raypath tomography of Harlan and Burridge."""

    name = "raypath"
    summary = "Traveltime tomography along the rays that the picked slopes fix"
    takes = "slopes"
    options = RaypathOptions
    on_relief = True

    def problem(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Problem:
        from macrovel_raypath.inversion import pose

        return pose(data, options, context)

    def misfit_term(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Term:
        from macrovel_raypath.inversion import misfit_term

        return misfit_term(data, options, context)

    def invert(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
        from macrovel_raypath.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Raypath()]
