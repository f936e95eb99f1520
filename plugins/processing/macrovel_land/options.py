"""The options that the land processors share."""

from pydantic import Field

from macrovel.hooks import Options


class LandOptions(Options):
    """The options of the section ``onshore``. ``processing.skip`` switches a processor off."""

    mains: float | None = Field(
        None, gt=0, description="Frequency of the hum, Hz; else 50 and 60 are tried."
    )
    prewhitening: float = Field(
        0.01,
        gt=0,
        description="Share of the peak power below which the deconvolution lifts nothing.",
    )
    statics_wavelength: float | None = Field(
        None,
        gt=0,
        description="Longest wavelength of the residual statics, m; from the data if unset.",
    )
