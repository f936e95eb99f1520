"""Typed options: one model gives the help, ``--set``, TOML validation and the docs."""

from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from macrovel.errors import InputError, suggest

FINEST_SPACING = 0.01
"""The least value of an option for a step in length, m. No survey's waves resolve less."""


class Options(BaseModel):
    """Base of every plugin's options. Give each field a default and a description.

    Examples
    --------
    >>> class Mine(macrovel.hooks.Options):
    ...     error: float = 0.002
    >>> Mine.parse("mine", {"error": "0.001"}).given()
    {'error': 0.001}
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def given(self) -> dict[str, Any]:
        """Return the options that were set, even to their defaults. The others are absent."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def plugins(self) -> list[tuple[str, str]]:
        """Return the kind and the name of each component that they name, to be checked at once."""
        return []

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


def by_section(options: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Turn any ``{"section.option": value}`` into ``{section: {option: value}}``."""
    sections: dict[str, dict[str, Any]] = {}
    for key, value in (options or {}).items():
        section, _, name = key.partition(".")
        if not name and not isinstance(value, Mapping):
            raise InputError(f"the option '{key}' needs its section, as in 'NAME.{key}'")
        sections.setdefault(section, {}).update({name: value} if name else value)
    return sections


class TomographyOptions(Options):
    """Options of the shared tomography driver. Those left at None are chosen from the data.

    Examples
    --------
    >>> macrovel.hooks.TomographyOptions(spacing_z=50).given()
    {'spacing_z': 50.0}
    """

    solver: Literal["gauss-newton", "lbfgsb"] = Field("gauss-newton", description="The optimiser.")
    loss: Literal["cauchy", "huber", "squares"] = Field(
        "cauchy", description="The penalty on a residual; the first two resist bad picks."
    )
    spacing_x: float | None = Field(
        None, ge=FINEST_SPACING, le=1e6, description="Final node spacing across, m."
    )
    spacing_z: float | None = Field(
        None, ge=FINEST_SPACING, le=1e6, description="Final node spacing down, m."
    )
    depth: float | None = Field(None, gt=0, le=1e6, description="Depth of the model, m.")
    left: float | None = Field(None, description="x of the model's left edge, m.")
    right: float | None = Field(None, description="x of the model's right edge, m.")
    roughness: float | None = Field(
        None, ge=0, description="Weight of the roughness penalty; from the data if unset."
    )
    regulariser: str = Field(
        "curvature",
        description="What counts as rough: curvature, total-variation, or a prior by its name.",
    )
    parametrisation: str | None = Field(
        None, description="The unknowns, by a plugin's name; else the velocity's splines."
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
    minimum_velocity: float = Field(
        300.0, gt=0, description="Lower bound, m/s; the default gives way to slower soil."
    )
    maximum_velocity: float = Field(8000.0, gt=0, description="Upper bound, m/s.")
    fix_surface: bool = Field(
        True, description="Hold the surface to v0; if that is estimated, to one value near it."
    )
    keep_models: bool = Field(False, description="Keep the model of each step in the history.")

    regularisers: ClassVar[tuple[str, ...]] = ("curvature", "total-variation")
    """Those that are the method's own."""

    def plugins(self) -> list[tuple[str, str]]:
        named = [("parametrisation", self.parametrisation)] if self.parametrisation else []
        if self.regulariser not in self.regularisers:
            named.append(("prior", self.regulariser))
        return named

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.minimum_velocity >= self.maximum_velocity:
            raise ValueError("minimum_velocity must be below maximum_velocity")
        if self.left is not None and self.right is not None and self.left >= self.right:
            raise ValueError("left must be below right")
        return self


class AnisotropyOptions(Options):
    """The options of the section ``anisotropy``: whether velocity may depend on direction."""

    kind: Literal["auto", "none", "vti"] = Field(
        "auto", description="auto takes VTI only where it predicts left-out picks clearly better."
    )
    delta: float | None = Field(
        None, ge=-0.25, le=0.5, description="Delta where no well gives it; else the start's, or 0."
    )

    @model_validator(mode="after")
    def _delta_needs_anisotropy(self) -> Self:
        if self.kind == "none" and self.delta:
            raise ValueError("delta is given, but the kind is none")
        return self


class LoopOptions(Options):
    """The options of the section ``loop``: migrating, picking the gathers and inverting again."""

    passes: int | None = Field(
        None, ge=0, le=50, description="At most so many; unset, 8 if no method is named, else 0."
    )
    method: str | None = Field(
        None, description="What inverts the gathers' picks; else the run's, if it takes them alone."
    )
    alone: bool = Field(False, description="Begin with the start model, and run no method before.")
    follow_beds: bool = Field(True, description="Smooth along the dips of the image.")

    def plugins(self) -> list[tuple[str, str]]:
        return [("method", self.method)] if self.method else []


class ImagingOptions(Options):
    """The options of the section ``imaging``: the migration that the loop and the checks use."""

    imager: str | None = Field(None, description="Its name; else that of the highest priority.")

    def plugins(self) -> list[tuple[str, str]]:
        return [("imager", self.imager)] if self.imager else []


class ProcessingOptions(Options):
    """The options of the section ``processing``: which processors run, and in what order."""

    steps: tuple[str, ...] | None = Field(
        None, description="The processors, in order; else all that need no asking."
    )
    skip: tuple[str, ...] = Field((), description="Processors to switch off.")

    def plugins(self) -> list[tuple[str, str]]:
        return [("processor", name) for name in (*(self.steps or ()), *self.skip)]

    @field_validator("steps", "skip", mode="before")
    @classmethod
    def _names(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value


class InputOptions(Options):
    """The options of the section ``input``: what a line's headers leave out or get wrong."""

    dt: float | None = Field(
        None, gt=0, lt=0.1, description="Sample interval, s, over the headers'."
    )
    t_start: float | None = Field(
        None, description="Time of the first sample, s, over the headers'."
    )
    coordinate_scalar: int | None = Field(
        None, ge=-10000, le=10000, description="Over the headers': 10 multiplies, -10 divides."
    )
    cmp_spacing: float | None = Field(
        None,
        ge=FINEST_SPACING,
        description="Place traces by CMP number and offset, this far apart, in --units.",
    )
    geometry: str | None = Field(None, description="A table of the traces' coordinates, or SPS.")
    topography: str | None = Field(
        None, description="A table of x along the line and the ground's elevation."
    )
    sweep: str | None = Field(
        None,
        description="A vibrator's sweep: a file, auxiliary or headers; correlated if the traces "
        "are so already; or none. Else the headers decide.",
    )
    headers: tuple[str, ...] = Field(
        (), description="Header words in other bytes, each as WORD=BYTE or WORD=BYTE:TYPE."
    )
    sample_format: Literal["ibm", "ieee"] | None = Field(
        None, description="The kind of four-byte floats, over the binary header's."
    )
    static_sign: Literal["add", "subtract"] | None = Field(
        None, description="What the headers' statics do to times; SEG-Y's add, and SU's subtract."
    )
    whole_traces: bool = Field(False, description="Use the whole traces of a file that is cut off.")

    @field_validator("geometry", "topography", "sweep", mode="before")
    @classmethod
    def _name(cls, value: Any) -> Any:
        return str(value) if isinstance(value, PathLike) else value

    def tables(self) -> dict[str, str]:
        """Return the files that these options name, by option."""
        sweep = None if self.sweep in ("auxiliary", "headers", "correlated", "none") else self.sweep
        named = {"geometry": self.geometry, "topography": self.topography, "sweep": sweep}
        return {name: file for name, file in named.items() if file}


class ModelFileOptions(Options):
    """The options of the section ``model``: how to read a model file that does not say."""

    shape: tuple[PositiveInt, PositiveInt] | None = Field(
        None, description="Points across and down of a file of raw floats, with depth the fastest."
    )
    spacing: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None, description="Steps across and down, m, over the file's."
    )
    origin: float | None = Field(None, description="x of the first column, m, over the file's.")
    units: Literal["metres", "feet", "kilometres"] | None = Field(
        None, description="The unit of length of axes and velocities, where the file states none."
    )
    accept_unusable: bool = Field(
        False, description="Start from, or convert, a model that its run has judged unusable."
    )
    final: bool = Field(
        False, description="Keep the start model as the result, and give it a std and a verdict."
    )

    def layout(self) -> dict[str, Any]:
        """Return those of the given options that `macrovel.read_model` takes."""
        of_runs = ("accept_unusable", "final")
        return {name: value for name, value in self.given().items() if name not in of_runs}


Step = Annotated[float, Field(ge=FINEST_SPACING)]
Span = tuple[float | None, float | None]


class OutputOptions(Options):
    """The options of the section ``output``: the files' labels, and further forms of a model."""

    export: tuple[str, ...] = Field(
        (), description="Further files of a run's model, each NAME or as rms:NAME."
    )
    skip: tuple[str, ...] = Field((), description="Products not to make; see 'plugins list'.")
    line_name: str | None = Field(None, description="For the headers; else that of the input.")
    crs: str | None = Field(
        None, description="The coordinate system, for the headers; else the input's EPSG code."
    )
    velocity: Literal["depth", "rms", "interval", "average"] = Field(
        "depth", description="The velocity in depth, or one of three kinds in two-way time."
    )
    columns: Literal["cdps", "model"] | None = Field(
        None, description="The line's CDPs, or the model's own columns; else as suits the format."
    )
    resample: tuple[Step | None, Step | None] | None = Field(
        None, description="New steps across and down, in the units that are written."
    )
    crop_x: Span | None = Field(None, description="The range of x to write, FROM:TO, m.")
    crop_z: Span | None = Field(None, description="The range of depth to write, FROM:TO, m.")
    crop_cdp: Span | None = Field(None, description="The range of CDP numbers to write, FROM:TO.")
    feet: bool = Field(False, description="Write a further form of the model in feet and ft/s.")
    time_step: float | None = Field(
        None, ge=1e-5, le=0.032, description="Of two-way time, s; else 4 ms, or finer if shallow."
    )
    time_zero: Literal["datum", "floating", "ground"] | None = Field(
        None, description="Where times start; else the datum, but in a .par file the floating one."
    )
    byte_order: Literal["little", "big"] = Field(
        "little", description="Of SU and raw floats; big is Seismic Unix's XDR."
    )
    colour_range: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None, description="The velocities at the ends of a figure's colours, m/s."
    )
    exaggeration: float | None = Field(
        None, ge=0.1, le=100, description="Vertical, of a figure; else a round one that suits it."
    )

    @property
    def unit(self) -> float:
        """The unit of the lengths that are written, m."""
        return 0.3048 if self.feet else 1.0

    @property
    def symbol(self) -> str:
        """That unit, as headings and labels give it."""
        return "ft" if self.feet else "m"

    def plugins(self) -> list[tuple[str, str]]:
        return [("product", name) for name in self.skip]

    @field_validator("export", "skip", "colour_range", mode="before")
    @classmethod
    def _parts(cls, value: Any) -> Any:
        return value.split(",") if isinstance(value, str) else value

    @field_validator("resample", "crop_x", "crop_z", "crop_cdp", mode="before")
    @classmethod
    def _pair(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [part or None for part in value.replace(":", ",").split(",")]
        return value

    @field_validator("line_name", "crs", mode="before")
    @classmethod
    def _text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _colours_are_ordered(self) -> Self:
        if self.colour_range and self.colour_range[0] >= self.colour_range[1]:
            raise ValueError("colour_range must rise")
        return self


CORE_SECTIONS: dict[str, type[Options]] = {
    "anisotropy": AnisotropyOptions,
    "imaging": ImagingOptions,
    "input": InputOptions,
    "loop": LoopOptions,
    "model": ModelFileOptions,
    "output": OutputOptions,
    "processing": ProcessingOptions,
}
"""The sections of options that belong to no plugin, beside that of a simulation's survey."""

RESERVED = (*CORE_SECTIONS, "survey")
"""The names that no plugin's section may have."""
