"""The plugin's options."""

from pydantic import Field

from macrovel.hooks import Options


class ElasticOptions(Options):
    """Options of ``elastic``. The model's own arrays come before the last two."""

    points: float = Field(2.5, ge=2, le=50, description="Columns to the shortest wavelength.")
    refinement: float = Field(
        2.5, ge=1, le=10, description="How much finer the rows are at the ground or the sea floor."
    )
    margin: float = Field(300.0, ge=0, description="Model kept beside each shot's spread, m.")
    absorbing: float = Field(
        2.0, ge=0.5, le=20, description="Width of the absorbing edges, in dominant P wavelengths."
    )
    velocity_ratio: float = Field(1.9, gt=1.2, description="Of P to S waves, below any sea floor.")
    quality: float | None = Field(
        None, ge=5, description="Q of P and S waves in the rock; else there is no attenuation."
    )
