"""Registers the imager ``kirchhoff``."""

from macrovel.data import ConditionedLine, DepthImage, Evidence, VelocityGrid
from macrovel.hooks import Context, Imager, hookimpl
from macrovel_kirchhoff.options import KirchhoffOptions


class Kirchhoff(Imager):
    """Prestack depth migration."""

    name = "kirchhoff"
    summary = "Depth image, common-image gathers and their flatness"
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
def macrovel_imagers() -> list[Imager]:
    return [Kirchhoff()]
