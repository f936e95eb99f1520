"""Registers the method ``focusing``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from macrovel.hooks import Context, Method, TomographyOptions, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, WavefrontPicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class FocusingOptions(TomographyOptions):
    """Options of ``focusing``."""

    gradient: Literal["adjoint", "frechet"] = Field(
        "adjoint", description="How L-BFGS-B gets its gradient; the two agree to rounding."
    )
    weighted: bool = Field(
        True, description="Weigh each pick's spreading by its error. The paper does not."
    )


class Focusing(Method):
    """Geometrical-spreading focusing (Znak, Kashtan and Gajewski)."""

    name = "focusing"
    summary = "Wavefront tomography that focuses each pick's geometrical spreading"
    takes = "wavefronts"
    options = FocusingOptions

    def problem(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Problem:
        from macrovel_focusing.inversion import pose

        return pose(data, options, context)

    def invert(self, data: WavefrontPicks, options: FocusingOptions, context: Context) -> Inversion:
        from macrovel_focusing.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Focusing()]
