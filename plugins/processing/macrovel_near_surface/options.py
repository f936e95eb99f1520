"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import Options


class NearSurfaceOptions(Options):
    """Options of ``near-surface``. Those left at None are chosen from the data."""

    smoothing: float | None = Field(
        None, gt=0, description="Sigma of the Gaussian that smooths the floating datum, m."
    )
    delay_error: float = Field(
        0.003,
        ge=0,
        le=0.1,
        description="Error of the smooth station delays, s; 0 holds them fixed.",
    )
    upholes: bool = Field(True, description="Tie the weathering to the headers' uphole times.")
    thickness: float | None = Field(
        None, ge=0, description="Depth below the ground down to which the earth is replaced, m."
    )
