"""The plugin's options."""

from typing import Literal

from pydantic import Field

from macrovel.hooks import FINEST_SPACING, Options


class TimeFwiOptions(Options):
    """Options of ``time-fwi``."""

    mode: Literal["full", "published"] = Field(
        "full", description="The full Jacobian with L-BFGS-B, or fixed times and steepest descent."
    )
    misfit: str = Field("least-squares", description="The misfit, by a plugin's name.")
    bands: int = Field(3, ge=1, le=10, description="Number of frequency bands, from low to high.")
    iterations: int = Field(6, ge=1, description="Iterations in each band.")
    wavelet: tuple[float, ...] | None = Field(
        None,
        description="The wavelet of the reflections, at the interval of the line; else estimated.",
    )
    wavelet_start: float = Field(0.0, description="Time of the first sample of the wavelet, s.")
    contrast: float = Field(
        0.015,
        gt=0,
        le=0.5,
        description="RMS share by which beds change the velocity; sets the scale.",
    )
    background: float = Field(
        0.01,
        gt=0,
        description="RMS change of a given start's smooth part that costs as much as all the data.",
    )
    spacing: float | None = Field(
        None, ge=FINEST_SPACING, description="Distance between columns, m."
    )
    aperture: float | None = Field(None, gt=0, description="Half width of the migration, m.")
    offset_aperture: float = Field(
        1.0, gt=0, le=4, description="Largest offset that is fitted, in depths."
    )
    traces: int = Field(4000, ge=100, description="Most traces to fit, drawn evenly from the line.")
    keep_models: bool = Field(False, description="Keep the model of each step in the history.")

    def plugins(self) -> list[tuple[str, str]]:
        return [("misfit", self.misfit)]
