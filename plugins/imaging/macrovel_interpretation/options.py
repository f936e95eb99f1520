"""The plugin's options."""

from os import PathLike
from typing import Any, Literal

from pydantic import Field, field_validator

from macrovel.hooks import Options


class InterpretationOptions(Options):
    """The options of the section ``interpretation``: horizons and bodies, given or found."""

    horizons: str | None = Field(
        None, description="A table of horizon, x, and z or the two-way time t."
    )
    bodies: tuple[str, ...] = Field(
        (), description="Tables of x and z around a body's outline, and perhaps its velocity."
    )
    drawn: tuple[tuple[str, tuple[tuple[float, float], ...]], ...] = Field(
        (), description="Horizons as [name, [[x, z], ...]] in m, over the table's of those names."
    )
    search: bool | None = Field(
        None, description="Look for fast bodies and sharp layers; unset, if no method is named."
    )
    velocity: float | None = Field(
        None, ge=300, le=8000, description="Of the bodies, m/s; else a scan of floods finds it."
    )
    body_law: Literal["constant", "gradient", "splines"] = Field(
        "constant", description="The velocity within a body."
    )
    layer_law: Literal["splines", "gradient", "constant"] = Field(
        "splines", description="The velocity beneath each horizon."
    )

    @field_validator("horizons", mode="before")
    @classmethod
    def _name(cls, value: Any) -> Any:
        return str(value) if isinstance(value, PathLike) else value

    @field_validator("bodies", mode="before")
    @classmethod
    def _names(cls, value: Any) -> Any:
        names = [value] if isinstance(value, str | PathLike) else value
        return tuple(map(cls._name, names)) if isinstance(names, list | tuple) else names
