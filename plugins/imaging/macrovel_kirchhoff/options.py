"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class KirchhoffOptions(Options):
    """Options of ``kirchhoff``. Those left at None are chosen from the line."""

    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between image columns, m."
    )
    depth_step: float | None = Field(
        None, ge=FINEST_SPACING, le=32, description="Depth step of the image, m."
    )
    aperture: float | None = Field(None, gt=0, description="Half width of the migration, m.")
    maximum_dip: float = Field(45.0, gt=0, le=90, description="Steepest dip to image, degrees.")
    offsets: int = Field(16, ge=2, le=200, description="Most offset classes in a gather.")
    stretch: float = Field(
        0.4, gt=0, le=10, description="The stretch mute, as a share of the wavelet's length."
    )
    angle: float = Field(36.0, ge=9, le=60, description="The final image's angle mute, degrees.")
    flatten: bool = Field(True, description="Take residual moveout out of the final image.")
    spreading: Literal["point", "line", "none"] | None = Field(
        None, description="The spreading that the final image makes up for; else the direct wave's."
    )
    phase: float = Field(
        0.0, ge=-180, le=180, description="A rotation to add to the final image's phase, degrees."
    )
    time_migration: bool = Field(True, description="Make the prestack time migration too.")
