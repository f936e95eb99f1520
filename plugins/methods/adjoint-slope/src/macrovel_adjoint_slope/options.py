"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, TomographyOptions


class AdjointSlopeOptions(TomographyOptions):
    """Options of ``adjoint-slope``."""

    step: float | None = Field(
        None, ge=FINEST_SPACING, description="Grid step of the traveltime maps, m."
    )
    station_spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between the sources of the maps, m."
    )
