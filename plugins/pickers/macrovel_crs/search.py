"""The search along a line, one block of positions at a time."""

from functools import partial

import numpy as np
from macrovel.kinematics import WavefrontPicks
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from macrovel import InputError
from macrovel.data import ConditionedLine, Picking, Section
from macrovel.hooks import Context
from macrovel_crs.options import CrsOptions
from macrovel_crs.plan import Plan, make_plan
from macrovel_crs.refinement import AMPLITUDE, COHERENCE, refine
from macrovel_crs.scans import midpoint_stack, slope_scan, velocity_panels
from macrovel_crs.selection import choose_picks
from macrovel_crs.stretches import MOST_BYTES, Stretches
from macrovel_crs.surface import (
    COLUMNS,
    HYPERBOLIC,
    M_N,
    M_NIP,
    NON_HYPERBOLIC,
    POINT,
    T0,
    P,
    X,
    stack_section,
)
from macrovel_picking import Gather, without_reflections

_SMALLEST_BLOCK, _BLOCK = 16, 128
_EARLIEST_PERIODS = 2
_FEWEST_DIFFRACTION_PICKS = 50


def search(line: ConditionedLine, options: CrsOptions, context: Context) -> Picking:
    """Return the picks, and the sections stack, coherence, p, m_nip and m_n."""
    traces = Stretches(line)
    plan = make_plan(traces, options, context)
    size = int(np.clip(MOST_BYTES * plan.x.size / traces.bytes, _SMALLEST_BLOCK, _BLOCK))
    starts = range(0, plan.x.size, size)
    blocks = []
    with context.progress("Searching for events", len(starts)) as advance:
        parts = (slice(start, start + size) for start in starts)
        for block in context.workers.map(partial(_search_block, traces, plan, options), parts):
            blocks.append(block)
            advance()
    events = np.concatenate([block[0] for block in blocks])
    sections = {
        name: Section(plan.x, line.dt, np.concatenate([block[1][name] for block in blocks]))
        for name in blocks[0][1]
    }
    picks = choose_picks(events, line, plan, options, context)
    if plan.single_channel:
        _require_diffractions(picks, line, context)
    return Picking(picks, sections)


def _require_diffractions(picks: WavefrontPicks, line: ConditionedLine, context: Context) -> None:
    """A few curved events on a stack are more likely folds, whose curvature is no velocity's."""
    if len(picks) < _FEWEST_DIFFRACTION_PICKS:
        raise InputError(
            f"{line.line.name}: the traces have one offset, as a stack has, and too few "
            "diffractions; reflections need prestack data"
        )
    context.warn(
        "The line has one offset, so the model rests on diffractions alone. Tight folds look "
        "like them, and give velocities that are too high."
    )


def _search_block(
    traces: Stretches, plan: Plan, options: CrsOptions, block: slice
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    line = traces.line
    x, halo = plan.x[block], plan.width.max() + 3 * plan.spacing
    reach = (2 if plan.single_channel else 1) * halo + plan.spacing
    gather = traces.read(x[0] - reach, x[-1] + reach)
    if plan.single_channel:
        gather = without_reflections(gather, plan.guide, plan.width)
    wide = plan.x[(plan.x >= x[0] - halo) & (plan.x <= x[-1] + halo)]
    slowness, stack = _stack_midpoints(gather, wide, plan)
    # The scan is for straight events, which a diffraction is over a short way only.
    aperture = np.maximum(
        plan.width[:: plan.stride] / (2 if plan.single_channel else 1), 3.5 * plan.spacing
    )
    strongest, found = slope_scan(stack, x, plan.slopes, aperture, plan.stride, options.dips)

    column, row, _ = np.nonzero(np.isfinite(found))
    sample = row * plan.stride
    events = np.zeros((column.size, COLUMNS))
    events[:, X] = x[column]
    events[:, T0] = sample * line.dt
    events[:, P] = found[np.isfinite(found)]
    events[:, M_NIP] = 2 / plan.guide[sample] ** 2 / events[:, T0]
    if plan.single_channel:
        events[:, M_NIP] *= np.maximum(1 - (events[:, P] * plan.guide[sample]) ** 2, 0.25)
    late = events[:, T0] > _EARLIEST_PERIODS * line.period
    events, column, sample = events[late], column[late], sample[late]
    operator = HYPERBOLIC if options.operator == "hyperbolic" else NON_HYPERBOLIC
    operator = POINT if plan.single_channel else operator
    apertures = plan.width[sample], plan.reach[sample]
    events = refine(gather, events, *apertures, plan.ratios, operator, options.quartic)
    settled = events[:, COHERENCE] > 0
    events, column = events[settled], column[settled]

    time = line.dt * np.arange(line.samples)
    field = np.zeros((x.size, time.size, COLUMNS))
    field[..., X], field[..., T0] = x[:, None], time
    field[..., P] = _to_samples(strongest, plan.stride, time.size)
    field[..., M_NIP] = 2 * slowness[np.searchsorted(wide, x)] / np.maximum(time, line.period)
    # A refined event holds over its whole wavelet; the strongest is written last.
    for number in np.argsort(events[:, AMPLITUDE], kind="stable"):
        near = np.abs(time - events[number, T0]) < 0.75 * line.period
        field[column[number], near, P:] = events[number, P:COLUMNS]
    return events, _sections(gather, field, plan, operator)


def _stack_midpoints(gather: Gather, x: np.ndarray, plan: Plan) -> tuple[np.ndarray, Gather]:
    """Return the best 1 / v^2 at each position and sample, and the stack that it gives."""
    coarse = slice(None, None, plan.stride)
    trials = plan.ratios / plan.guide[coarse, None] ** 2
    half = plan.spacing / 2
    panels = velocity_panels(gather, x, half, trials, plan.reach[coarse].copy(), plan.stride)
    # Neighbours steady the choice at low fold, and the guide settles it where there is no event.
    panels = gaussian_filter1d(panels, 1.0, axis=0, radius=2) - 0.02 * np.abs(plan.ratios - 1)
    ratio = _to_samples(plan.ratios[panels.argmax(axis=2)], plan.stride, plan.guide.size)
    slowness = ratio / plan.guide**2
    stack = midpoint_stack(gather, x, half, slowness, plan.reach)
    return slowness, Gather(stack, x, np.zeros(x.size), gather.dt, gather.period)


def _to_samples(coarse: np.ndarray, stride: int, samples: int) -> np.ndarray:
    nearest = np.minimum((np.arange(samples) + stride // 2) // stride, coarse.shape[1] - 1)
    return np.ascontiguousarray(coarse[:, nearest])


def _sections(
    gather: Gather, field: np.ndarray, plan: Plan, operator: int
) -> dict[str, np.ndarray]:
    stack, energy = stack_section(gather, field, plan.width, plan.reach, operator)
    window = 2 * plan.stride + 1
    coherent, total = (uniform_filter1d(part, window) for part in (np.abs(stack) ** 2, energy))
    sections = {
        "stack": stack.real,
        "coherence": np.clip(coherent / np.maximum(total, 1e-20), 0, 1),
        "p": field[..., P],
        "m_nip": field[..., M_NIP],
        "m_n": field[..., M_N],
    }
    return {name: values.astype(np.float32) for name, values in sections.items()}
