"""Models in SEG-Y and SU, with one trace for each x."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from segyio import TraceField

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context, InputOptions, ModelFileOptions, OutputOptions
from macrovel.io import FOOT, atomic
from macrovel_reading.fields import each_field
from macrovel_reading.models import even_steps
from macrovel_reading.stored import SI, Stored, from_western_end, require_size
from macrovel_reading.times import in_time
from macrovel_segy import cards, place, samples
from macrovel_segy.layout import TooLargeError, find_layout
from macrovel_segy.output import IN_DEPTH, LARGEST_WORD, packed, write_columns
from macrovel_segy.text import domain, is_other_quantity
from macrovel_segy.traces import TraceFile
from macrovel_segy.words import read_words

# A depth step of this many millimetres or fewer was meant as metres.
_FINEST_STEP = 100
_SU_AXES = {"d1": (181, "f4"), "f1": (185, "f4"), "d2": (189, "f4"), "f2": (193, "f4")}
# Those that are read besides a line's. Revision 1 leaves the last eight bytes free.
MORE_WORDS = {"number": (1, "i4"), "replacement_velocity": (93, "i2"), "step": (117, "u2")}
MORE_WORDS |= {"x": (233, "f8"), **_SU_AXES, **place.STATIC_WORDS}
_FIRST_X = "X OF THE FIRST TRACE ALONG THE LINE, M"
_IN_TIME = "TWO-WAY TIME"
# SU's codes for a time trace and for a depth section.
_TIME_TRACE, _DEPTH_TRACE = 1, 130
# That of depth in revision 2 of SEG-Y.
_DEPTH_DOMAIN = 25
# These words are as usual for an interval in microseconds as for a depth step in millimetres.
_USUAL_INTERVALS = (1000, 2000, 4000, 8000)
_FEWEST_DEPTHS = 16
# The ranges of velocities in m/s or ft/s, and in km/s.
_VELOCITIES = ((30.0, 30_000.0), (0.1, 20.0))


def is_model(path: Path) -> bool:
    """Whether some traces from all over the file have no offsets, and velocities for samples."""
    try:
        layout = find_layout(path, InputOptions(), Context())
    except TooLargeError:
        raise
    except InputError:
        return False
    if layout.starts is not None or layout.traces < 2:
        return False
    records = layout.records(path, layout.spread(16))
    v = samples.decode(records[:, layout.header_bytes :], layout.sample_format, layout.order)
    headers = read_words(records, layout, _SU_AXES)
    if np.ptp(headers["offset"].astype(float)):
        return False
    # Small positive numbers may be anything, so a model in km/s must also place its columns.
    located = any(np.unique(headers[word]).size == len(v) for word in ("cmp_x", "source_x"))
    located |= layout.kind == "SU" and bool((headers["d2"] > 1e-6).all())
    ranges = _VELOCITIES[: 1 + located]
    if not located and not _looks_layered(v.astype(float)):
        return False
    return bool(v.max() > 1) and any(low <= v.min() and v.max() <= high for low, high in ranges)


def _looks_layered(v: np.ndarray) -> bool:
    """Whether values change slowly down the traces, as a recording with a bias would not."""
    if v.shape[1] < _FEWEST_DEPTHS or not np.isfinite(v).all():
        return False
    return bool(np.median(np.abs(np.diff(v))) < 0.1 * np.median(np.ptp(v, axis=1)))


def read_columns(path: Path, given: ModelFileOptions, context: Context) -> Stored:
    """Read SEG-Y or SU with one trace for each x."""
    layout = find_layout(path, InputOptions(), Context())
    require_size(layout.traces * layout.samples)
    own = Context()
    file = TraceFile(path, own, InputOptions(), MORE_WORDS)
    for message in (message for message in own.warnings if "interval" not in message):
        context.warn(message, harmless=message not in own.log.doubts)
    unit, su = FOOT if file.layout.feet else 1.0, file.layout.kind == "SU"
    v, rows = unit * file.read(np.arange(len(file))), np.arange(file.layout.samples)
    if np.ptp(file.headers["offset"]) and v.min() <= 0:
        raise InputError("is a line, not a model")
    text = "\n".join(cards.statements(file.cards))
    ours = "MACROVEL" in text
    if ours and _IN_TIME in text:
        raise InputError("holds velocities in two-way time, and is no model in depth")
    if is_other_quantity(file.cards):
        raise InputError("its text header names another quantity than the velocity of P waves")
    x, arrays = place.read_place(file.headers, text, unit, su)
    arrays |= cards.read_labels(file.cards)[0]
    if su and (axes := _su_axes(file, context)) is not None:
        x = _su_x(file, axes, x, arrays, context)
        timed = file.dt is not None and abs(file.dt / axes["d1"] - 1) < 1e-3
        if timed and file.headers["identification"][0] == _TIME_TRACE:
            raise InputError("its samples are in time, and it is no model in depth")
        return Stored(v, x, axes["f1"] + axes["d1"] * rows, arrays=arrays)
    x = _along(arrays, text, path, context) if x is None else x
    step = depth_step(file, text, unit, context)
    if step is not None and not given.spacing:
        _require_depth(file)
    z = None if step is None else 1000 * unit * file.seconds("delay")[0] + step * rows
    units = SI if ours or file.layout.feet else {}
    return Stored(v, x, z, units, in_metres=True, doubt=file.unit_doubt, arrays=arrays)


def _require_depth(file: TraceFile) -> None:
    """Refuse samples that are in time, or that may as well be."""
    stated = domain(file.cards)
    if file.headers["identification"][0] in (_DEPTH_TRACE, _DEPTH_DOMAIN) or stated == "depth":
        return
    word = int(file.headers["step"][0] or file.layout.interval)
    if stated == "time":
        cause = "its text header says that it holds velocities in time"
    elif word in _USUAL_INTERVALS:
        cause = f"its sample interval may be {word // 1000} ms of time, and no header says depth"
    else:
        return
    raise InputError(f"{cause}. If it is a model in depth, --spacing DX,DZ settles it")


def read_field(path: Path) -> np.ndarray:
    """Read the samples alone of a field with no unit."""
    file = TraceFile(path, Context(), InputOptions())
    require_size(len(file) * file.layout.samples)
    return file.read(np.arange(len(file)))


def _su_axes(file: TraceFile, context: Context) -> dict[str, float] | None:
    """Return d1, f1, d2 and f2, unless they are what `segyread` has left of SEG-Y's words."""
    with np.errstate(invalid="ignore"):
        axes = np.array([file.headers[word] for word in _SU_AXES], float)
    if not axes[0].any():
        return None
    if not (axes == axes[:, :1]).all() or not (1e-6 < axes[0, 0] < 1e4):
        context.assume(f"{file.path}: d1, f1, d2 and f2 are no axes, and are not used.")
        return None
    # Their shortest decimals, which are what was typed.
    return {word: float(str(file.headers[word][0])) for word in _SU_AXES}


def _su_x(
    file: TraceFile,
    axes: dict[str, float],
    x: np.ndarray | None,
    arrays: dict[str, np.ndarray],
    context: Context,
) -> np.ndarray | None:
    """Return x by d2 and f2, unless traces were taken out since they were set."""
    if not axes["d2"]:
        return _along(arrays, "", file.path, context) if x is None else x
    even = axes["f2"] + axes["d2"] * np.arange(len(file))
    known = _along(arrays, "", file.path, Context()) if x is None else x
    if known is None:
        return even
    numbered = axes["f2"] + axes["d2"] * (file.headers["number"] - 1.0)
    rounding = 0.05 * abs(axes["d2"])
    if x is not None and np.abs(x - even).max() > rounding > np.abs(x - numbered).max():
        return numbered
    # Coordinates may be rounded to whole units, or be in metres beside axes in km.
    if min(abs(np.ptp(known) - scale * np.ptp(even)) for scale in (1, 1000)) < 1 + 0.02 * np.ptp(
        known
    ):
        return even
    context.warn(
        f"{file.path}: d2 = {axes['d2']:g} contradicts the coordinates, which are used.",
        harmless=True,
    )
    return known


def depth_step(file: TraceFile, text: str, unit: float, context: Context) -> float | None:
    """Return the step in m. Unlike an interval in time, its word may use all sixteen bits."""
    words = {*np.unique(file.headers["step"]).tolist(), file.layout.interval % 65536} - {0}
    if len(words) > 1 and file.dt is not None and not file.doubt:
        words = {round(1e6 * file.dt, 6)}
    if len(words) != 1:
        return None
    word = words.pop()
    if (exact := place.stated(text, place.STEP)) and abs(1000 * exact / unit - word) <= 0.5:
        return exact
    step = unit * (word if word <= _FINEST_STEP and "MACROVEL" not in text else word / 1000)
    context.assume(f"{file.path}: the sample interval is read as a depth step of {step:g} m.")
    return step


def _along(arrays: place.Arrays, text: str, path: Path, context: Context) -> np.ndarray | None:
    """Return x for columns that have only map coordinates."""
    if "map_x" not in arrays:
        return None
    east, north = arrays["map_x"], arrays["map_y"]
    if (first := place.stated(text, _FIRST_X)) is not None:
        return first + np.hypot(east - east[0], north - north[0])
    context.assume(f"{path}: x is the distance from the model's western end.")
    return from_western_end(east, north)


def write_segy(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write SEG-Y, with a depth step in thousandths of the unit of length."""
    unit, feet, speed = options.unit, options.feet, f"{options.symbol.upper()}/S"
    if options.velocity != "depth":
        times = in_time(grid, options)
        text = [f"{times.title.upper()}, IN {speed}"]
        write_columns(path, times.x, times.v / unit, 1e6 * times.dt, text, times.arrays, feet=feet)
        return
    step, first = float(grid.z[1] - grid.z[0]), round(grid.z[0] / unit)
    if first < 0 or not np.allclose(grid.z, unit * first + step * np.arange(grid.z.size)):
        raise InputError(
            f"{path}: SEG-Y needs depths that are evenly spaced from zero, or from a whole number "
            "of units below it; give --resample ,DZ with a whole DZ"
        )
    text = [f"{IN_DEPTH}: {step:g} M"]
    if feet:
        text = [f"ALL IS IN FEET; THE SAMPLE INTERVAL IS IN THOUSANDTHS: {step / unit:g} FT"]
    text += [f"{_FIRST_X}: {grid.x[0]:.3f}", f"{place.STEP}: {step!r}"]
    if first:
        text.append("BYTES 109-110: THE DEPTH OF THE FIRST SAMPLE")
    velocity = ("" if grid.medium.isotropic else "VERTICAL ") + f"VELOCITY IN {speed}"
    for file, own, field in each_field(path, grid, options):
        title = f"{f'THOMSEN {field.upper()}' if field else velocity} AGAINST DEPTH"
        values, interval = own.v if field else own.v / unit, 1000 * step / unit
        write_columns(
            file, grid.x, values, interval, [title, *text], grid.arrays, feet=feet, first=first
        )


def write_su(path: Path, grid: VelocityGrid, options: OutputOptions) -> None:
    """Write SU, with the axes in d1, f1, d2 and f2, and the place in SEG-Y's words."""
    across, down = even_steps(path, grid)
    v, arrays, first, kind, word = grid.v, grid.arrays, grid.z[0], _DEPTH_TRACE, 1000 * down
    if options.velocity != "depth":
        times = in_time(grid, options)
        v, arrays, first, down = times.v, times.arrays, 0.0, times.dt
        kind, word = _TIME_TRACE, 1e6 * down
    if v.shape[1] > LARGEST_WORD:
        raise InputError(f"{path}: SU holds {LARGEST_WORD} samples a trace, not {v.shape[1]}")
    words = place.words_of(grid.x, arrays) | {
        TraceField.TRACE_SEQUENCE_LINE: 1 + np.arange(len(v)),
        TraceField.TraceIdentificationCode: kind,
        TraceField.TRACE_SAMPLE_COUNT: v.shape[1],
        TraceField.TRACE_SAMPLE_INTERVAL: word * (word <= LARGEST_WORD),
    }
    order = ">" if options.byte_order == "big" else "<"
    records = packed(path, words, v, order)
    records[:, 180:196].view(order + "f4")[:] = down, first, across, grid.x[0]
    with atomic(path) as scratch:
        scratch.write_bytes(records.data)


def on_whole_millimetres(grid: VelocityGrid) -> VelocityGrid:
    """SEG-Y needs depths from zero, in equal steps of whole millimetres up to 32.767 m."""
    step = min(round(grid.spacing[1], 3), 25.0)
    z = step * np.arange(int(grid.z[-1] / step + 1e-6) + 1)
    resampled = VelocityGrid(grid.x, z, grid(grid.x[:, None], z))
    return replace(resampled, arrays=grid.arrays_at(grid.x, z))
