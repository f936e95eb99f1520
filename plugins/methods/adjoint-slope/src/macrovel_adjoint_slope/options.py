"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import TomographyOptions


class AdjointSlopeOptions(TomographyOptions):
    """Options of ``adjoint-slope``."""

    step: float | None = Field(None, gt=0, description="Grid step of the traveltime maps, m.")
    station_spacing: float | None = Field(
        None, gt=0, description="Distance between the sources of the maps, m."
    )
