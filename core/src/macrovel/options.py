"""Typed options: one model gives the help, ``--set``, TOML validation and the docs."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from macrovel.errors import InputError, suggest


class Options(BaseModel):
    """Base of every plugin's options. Give each field a default and a description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, section: str, values: Mapping[str, Any]) -> Self:
        """Validate `values`; raise an `InputError` that names ``section.option`` and the cause."""
        for name in values:
            if name not in cls.model_fields:
                hint = suggest(name, cls.model_fields) if cls.model_fields else "It has none."
                raise InputError(f"{section} has no option '{name}'. {hint}")
        try:
            return cls(**values)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            if not first["loc"]:
                raise InputError(f"{section}: {cause}") from None
            raise InputError(f"{section}.{first['loc'][0]} = {first['input']!r}: {cause}") from None


class TomographyOptions(Options):
    """Options of the shared tomography driver. Those left at None are chosen from the data."""

    solver: Literal["gauss-newton", "lbfgsb"] = Field("gauss-newton", description="The optimiser.")
    loss: Literal["cauchy", "huber", "squares"] = Field(
        "cauchy", description="The penalty on a residual; the first two resist bad picks."
    )
    spacing_x: float | None = Field(None, gt=0, description="Final node spacing across, m.")
    spacing_z: float | None = Field(None, gt=0, description="Final node spacing down, m.")
    depth: float | None = Field(None, gt=0, description="Depth of the model, m.")
    roughness: float | None = Field(
        None, ge=0, description="Weight of the roughness penalty; from the data if unset."
    )
    aspect: float | None = Field(
        None, gt=0, description="How many times smoother the model is across than down."
    )
    stages: int = Field(
        3, ge=1, le=6, description="Number of grids, each twice as fine as the one before."
    )
    iterations: int | None = Field(
        None,
        ge=1,
        description="Most iterations on each grid: 12 for Gauss-Newton, 800 for L-BFGS-B.",
    )
    minimum_velocity: float = Field(300.0, gt=0, description="Lower bound, m/s.")
    maximum_velocity: float = Field(8000.0, gt=0, description="Upper bound, m/s.")
    fix_surface: bool = Field(
        True, description="Hold the surface to v0; if that is estimated, to one value near it."
    )

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.minimum_velocity >= self.maximum_velocity:
            raise ValueError("minimum_velocity must be below maximum_velocity")
        return self


class ConditioningOptions(Options):
    """The options of the section ``conditioning``. Those left at None are chosen from the data."""

    low: float | None = Field(None, gt=0, description="Low corner of the band-pass, Hz.")
    high: float | None = Field(None, gt=0, description="High corner of the band-pass, Hz.")
    gain_window: float | None = Field(
        None, ge=0, description="Window of the automatic gain, s; 0 for none."
    )
    mute: bool = Field(True, description="Mute the first arrivals.")
    delay: float | None = Field(
        None, description="Time from the shot to the peak of the wavelet's envelope, s."
    )
    statics: Literal["auto", "elevations", "headers", "none"] = Field(
        "auto", description="Source of the static shifts; auto takes the headers' if there are any."
    )
    datum: float | None = Field(None, description="Elevation of z = 0, m; else the mean ground.")
    replacement_velocity: float | None = Field(
        None, gt=0, description="Velocity for elevation statics, m/s; else the surface velocity."
    )
