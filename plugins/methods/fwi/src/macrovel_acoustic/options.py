"""The plugin's options."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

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
    """How a line's shots are simulated. A switch that is left at None is chosen by the fit."""

    shots: int | None = Field(
        None, ge=1, description="Most shots to use, drawn evenly from the line; else all."
    )
    far_offset: float | None = Field(None, gt=0, description="Largest offset to use, m.")
    free_surface: bool | None = Field(
        None, description="Simulate the ghosts and multiples of towed stations; else by the fit."
    )
    density: bool | None = Field(
        None, description="Tie the density to the velocity by Gardner's law; else by the fit."
    )
    point_source: bool | None = Field(
        None, description="Multiply the records by sqrt(t), as 2-D needs; else by the fit."
    )
    dipoles: bool | None = Field(
        None, description="Stations push and listen vertically, as on land; else by the fit."
    )
    memory: float = Field(500.0, gt=0, description="Most memory for each running shot, MB.")


class CrossCheckOptions(WaveformOptions):
    """Options of ``waveforms``."""

    shots: int | None = Field(16, ge=1, description="Most shots to use, drawn evenly.")
    frequency: float | None = Field(
        None, gt=0, description="Top of the band, Hz; else that of the first stage of fwi."
    )


class Stage(Options):
    """One stage of ``fwi``. What it leaves at None is as the method's own options say."""

    frequency: PositiveFloat
    arrivals: Literal["early", "all"] = "all"
    misfit: str | None = None
    iterations: int | None = Field(None, ge=1)
    smoothing: float | None = Field(None, ge=0)


class FwiOptions(WaveformOptions):
    """Options of ``fwi``."""

    misfit: str | None = Field(
        None, description="By its name; else least-squares, after transport if the start skips."
    )
    frequencies: tuple[PositiveFloat, ...] | None = Field(
        None, description="Top of each band, Hz; else from the noise to above the line's peak."
    )
    schedule: tuple[Stage, ...] | None = Field(
        None,
        description="Stages: a frequency, and any of arrivals, misfit, iterations and smoothing.",
    )
    iterations: int = Field(30, ge=1, description="Most iterations in each stage.")
    batch: int | None = Field(
        None, ge=2, description="Shots in each iteration; else eight to each length of the spread."
    )
    smoothing: float = Field(0.5, ge=0, description="Of the update along the line, in wavelengths.")
    depth: float | None = Field(None, gt=0, description="Depth to invert, m; else the record's.")
    minimum_velocity: float | None = Field(
        None, gt=0, description="Lower bound, m/s; else 0.8 of the start's least."
    )
    maximum_velocity: float | None = Field(
        None, gt=0, description="Upper bound, m/s; else 1.4 of the start's greatest."
    )

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.schedule and self.frequencies:
            raise ValueError("give frequencies or a schedule, not both")
        return self

    def plugins(self) -> list[tuple[str, str]]:
        names = [self.misfit or "transport", *(stage.misfit for stage in self.schedule or ())]
        return [("misfit", name) for name in names if name]


class RtmOptions(Options):
    """Options of ``rtm``. Those left at None are chosen from the line."""

    frequency: float | None = Field(
        None, gt=0, description="Top of the band, Hz; else 1.3 times the dominant frequency."
    )
    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between image columns, m."
    )
    depth_step: float | None = Field(
        None, ge=FINEST_SPACING, le=32, description="Depth step of the image, m."
    )
    aperture: float | None = Field(
        None, gt=0, description="Model kept beside each shot's spread, m."
    )
    offsets: int = Field(
        4, ge=2, le=32, description="Offset classes in a gather; each costs a simulation."
    )
    stretch: float = Field(
        0.4, gt=0, le=10, description="The stretch mute, as a share of the wavelet's length."
    )
    memory: float = Field(500.0, gt=0, description="Most memory for each running shot, MB.")
