"""Registers the method ``dix``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, Options, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, WavefrontPicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class DixOptions(Options):
    """Options of ``dix``. Those left at None follow the depth of the picks."""

    smoothing_x: float | None = Field(
        None, gt=0, description="Shortest wavelength kept across the line, m."
    )
    smoothing_z: float | None = Field(None, gt=0, description="Shortest wavelength kept down, m.")
    depth: float | None = Field(None, gt=0, description="Depth of the model, m.")


class Dix(Method):
    """Dix's conversion of RMS velocities, posed as a smooth fit."""

    name = "dix"
    summary = "Smoothed Dix conversion to depth: the baseline, which assumes vertical rays"
    takes = "wavefronts"
    options = DixOptions

    def problem(self, data: WavefrontPicks, options: DixOptions, context: Context) -> Problem:
        from macrovel_dix.inversion import pose

        return pose(data, options, context)

    def invert(self, data: WavefrontPicks, options: DixOptions, context: Context) -> Inversion:
        from macrovel_dix.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [Dix()]
