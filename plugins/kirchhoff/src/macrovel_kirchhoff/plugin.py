"""Registers the check ``kirchhoff``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Check, Context, Options, hookimpl

if TYPE_CHECKING:
    from macrovel.data import ConditionedLine, Evidence, VelocityGrid

REQUIRES_API = 1


class KirchhoffOptions(Options):
    """Options of ``kirchhoff``. Those left at None are chosen from the line."""

    spacing: float | None = Field(None, gt=0, description="Distance between image columns, m.")
    depth_step: float | None = Field(None, gt=0, le=32, description="Depth step of the image, m.")
    aperture: float | None = Field(None, gt=0, description="Half width of the migration, m.")
    maximum_dip: float = Field(45.0, gt=0, le=90, description="Steepest dip to image, degrees.")
    offsets: int = Field(16, ge=2, le=200, description="Most offset classes in a gather.")


class Kirchhoff(Check):
    """Prestack depth migration."""

    name = "kirchhoff"
    summary = "Depth image, common-image gathers and their flatness"
    options = KirchhoffOptions

    def check(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: KirchhoffOptions,
        context: Context,
    ) -> Evidence:
        from macrovel_kirchhoff.imaging import check

        return check(line, model, options, context)


@hookimpl
def macrovel_checks() -> list[Check]:
    return [Kirchhoff()]
