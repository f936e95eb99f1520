"""Reading a file in whichever installed format knows its content."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from macrovel.context import Context
from macrovel.data import Line, MapFrame, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.hooks import Format
from macrovel.io.files import PathLike, Units, as_paths, leading_bytes, naming
from macrovel.options import InputOptions, ModelFileOptions
from macrovel.registry import Registry


def has(format: Format, verb: str) -> bool:
    """Whether a format has the reader or writer of this name."""
    return getattr(type(format), verb) is not getattr(Format, verb)


def formats_of(path: Path, registry: Registry | None, verb: str = "holds") -> Iterator[Format]:
    """Yield the formats that know a file and can read it so, the likeliest first."""
    leading_bytes(path, 1)  # names the cause, if it cannot be read
    for format in (registry or Registry()).all("format"):
        if has(format, verb) and format.holds(path):
            yield format


def format_of(path: Path, registry: Registry | None, verb: str = "holds") -> Format:
    """Return the likeliest format that knows a file, or raise an `InputError`.

    Parameters
    ----------
    path : Path
    registry : Registry or None
    verb : str
        The method that the format must have, such as ``"read_line"``.

    Returns
    -------
    Format
    """
    if (format := next(formats_of(path, registry, verb), None)) is None:
        what = "it" if verb == "holds" else f"its {verb.removeprefix('read_').replace('_', ' ')}"
        raise InputError(f"{path}: no installed format can read {what}")
    return format


def line_format(paths: list[Path], registry: Registry | None) -> Format:
    """Return the one format of a line's files."""
    registry = registry or Registry()
    first = format_of(paths[0], registry, "read_line")
    for path in paths[1:]:
        if (other := format_of(path, registry, "read_line")) is not first:
            raise InputError(f"{path}: is {other.name}, but {paths[0]} is {first.name}")
    return first


def read_line(
    paths: PathLike | Sequence[PathLike],
    *,
    units: Units | None = None,
    context: Context | None = None,
    **options: Any,
) -> Line:
    """Read a line's headers, and leave out its bad traces. Its samples are read on demand.

    Parameters
    ----------
    paths : path or list of paths
        Files of one format, with traces in any order.
    units : "metres" or "feet", optional
        The unit of the lengths in the headers. By default the files decide.
    context : Context, optional
        Receives warnings and assumptions. Without one, warnings go to `warnings.warn`.
    **options
        Those of the section ``input``, such as `dt` or `cmp_spacing`.

    Returns
    -------
    Line

    Examples
    --------
    >>> line = macrovel.read_line("line.sgy")
    >>> line.read(np.flatnonzero(line.source_x == 500)).shape  # one shot
    (47, 420)
    """
    files, given = as_paths(paths), InputOptions.parse("input", options)
    with Context.or_warnings(context) as log:
        return line_format(files, log.registry).read_line(files, units, given, log)


def read_picks(
    path: PathLike, *, units: Units | None = None, context: Context | None = None
) -> Picks:
    """Read a pick table; its columns tell which kind it is.

    Parameters
    ----------
    path : path
    units : "metres" or "feet", optional
        The unit of length of the columns whose heading gives none.
    context : Context, optional
        Receives warnings, which otherwise go to `warnings.warn`. Its `v0` converts angles.

    Returns
    -------
    Picks
        The subclass of its kind, in SI units.

    Examples
    --------
    >>> macrovel.read_picks("picks.csv").family
    'wavefronts'
    """
    with Context.or_warnings(context) as log, naming(path):
        registry = log.registry or Registry()
        format = format_of(Path(path), registry, "read_picks")
        return format.read_picks(Path(path), registry.all("data"), units, log)


def read_model(
    path: PathLike,
    *,
    shape: tuple[int, int] | None = None,
    spacing: tuple[float, float] | None = None,
    origin: float | None = None,
    units: Units | Literal["kilometres"] | None = None,
    frame: MapFrame | None = None,
    context: Context | None = None,
) -> VelocityGrid:
    """Read a model in any installed format, whatever the file's name.

    Parameters
    ----------
    path : path
    shape : (int, int), optional
        The points across and down of a file with no header, in which depth is the fastest.
    spacing : (float, float), optional
        The steps across and down, m, over any that the file gives.
    origin : float, optional
        x of the first column, m, over the file's.
    units : "metres", "feet" or "kilometres", optional
        The unit of length of the axes and the velocities, where the file states none.
    frame : MapFrame, optional
        A line's, to turn the file's map coordinates into its x.
    context : Context, optional
        Receives warnings and assumptions. Without one, warnings go to `warnings.warn`.

    Returns
    -------
    VelocityGrid

    Examples
    --------
    >>> round(macrovel.read_model("model.npz")(2000, 0).item())
    1800
    """
    layout = {"shape": shape, "spacing": spacing, "origin": origin, "units": units}
    given = ModelFileOptions.parse("model", layout)
    with Context.or_warnings(context) as log, naming(path):
        for format in formats_of(Path(path), log.registry, "read_model"):
            if (grid := format.read_model(Path(path), given, frame, log)) is not None:
                return grid
        raise InputError("no installed format can read a model from it")


def require_usable(model: VelocityGrid, called: object, options: ModelFileOptions) -> None:
    """Refuse to build on a model that its own run has judged unusable, unless that is meant."""
    if model.verdict == "unusable" and not options.accept_unusable:
        raise InputError(
            f"{called} was judged unusable by the run that made it, whose report says why. To use "
            "it all the same, give --set model.accept_unusable=true"
        )
