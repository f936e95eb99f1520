"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import TomographyOptions


class JointOptions(TomographyOptions):
    """Options of ``joint``. Its two methods keep their own, in their sections."""

    wavefronts: str = Field("focusing", description="The method for the wavefront picks.")
    slopes: str = Field("cdr", description="The method for the slope picks.")
    balance: float = Field(
        1.0, gt=0, description="Weight of the wavefronts, beyond what their measured errors give."
    )
