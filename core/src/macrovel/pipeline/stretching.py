"""An image or horizons from depth to two-way time, or back: `stretch`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from macrovel.context import Context
from macrovel.data import LABELS, DepthImage, MapFrame, Section, VelocityGrid, time_columns
from macrovel.data.grid import continued
from macrovel.data.times import stretched_to_depth, stretched_to_time, usual_interval
from macrovel.errors import InputError
from macrovel.io import read_model
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.reading import format_of, require_usable
from macrovel.io.writing import writer_of
from macrovel.options import OutputOptions, by_section
from macrovel.pipeline.inspection import model_options
from macrovel.pipeline.outputs import guard

# The options of the section ``output`` that say nothing of a model's grid or its unit.
_HEEDED = {"time_step", "time_zero", "resample", "line_name", "crs"}
# The largest depth step that a SEG-Y header holds is 32.767 m.
_COARSEST_STEP = 25.0
_MOST_SAMPLES = 1_000_000

Table = dict[str, np.ndarray]


def stretch(
    source: PathLike,
    model: PathLike,
    out: PathLike,
    *,
    to: Literal["time", "depth"] | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    force: bool = False,
) -> Section | DepthImage | Table:
    """Convert an image or horizons between depth and a model's two-way vertical time.

    Parameters
    ----------
    source : path
        A stacked section or image, or a table of ``horizon``, ``x`` or ``cdp``, and ``z`` or ``t``.
    model : path
    out : path
        The file to write.
    to : "time" or "depth", optional
        Needed only if the source does not say which of the two it is in.
    units : "metres" or "feet", optional
        The unit of the lengths of horizons, where their table states none.
    options : mapping, optional
        As for `run`. Only the sections ``model`` and ``output`` count.
    force : bool
        Replace `out` if it exists.

    Returns
    -------
    Section, DepthImage, or a dictionary of columns

    Examples
    --------
    >>> np.savetxt("top.csv", [[1000, 500], [2000, 600]], header="x z")
    >>> macrovel.stretch("top.csv", "model.npz", "top-time.csv")["t"].round(3).tolist()
    [0.514, 0.608]
    """
    if to not in (None, "time", "depth"):
        raise InputError(f"--to is time or depth, not {to!r}")
    sections, path = by_section(options), Path(source)
    layout = model_options(sections, None)
    output = OutputOptions.parse("output", sections.get("output", {}))
    if unheeded := sorted(set(output.given()) - _HEEDED):
        raise InputError(f"output.{unheeded[0]} is for models, and not for images or horizons")
    guard(Path(out), [path, *format_of(Path(model), None).files(Path(model))], force)
    grid = read_model(model, **layout.layout())
    require_usable(grid, model, layout)
    if grid.verdict == "doubtful":
        warnings.warn(f"{model}: its run has judged it doubtful; see its report.", stacklevel=2)
    content = format_of(path, None).holds(path)
    if content == "model":
        raise InputError(f"{path}: is a model; convert it with --velocity, and without --model")
    with Context.or_warnings(None) as context, naming(path):
        if content == "table":
            table = format_of(path, None, "read_horizons").read_horizons(path, units, context)
            table = _horizons(table, grid, to, output)
            writer_of(out, "table").write_table(Path(out), _headed(table))
            return table
        in_time = None if to is None else to == "depth"
        image, place = format_of(path, None, "read_image").read_image(path, in_time, context)
        image, frame = _placed(image, place, grid, output)
        if isinstance(image, DepthImage):
            section = _in_time(image, grid, output)
            writer_of(out, "section").write_section(Path(out), section, frame)
            return section
        image = _in_depth(image, grid, output)
        writer_of(out, "image").write_image(Path(out), image, frame)
        return image


def _in_time(image: DepthImage, grid: VelocityGrid, output: OutputOptions) -> Section:
    if output.resample:
        raise InputError("the step of a section in time is output.time_step, and not --resample")
    # No coarser than the image is, where the velocity is typical.
    dt = output.time_step or usual_interval(2 * image.dz / float(np.median(grid.v)))
    if 2 * image.dz * image.values.shape[1] / grid.v.min() / dt > _MOST_SAMPLES:
        raise InputError(f"a time step of {dt:g} s gives too many samples; set output.time_step")
    return stretched_to_time(image, grid, dt, output.time_zero or "datum")


def _in_depth(section: Section, grid: VelocityGrid, output: OutputOptions) -> DepthImage:
    across, down = output.resample or (None, None)
    if across:
        raise InputError("an image keeps its traces; give only the depth step, as --resample ,DZ")
    speed = float(np.percentile(grid.v, 10))  # slower rock, as in the weathering, holds no events
    dz = down or min(float(f"{speed * section.dt / 2:.2g}"), _COARSEST_STEP)
    if grid.v.max() * section.dt * section.values.shape[1] / 2 / dz > _MOST_SAMPLES:
        raise InputError(f"a depth step of {dz:g} m gives too many samples; give --resample ,DZ")
    section = replace(section, time_zero=output.time_zero or section.time_zero)
    return stretched_to_depth(section, grid, dz)


def _placed(
    image: Any, place: Table, grid: VelocityGrid, output: OutputOptions
) -> tuple[Any, MapFrame]:
    """Return an image at the model's x, by its map coordinates, its own x or its CDP numbers."""
    frame = _frame_of(grid)
    if "map_x" in place and "map_x" in grid.arrays:
        x = (np.column_stack([place["map_x"], place["map_y"]]) - frame.origin) @ frame.direction
    elif "x" in place:
        x = place["x"]
    elif "cdp" in place:
        x = _at_cdps(place["cdp"], grid)
    else:
        raise InputError("its traces have neither coordinates along the line nor CDP numbers")
    order = np.argsort(x)
    if x.size < 2 or not np.diff(x[order]).all():
        raise InputError("it needs one trace at each place, as a stack or an image has")
    _require_inside(x, grid, "its traces")
    if "cdp" in place:
        frame = replace(frame, cdp=tuple(zip(x[order], place["cdp"][order], strict=True)))
    labels: dict[str, Any] = {name: str(place[name]) for name in LABELS if name in place}
    labels |= {name: own for name in ("line_name", "crs") if (own := getattr(output, name))}
    return replace(image, x=x[order], values=image.values[order]), replace(frame, **labels)


def _frame_of(grid: VelocityGrid) -> MapFrame:
    """Return the place that a model's arrays give."""
    arrays = grid.arrays
    known: dict[str, Any] = {name: str(arrays[name]) for name in LABELS if name in arrays}
    known |= {n: float(arrays[n]) for n in ("datum", "replacement_velocity") if n in arrays}
    if "map_x" in arrays:
        first, last = np.column_stack([arrays["map_x"], arrays["map_y"]])[[0, -1]]
        direction = (last - first) / np.ptp(grid.x)
        known |= {"origin": tuple(first - grid.x[0] * direction), "direction": tuple(direction)}
    if "floating_datum" in arrays and "datum" in arrays:
        elevation = arrays["datum"] - arrays["floating_datum"]
        known["floating_datum"] = tuple(zip(grid.x, elevation, strict=True))
    return MapFrame(verdict=grid.verdict or "", **known)


def _at_cdps(numbers: np.ndarray, grid: VelocityGrid) -> np.ndarray:
    """Return the x of these CDP numbers."""
    if "cdps" in grid.arrays:
        x, known = grid.arrays["cdps"].T
    elif "cdp" in grid.arrays and np.ptp(grid.arrays["cdp"]):
        x, known = grid.x, grid.arrays["cdp"]
    else:
        raise InputError("it is placed by CDP numbers, but the model has none")
    known, group = np.unique(known, return_inverse=True)
    return continued(numbers, known, np.bincount(group, x) / np.bincount(group))


def _require_inside(x: np.ndarray, grid: VelocityGrid, called: str) -> None:
    margin = grid.spacing[0]
    outside = (x < grid.x[0] - margin) | (x > grid.x[-1] + margin)
    where = f"from x = {x.min():.0f} to {x.max():.0f} m"
    model = f"the model from {grid.x[0]:.0f} to {grid.x[-1]:.0f} m"
    if outside.mean() > 0.5:
        raise InputError(f"{called} lie {where}, but {model}")
    if outside.any():
        warnings.warn(
            f"{called.capitalize()} lie {where}, and {model}; its ends are continued.", stacklevel=4
        )


def _horizons(table: Table, grid: VelocityGrid, to: str | None, output: OutputOptions) -> Table:
    """Return the horizons in the other domain; in depth, with the model's error of depth."""
    if to is None and {"z", "t"} <= set(table):
        raise InputError("it has both depths and times; --to says which to find")
    to = to or ("time" if "z" in table else "depth")
    if (given := "z" if to == "time" else "t") not in table:
        raise InputError(f"its horizons are in {to} already")
    x = table["x"] if "x" in table else _at_cdps(table["cdp"], grid)
    _require_inside(x, grid, "the horizons")
    # A grid has at least two columns.
    places, column_of = np.unique(np.append(x, x.max() + 1), return_inverse=True)
    columns = time_columns(grid.resampled(places, grid.z), output.time_zero or "datum")
    found = np.empty(x.size)
    for row, column in enumerate(column_of[:-1]):
        convert = columns[column].time_at if to == "time" else columns[column].depth_at
        found[row] = convert(table[given][row : row + 1])[0]
    placed = {name: table[name] for name in ("horizon", "cdp") if name in table} | {"x": x}
    if to == "time":
        return placed | {"t": found.round(6)}
    placed["z"] = found.round(3)
    if "depth_std" in grid.arrays:
        errors = VelocityGrid(grid.x, grid.z, grid.arrays["depth_std"])
        placed["depth_std"] = errors(x, found).round(3)
    return placed


def _headed(table: Table) -> Table:
    units = {"x": " [m]", "z": " [m]", "depth_std": " [m]", "t": " [s]"}
    return {name + units.get(name, ""): values for name, values in table.items()}
