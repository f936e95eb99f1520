"""Registers the method ``layer-stripping``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from macrovel.hooks import Context, Method, Options, hookimpl

if TYPE_CHECKING:
    from macrovel.data import Inversion, WavefrontPicks
    from macrovel.interfaces import Problem

REQUIRES_API = 1


class LayerStrippingOptions(Options):
    """Options of ``layer-stripping``."""

    gradients: bool = Field(True, description="Fit a gradient in each layer whose picks fix one.")
    smoothing: int = Field(5, ge=0, le=100, description="Passes of the five-point parabola.")
    knot_spacing: float | None = Field(
        None, gt=0, description="Distance between knots of the interfaces, m."
    )
    refine: bool = Field(True, description="End with a joint fit of all layers and interfaces.")
    shortest_horizon: float = Field(
        0.5, gt=0, le=1, description="Share of the line that a tracked horizon must cover."
    )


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
