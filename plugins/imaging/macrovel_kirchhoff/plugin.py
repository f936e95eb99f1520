"""Registers the imager ``kirchhoff``, and its final image."""

from typing import Any

from macrovel.data import ConditionedLine, Delivery, DepthImage, Evidence, VelocityGrid
from macrovel.hooks import Context, Imager, Product, hookimpl
from macrovel_kirchhoff.options import KirchhoffOptions

# In degrees. A body reflects so strongly that its flanks outweigh the noise of steep dips.
_FLANKS = 70.0


class Kirchhoff(Imager):
    """Prestack depth migration.

    Another imager may have its axes, offset classes, mute and flatness, by giving a `summation`:
    a function of the `Migration` and the context that returns the gathers ``[x, class, z]``.
    """

    name = "kirchhoff"
    summary = "Depth image, common-image gathers and their flatness"
    options = KirchhoffOptions

    def gathers(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: KirchhoffOptions,
        context: Context,
        summation: Any = None,
    ) -> DepthImage:
        from macrovel_kirchhoff.imaging import for_picking

        return for_picking(line, model, options, context, summation)

    def for_flanks(self, options: KirchhoffOptions) -> KirchhoffOptions:
        return options.model_copy(update={"maximum_dip": _FLANKS} | options.given())

    def check(
        self,
        line: ConditionedLine,
        model: VelocityGrid,
        options: KirchhoffOptions,
        context: Context,
        summation: Any = None,
    ) -> Evidence:
        from macrovel_kirchhoff.imaging import check

        return check(line, model, options, context, summation)


class FinalImage(Product):
    name = "final-image"
    summary = "The image with relative amplitudes, its angle gathers and stacks, a time migration"
    options = KirchhoffOptions
    section = Kirchhoff.name
    priority = 50
    costly = True

    def make(self, delivery: Delivery, options: KirchhoffOptions, context: Context) -> Delivery:
        if Kirchhoff.name not in delivery.evidence or not delivery.frame.cdp:
            return delivery
        from macrovel_kirchhoff.final import final_images

        return delivery.adding(final_images(delivery, options, context))


@hookimpl
def macrovel_products() -> list[Product]:
    return [FinalImage()]


@hookimpl
def macrovel_imagers() -> list[Imager]:
    return [Kirchhoff()]
