"""The plugin's options."""

from contextlib import suppress
from os import PathLike
from typing import Any

from pydantic import Field, PositiveFloat, field_validator

from macrovel.hooks import Options


class ConstraintOptions(Options):
    """The options of the section ``constraints``: velocities that are known."""

    wells: str | tuple[str, ...] | None = Field(
        None,
        description="Files of logs (x, z, v; or LAS), check shots (x, z, t), markers (x, z, t0).",
    )
    well_x: float | None = Field(None, description="x of a well whose file gives none, m.")
    well_elevation: float | None = Field(
        None, ge=-11_000, le=9000, description="Elevation of the wells' depth zero, m."
    )
    well_curve: str | None = Field(None, description="The curve of a LAS log; else its sonic.")
    well_error: float = Field(
        0.02, gt=0, le=1, description="Standard error of a well without sigma_v, as a share of v."
    )
    water_depth: PositiveFloat | str | None = Field(
        None, description="Depth of the sea floor in m, or a table of its x and z."
    )
    water_velocity: float = Field(1500.0, ge=1300, le=1700, description="Of the water, m/s.")

    @property
    def well_files(self) -> tuple[str, ...]:
        """The names in `wells`."""
        return (self.wells,) if isinstance(self.wells, str) else self.wells or ()

    @field_validator("wells", mode="before")
    @classmethod
    def _name(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            names = tuple(map(cls._name, value))
            return names[0] if len(names) == 1 else names or None
        return str(value) if isinstance(value, PathLike) else value

    @field_validator("water_depth", mode="before")
    @classmethod
    def _number_or_name(cls, value: Any) -> Any:
        if isinstance(value, PathLike):
            return str(value)
        with suppress(ValueError):
            return float(value) if isinstance(value, str) else value
        return value
