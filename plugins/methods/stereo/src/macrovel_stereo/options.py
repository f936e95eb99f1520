"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import TomographyOptions


class StereoOptions(TomographyOptions):
    """Options of ``stereo``."""

    edit: float = Field(
        4.0,
        gt=0,
        description="Between stages, drop picks whose residuals exceed this many spreads.",
    )
