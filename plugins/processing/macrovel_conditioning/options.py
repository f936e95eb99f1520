"""The options that the standard processors share."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import Options


class ConditioningOptions(Options):
    """The options of the section ``conditioning``. Those left at None are chosen from the data."""

    low: float | None = Field(None, gt=0, description="Low corner of the band-pass, Hz.")
    high: float | None = Field(None, gt=0, description="High corner of the band-pass, Hz.")
    gain_window: float | None = Field(
        None, ge=0, le=1000, description="Window of the automatic gain, s; 0 for none."
    )
    mute: bool = Field(True, description="Mute the first arrivals.")
    delay: float | None = Field(
        None, description="Time from the shot to the peak of the wavelet's envelope, s."
    )
    quality: float | None = Field(
        None, ge=5, description="The rock's Q, whose dispersion is taken off; else it is estimated."
    )
    statics: Literal["auto", "elevations", "headers", "none"] = Field(
        "auto", description="Source of the static shifts; auto takes the headers' if they cover it."
    )
    datum: float | None = Field(
        None,
        ge=-11_000,
        le=20_000,
        description="Elevation of z = 0, m; else the headers', or the mean ground.",
    )
    replacement_velocity: float | None = Field(
        None, gt=0, description="Velocity for elevation statics, m/s; else the surface velocity."
    )
