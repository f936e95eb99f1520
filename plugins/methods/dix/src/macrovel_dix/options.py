"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import Options


class DixOptions(Options):
    """Options of ``dix``. Those left at None follow the depth of the picks."""

    smoothing_x: float | None = Field(
        None, gt=0, description="Shortest wavelength kept across the line, m."
    )
    smoothing_z: float | None = Field(None, gt=0, description="Shortest wavelength kept down, m.")
    depth: float | None = Field(None, gt=0, le=1e6, description="Depth of the model, m.")
