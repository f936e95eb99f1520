"""The windows of a line, searched one block at a time."""

import math
from functools import partial

import numpy as np
from macrovel.kinematics import ROUGH_V0, rough_velocity
from scipy import fft

from macrovel import InputError
from macrovel.data import ConditionedLine, Picking
from macrovel.hooks import Context
from macrovel.kernels import each
from macrovel_picking import Gather, read_gather, without_reflections
from macrovel_slopes.events import COHERENCE, COLUMNS, MOST_EVENTS, search_window
from macrovel_slopes.options import SlopesOptions
from macrovel_slopes.sections import sections
from macrovel_slopes.selection import choose_picks

_WAVELENGTHS = 1.6
_FEWEST_TRACES = 90
_BLOCK = 16
_FRESNEL_RADII = 1.5


def search(line: ConditionedLine, options: SlopesOptions, context: Context) -> Picking:
    """Return the slope picks. By reciprocity, both sides of a split spread share their windows."""
    v0, half = context.v0 or ROUGH_V0, np.abs(line.line.offset) / 2
    if line.line.passive or np.ptp(half) < v0 * line.period / 2:
        raise InputError(
            f"{line.line.name}: slopes need shots with a spread of offsets, not a stack"
        )
    width = options.width or _width(line, half, v0)
    context.resolve("slopes", width=width)
    steepest = 2 * math.sin(math.radians(options.maximum_angle)) / v0
    step = line.period / width / 3
    count = int(np.clip(steepest / step, 4, 60)) + 1
    py = steepest / (count - 1) * np.arange(-count, count + 1)
    ph = py[count - 2 :].copy()

    # Windows are counted from the line's middle, so that a mirrored line has the same ones.
    midpoint, apart = line.line.midpoint, 0.75 * width
    middle = (midpoint.min() + midpoint.max()) / 2
    y = middle + apart * np.unique(np.round((midpoint - middle) / apart))
    farthest = max(half.max() - 0.6 * width, half.min() + 0.71 * width)
    h = np.arange(half.min() + 0.7 * width, farthest, apart)
    blocks = np.split(y, np.arange(_BLOCK, y.size, _BLOCK))
    found = []
    with context.progress("Slant stacking", len(blocks)) as advance:
        task = partial(_search_block, line, h, width, py, ph, v0, options)
        for events in context.workers.map(task, blocks):
            found.append(events)
            advance()
    picks = choose_picks(np.concatenate(found), line, width, v0, options, context)
    return Picking(picks, sections(line, picks, width, context.workers))


def _search_block(
    line: ConditionedLine,
    h: np.ndarray,
    width: float,
    py: np.ndarray,
    ph: np.ndarray,
    v0: float,
    options: SlopesOptions,
    y: np.ndarray,
) -> np.ndarray:
    gather = _read(line, y[0] - width, y[-1] + width, v0, options)
    centres = np.array(np.meshgrid(y, h, indexing="ij")).reshape(2, -1).T.copy()
    events = np.zeros((len(centres), MOST_EVENTS, COLUMNS))
    scanned = _with_rho(gather) if options.rho else gather.traces
    pairs = scanned.view(np.float32)
    each(search_window, len(centres), gather, pairs, centres, width, py, ph, events)
    window, row = np.nonzero(events[..., COHERENCE])
    return np.column_stack([events[window, row], centres[window]])


def _width(line: ConditionedLine, half: np.ndarray, v0: float) -> float:
    """A window spans a few wavelengths, several shots, and enough traces to tell signal by."""
    least = _WAVELENGTHS * v0 * line.period
    along = line.line.midpoint - (line.line.midpoint.min() + line.line.midpoint.max()) / 2
    cells = np.unique(np.round(along / least) + 1j * np.floor(half / least))
    density = len(line.line) / (len(cells) * least**2)
    shots = line.line.geometry.shot_spacing or 0
    wanted = max(least, math.sqrt(_FEWEST_TRACES / density) / 2, shots)
    return float(f"{min(wanted, 4 * least):.3g}")


def _with_rho(gather: Gather) -> np.ndarray:
    """The filter commutes with the stacks, and is cheaper on the traces."""
    frequency = fft.fftfreq(gather.traces.shape[1], gather.dt).astype(np.float32)
    return fft.ifft(fft.fft(gather.traces) * (frequency * gather.period) ** 2)


def _read(
    line: ConditionedLine, left: float, right: float, v0: float, options: SlopesOptions
) -> Gather:
    if not options.remove_reflections:
        return read_gather(line, left, right)
    time = np.maximum(line.dt * np.arange(line.samples), line.period)
    velocity = rough_velocity(v0, time)
    reach = _FRESNEL_RADII * velocity / 2 * np.sqrt(time * line.period)
    gather = read_gather(line, left - reach.max(), right + reach.max())
    classes = np.round(gather.half_offset / (v0 * line.period / 8))
    for group in np.unique(classes):
        rows = classes == group
        places = gather.midpoint[rows], gather.half_offset[rows]
        section = Gather(gather.traces[rows], *places, gather.dt, gather.period)
        gather.traces[rows] = without_reflections(section, velocity, reach).traces
    return gather
