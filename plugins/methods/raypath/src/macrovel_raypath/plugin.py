"""Registers the method ``raypath``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from macrovel.kinematics.methods import Tomography

from macrovel.hooks import Context, Method, hookimpl
from macrovel_raypath.options import RaypathOptions

if TYPE_CHECKING:
    from macrovel.kinematics import SlopePicks

    from macrovel.data import Inversion
    from macrovel.solvers import Term


class Raypath(Tomography):
    """The raypath tomography of Harlan and Burridge."""

    name = "raypath"
    summary = "Traveltime tomography along the rays that the picked slopes fix"
    takes = "slopes"
    options = RaypathOptions

    def misfit_term(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Term:
        """Return the misfit of the times, along rays that are traced again after each pass."""
        from macrovel.kinematics import with_ray_pairs

        from macrovel.solvers import Term
        from macrovel_raypath.operator import RaypathOperator

        forward_at = partial(RaypathOperator, picks=data, normalised=True)
        finish = partial(with_ray_pairs, picks=data)
        return Term(forward_at, RaypathOperator.data, data, finish=finish)

    def invert(self, data: SlopePicks, options: RaypathOptions, context: Context) -> Inversion:
        """Fit the times with moving scatter points, or do as the paper does."""
        from macrovel_raypath import published

        solve = published.invert if options.scheme == "published" else super().invert
        return solve(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Raypath()]
