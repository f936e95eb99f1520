"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class LayerStrippingOptions(Options):
    """Options of ``layer-stripping``."""

    gradients: bool = Field(True, description="Fit a gradient in each layer whose picks fix one.")
    smoothing: int = Field(5, ge=0, le=100, description="Passes of the five-point parabola.")
    knot_spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between knots of the interfaces, m."
    )
    refine: bool = Field(True, description="End with a joint fit of all layers and interfaces.")
    shortest_horizon: float = Field(
        0.5, gt=0, le=1, description="Share of the line that a tracked horizon must cover."
    )
