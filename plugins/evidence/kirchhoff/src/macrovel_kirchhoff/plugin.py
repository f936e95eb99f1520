"""Registers the check and the imager ``kirchhoff``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from macrovel.hooks import Check, Context, Imager, hookimpl
from macrovel_kirchhoff.options import KirchhoffOptions

if TYPE_CHECKING:
    from macrovel.data import ConditionedLine, DepthImage, Evidence, VelocityGrid

REQUIRES_API = 2


class Kirchhoff(Check):
    """Prestack depth migration."""

    name = "kirchhoff"
    summary = "Depth image, common-image gathers and their flatness"
    options = KirchhoffOptions
    on_relief = True
    headlines: ClassVar[Mapping[str, str]] = {"flatness": "Flatness"}

    def check(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: KirchhoffOptions,
        context: Context,
    ) -> Evidence:
        from macrovel_kirchhoff.imaging import check

        return check(line, model, options, context)


class KirchhoffGathers(Imager):
    """The same migration, for pickers."""

    name = "kirchhoff"
    summary = "Common-image gathers by Kirchhoff depth migration"
    options = KirchhoffOptions

    def gathers(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: KirchhoffOptions,
        context: Context,
    ) -> DepthImage:
        from macrovel_kirchhoff.imaging import for_picking

        return for_picking(line, model, options, context)


@hookimpl
def macrovel_imagers() -> list[Imager]:
    return [KirchhoffGathers()]


@hookimpl
def macrovel_checks() -> list[Check]:
    return [Kirchhoff()]
