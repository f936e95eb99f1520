"""The plugin's options."""

from pydantic import Field, PositiveFloat

from macrovel.hooks import FINEST_SPACING, Options


class AcousticOptions(Options):
    """Options of ``acoustic``. Those left at None are chosen from the model and survey."""

    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Grid step, m; else 3.5 to the shortest wavelength."
    )
    margin: float | None = Field(
        None, ge=0, description="Model kept beside each shot's spread, m; else 3/4 of its depth."
    )
    absorbing: float = Field(
        2.5, ge=0.5, le=20, description="Width of the absorbing edges, in dominant wavelengths."
    )


class WaveformOptions(Options):
    """How a line's shots are simulated."""

    shots: int = Field(40, ge=1, description="Most shots to use, drawn evenly from the line.")
    far_offset: float | None = Field(None, gt=0, description="Largest offset to use, m.")
    free_surface: bool = Field(False, description="Simulate ghosts and multiples of the surface.")
    sea_surface: bool = Field(True, description="Set free_surface on a line that was shot at sea.")
    point_source: bool = Field(
        False, description="Multiply the records by sqrt(t), as field data need in two dimensions."
    )
    memory: float = Field(500.0, gt=0, description="Most memory for each running shot, MB.")


class CrossCheckOptions(WaveformOptions):
    """Options of ``waveforms``."""

    frequency: float | None = Field(
        None, gt=0, description="Top of the lowest band, Hz; else the low corner of the line's."
    )


class FwiOptions(WaveformOptions):
    """Options of ``fwi``."""

    frequencies: tuple[PositiveFloat, ...] | None = Field(
        None, description="Top of each band, Hz; else from the line's low corner to its peak."
    )
    iterations: int = Field(12, ge=1, description="Iterations in each band.")
    smoothing: float = Field(
        0.25, ge=0, description="Of the update along the line, in wavelengths."
    )
    depth: float | None = Field(None, gt=0, description="Depth of the model, m; else the start's.")
    minimum_velocity: float | None = Field(
        None, gt=0, description="Lower bound, m/s; else 0.8 of the start's least."
    )
    maximum_velocity: float | None = Field(
        None, gt=0, description="Upper bound, m/s; else 1.2 of the start's greatest."
    )
