"""The flags that several commands share, and how they become a function's arguments."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Start = Annotated[Path | None, typer.Option(metavar="MODEL", help="The start model.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
EXPORTS = "output.export output.byte_order output.colour_range output.line_name output.crs"
WORK = "options threads scheduler force quiet"


def _flag(kind: Any, name: str, value: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=value, help=text)]


def _switch(name: str, text: str) -> Any:
    return Annotated[bool, typer.Option(name, help=text)]


_FLAGS = {
    "v0": _flag(float, "--v0", "M_PER_S", "Velocity at the surface; else it is estimated."),
    "units": _flag(str, "--units", "metres|feet", "Unit of the input's lengths."),
    "input.dt": _flag(float, "--dt", "SECONDS", "Sample interval, over the headers'."),
    "input.coordinate_scalar": _flag(int, "--coordinate-scalar", "N", "Over the headers'."),
    "input.cmp_spacing": _flag(float, "--cmp-spacing", "LENGTH", "Place traces by CMP and offset."),
    "input.geometry": _flag(str, "--geometry", "TABLE", "The traces' coordinates, or SPS."),
    "input.sweep": _flag(str, "--sweep", "FILE", "Or auxiliary, headers, correlated or none."),
    "input.topography": _flag(str, "--topography", "TABLE", "The ground: x, elevation."),
    "input.headers": _flag(list[str], "--header", "WORD=BYTE[:TYPE]", "A word in other bytes."),
    "input.whole_traces": _switch("--whole-traces", "Use the whole traces of a cut-off file."),
    "selection.shots": _flag(str, "--shots", "1-40,45", "Use these shots alone."),
    "selection.x_range": _flag(str, "--x-range", "FROM:TO", "Use these midpoints alone, m."),
    "selection.offset_range": _flag(str, "--offset-range", "FROM:TO", "And these offsets, m."),
    "selection.time_range": _flag(str, "--time-range", "FROM:TO", "And these times, s."),
    "selection.kill": _flag(str, "--kill", "TABLE", "Traces to leave out: shot, channel."),
    "selection.mute": _flag(str, "--mute", "OFFSET:TIME,...|TABLE", "A mute by hand, m and s."),
    "selection.exclude": _flag(str, "--exclude", "TABLE", "Leave out the picks in polygons: x, t."),
    "model.shape": _flag(str, "--shape", "NX,NZ", "Shape of a model of raw floats."),
    "model.spacing": _flag(str, "--spacing", "DX,DZ", "A model's steps in m, over its file's."),
    "constraints.wells": _flag(list[str], "--wells", "FILE", "A log, check shots or markers."),
    "constraints.well_x": _flag(float, "--well-x", "M", "Where a log lies along the line."),
    "constraints.well_elevation": _flag(float, "--well-elevation", "M", "Of a well's depth zero."),
    "constraints.water_depth": _flag(str, "--water-depth", "M|TABLE", "The sea floor."),
    "constraints.water_velocity": _flag(float, "--water-velocity", "M_PER_S", "Else 1500."),
    "interpretation.horizons": _flag(str, "--horizons", "TABLE", "Of horizon, x, and z or t."),
    "interpretation.bodies": _flag(list[str], "--body", "TABLE", "An outline: x, z, velocity."),
    "anisotropy.kind": _flag(str, "--anisotropy", "auto|none|vti", "Else auto, by the picks."),
    "anisotropy.delta": _flag(float, "--delta", "FRACTION", "Thomsen's delta, away from wells."),
    "imaging.imager": _flag(str, "--imager", "NAME", "The migration; see 'plugins list'."),
    "output.export": _flag(list[str], "--export", "[KIND:]NAME", "The model again, or rms:NAME."),
    "output.velocity": _flag(str, "--velocity", "KIND", "In time: rms, interval or average."),
    "output.resample": _flag(str, "--resample", "DX,DZ", "New steps; either may be left out."),
    "output.crop_x": _flag(str, "--crop-x", "FROM:TO", "Write this range of x alone, m."),
    "output.crop_z": _flag(str, "--crop-z", "FROM:TO", "And this range of depth, m."),
    "output.crop_cdp": _flag(str, "--crop-cdp", "FROM:TO", "And these CDP numbers."),
    "output.feet": _switch("--feet", "Write feet and ft/s."),
    "output.line_name": _flag(str, "--line-name", "TEXT", "For the headers of the files."),
    "output.crs": _flag(str, "--crs", "TEXT", "The coordinate system, for the headers."),
    "output.byte_order": _flag(str, "--byte-order", "little|big", "Of SU; big is XDR."),
    "output.colour_range": _flag(str, "--colour-range", "LOW,HIGH", "Of a figure, m/s."),
    "options.set": _flag(list[str], "--set", "NAME.OPTION=VALUE", "See 'plugins options NAME'."),
    "options.config": _flag(Path, "--config", "FILE.toml", "Options, a table for each NAME."),
    "threads": _flag(int, "--threads", "N", "Else all cores."),
    "scheduler": _flag(str, "--scheduler", "ADDRESS", "A Dask scheduler to work on."),
    "force": _switch("--force", "Replace a finished result."),
    "quiet": _switch("--quiet", "Print only warnings and errors."),
}
_SWITCHES = ("input.whole_traces", "output.feet", "force", "quiet")

Command = Callable[..., None]


def with_flags(groups: str) -> Callable[[Command], Command]:
    """Give a command these flags or sections of them. It gets them all as ``**shared``."""
    asked = set(groups.split())
    asked |= {"selection"} if "input" in asked else set()  # what reads a line can select from it

    def decorate(command: Command) -> Command:
        parameters = inspect.signature(command, eval_str=True).parameters.values()
        own = [parameter for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
        keys = {key.rpartition(".")[2]: key for key in _FLAGS if {key, key.split(".")[0]} & asked}
        for parameter in own:  # a command keeps an argument that a shared flag has come to equal
            keys.pop(parameter.name, None)

        @functools.wraps(command)
        def wrapped(**given: Any) -> None:
            values = {key: given.pop(name) for name, key in keys.items()}
            command(**given, **_arguments(values))

        more = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if key in _SWITCHES else None,
                annotation=_FLAGS[key],
            )
            for name, key in keys.items()
        ]
        wrapped.__signature__ = inspect.Signature([*own, *more])  # type: ignore[attr-defined]
        wrapped.__annotations__ = {
            parameter.name: parameter.annotation for parameter in [*own, *more]
        }
        return wrapped

    return decorate


def _arguments(values: dict[str, Any]) -> dict[str, Any]:
    arguments = {key: value for key, value in values.items() if "." not in key}
    if "quiet" in arguments:
        arguments["progress"] = not arguments.pop("quiet")
    config, assignments = values.pop("options.config", None), values.pop("options.set", None)
    flags = {k: v for k, v in values.items() if "." in k and v is not None and v is not False}
    for key in {"model.shape", "model.spacing"} & set(flags):
        flags[key] = flags[key].lower().replace("x", ",").split(",")
    if config or assignments or flags:
        from macrovel.registry import Registry
        from macrovel.sections import gather

        arguments["options"] = gather(config, assignments or [], flags, Registry())
    return arguments
