"""Registers the method ``layer-stripping``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrovel.hooks import Context, Method, hookimpl
from macrovel_layer_stripping.options import LayerStrippingOptions

if TYPE_CHECKING:
    from macrovel.kinematics import WavefrontPicks

    from macrovel.data import Inversion
    from macrovel.interfaces import Problem


class LayerStripping(Method):
    """The revised Hubral-Krey algorithm (Biloti, Santos and Tygel)."""

    name = "layer-stripping"
    summary = "Layers of v = a z + b between curved interfaces, from the top down"
    takes = "wavefronts"
    options = LayerStrippingOptions

    def problem(
        self, data: WavefrontPicks, options: LayerStrippingOptions, context: Context
    ) -> Problem:
        from macrovel_layer_stripping.inversion import pose

        return pose(data, options, context)

    def invert(
        self, data: WavefrontPicks, options: LayerStrippingOptions, context: Context
    ) -> Inversion:
        from macrovel_layer_stripping.inversion import invert

        return invert(data, options, context)


@hookimpl
def macrovel_methods() -> list[Method]:
    return [LayerStripping()]
