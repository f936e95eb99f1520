"""Registers the method ``layer-stripping``."""

from macrovel.kinematics.methods import DeferredMethod, Inverter

from macrovel.hooks import Method, hookimpl
from macrovel_layer_stripping.options import LayerStrippingOptions


class LayerStripping(DeferredMethod):
    """The revised Hubral-Krey algorithm (Biloti, Santos and Tygel)."""

    name = "layer-stripping"
    summary = "Layers of v = a z + b between curved interfaces, from the top down"
    takes = "wavefronts"
    options = LayerStrippingOptions

    def module(self) -> Inverter:
        from macrovel_layer_stripping import inversion

        return inversion


@hookimpl
def macrovel_methods() -> list[Method]:
    return [LayerStripping()]
