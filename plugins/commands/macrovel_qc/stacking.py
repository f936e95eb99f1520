"""Semblance panels with the model's RMS velocity, and a brute stack."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import uniform_filter1d

from macrovel.data import ConditionedLine, Report, Section, VelocityGrid
from macrovel_drawing.images import draw_section
from macrovel_drawing.rasters import colour_bar, raster
from macrovel_drawing.records import shot_records
from macrovel_drawing.sheets import Panels, of_first_arrivals, sheet, x_limits
from macrovel_qc import moveout

_PLACES, _VELOCITIES = 3, 64
# A panel is made of the traces nearest to its place: so many, or this share of a small line.
_GATHER, _GATHER_SHARE = 96, 0.12
# The velocities run from this share of the surface's to this multiple of it, and to that of
# consolidated rock at least, m/s. None is faster than the last.
_SLOWEST, _FASTEST, _ROCK, _MANTLE = 0.7, 2.6, 3000.0, 8000.0
# On weathered ground the run's surface velocity is that under the weathering, and soil is slower.
_WEATHERED = 0.6
_USUAL_SURFACE = 1500.0
# The most samples that a stack reads. A run has a better stack, and its report should be quick.
_STACKED_SAMPLES = {"qc": 60_000_000, "run": 2_000_000}
_BLOCK, _MOST_COLUMNS, _LEAST_FOLD = 1024, 1000, 12
_MODEL, _PATH = "#e8261d", "#111111"


class _Analysis(NamedTuple):
    """The `semblance` ``[velocity, t0]`` at `x`, and the stacking velocity that follows it."""

    x: float
    semblance: np.ndarray
    velocity: np.ndarray


def panels(line: ConditionedLine, report: Report) -> Panels:
    """Yield the heading, caption and figure of each panel."""
    raw = line.line
    if (
        raw.passive
        or of_first_arrivals(report)  # a refraction survey's records hold no reflections to stack
        or line.steps == ()
        or np.ptp(np.abs(raw.offset)) <= 0.01 * np.abs(raw.offset).max()
    ):
        return
    model = _model(line, report)
    t0 = np.arange(0, line.samples, max(1, round(line.period / line.dt / 2))) * line.dt
    surface = report.setting.v0 or _USUAL_SURFACE
    fastest = min(max(_FASTEST * surface, _ROCK), _MANTLE)
    slowest = _SLOWEST * min(surface, fastest / _FASTEST)
    slowest *= _WEATHERED if "near-surface" in line.facts else 1
    # Even in their logarithm, since moveout tells slow velocities apart far better than fast ones.
    velocities = np.geomspace(slowest, fastest, _VELOCITIES)
    analyses = analyse(line, t0, velocities)
    caption = (
        "Dark where the traces of one midpoint agree after normal moveout at that velocity. "
        "Primaries lie on a rising trend, and multiples to the left of it."
    )
    if model is not None:
        caption += (
            " The model's RMS velocity is drawn as deep as its rays reach. It should pass through "
            "the primaries, or a little to their left where beds dip or offsets are long."
        )
    yield "Semblance", caption, _semblance(line, analyses, t0, velocities, model)
    if model is not None:
        places = np.linspace(raw.midpoint.min(), raw.midpoint.max(), 4 * _PLACES)
        field = np.array([rms_velocity(model, line, x, t0)[0] for x in places])
    else:
        places, field = (
            np.array([own.x for own in analyses]),
            np.array([own.velocity for own in analyses]),
        )
    most = _STACKED_SAMPLES.get(report.command, _STACKED_SAMPLES["run"]) // line.samples
    section, every = brute_stack(line, places, t0, field, max(most, _BLOCK))
    figure, (axes,) = sheet(1, 1, 4.6)
    draw_section(axes, section)
    axes.set_xlim(x_limits(report))
    caption = "The processed traces, summed at each midpoint after normal moveout at "
    caption += "the model's RMS velocity." if model else "the velocities of the dashed lines above."
    caption += f" One shot in {every} is used." if every > 1 else ""
    yield "Brute stack", caption, figure


def _model(line: ConditionedLine, report: Report) -> VelocityGrid | None:
    """Return the model as the processed traces have seen it, without what statics took out."""
    if report.result is None:
        return next(iter(report.models.values()), None)
    layer, model = line.facts.get("near-surface"), report.result.velocity
    return model if layer is None or line.surface is None else layer.stripped(model)


def rms_velocity(
    model: VelocityGrid, line: ConditionedLine, x: float, t0: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the RMS velocity at the line's times `t0`, and the time of the deepest ray there.

    In a VTI model it is that of the NMO velocity, which is what stacks.
    """
    top = 0.0 if line.surface is None else float(line.surface.depth(x))
    # An isotropic earth of the NMO velocity has the same vertical times, if it is stretched so.
    ratio = model.medium_at(x, model.z).nmo_ratio * np.ones(model.z.size)
    z = cumulative_trapezoid(ratio, model.z, initial=0) + model.z[0]
    z -= top + np.interp(top, model.z, z - model.z)
    column = VelocityGrid(np.array([x, x + 1]), z, np.tile(ratio * model(x, model.z), (2, 1)))
    seen = model.seen[np.abs(model.x - x).argmin()] & (z > 0)
    depth = np.linspace(0, z[seen].max(initial=0.0), 200)
    return column.rms_velocity(x, t0), 2 * depth[-1] * float(np.mean(1 / column(x, depth)))


def analyse(line: ConditionedLine, t0: np.ndarray, velocities: np.ndarray) -> list[_Analysis]:
    """Return the semblance at some places that share the line's traces out evenly."""
    raw = line.line
    places = np.unique(
        np.quantile(raw.midpoint, (np.arange(_PLACES) + 0.5) / _PLACES, method="nearest")
    )
    count, found = min(_GATHER, max(2, round(_GATHER_SHARE * len(raw)))), []
    for x in places:
        traces = np.sort(np.argsort(np.abs(raw.midpoint - x), kind="stable")[:count])
        found.append(
            moveout.semblance(_levelled(line, traces), raw.offset[traces], t0, velocities, line.dt)
        )
    # In the first period only the nearest traces are live, and they agree at any velocity.
    found = [panel * (t0 > line.period) for panel in found]
    # Each path heeds the other places too, which carries it across a stretch with no event.
    paths = [moveout.best_path(panel + np.mean(found, axis=0)) for panel in found]
    return [
        _Analysis(float(x), panel, uniform_filter1d(velocities[path], 5, mode="nearest"))
        for x, panel, path in zip(places, found, paths, strict=True)
    ]


def _levelled(line: ConditionedLine, traces: np.ndarray) -> np.ndarray:
    """Return balanced traces, as if both stations stood at the height of their midpoint.

    On a floating datum, a valley would else pass for a slow earth and a hill for a fast one.
    """
    values, raw = line.read(traces), line.line
    if not line.gain_window:
        peak = np.abs(values).max(axis=1, keepdims=True)
        values = values / np.where(peak > 0, peak, 1)
    if line.surface is None or line.v0 is None:
        return values
    source, receiver, middle = (
        line.surface.depth(x[traces]) for x in (raw.source_x, raw.receiver_x, raw.midpoint)
    )
    late = np.round((2 * middle - source - receiver) / line.v0.value / line.dt).astype(int)
    samples = np.arange(line.samples) + late[:, None]
    inside = (samples >= 0) & (samples < line.samples)
    return np.take_along_axis(values, samples * inside, axis=1) * inside


def brute_stack(
    line: ConditionedLine, places: np.ndarray, times: np.ndarray, field: np.ndarray, most: int
) -> tuple[Section, int]:
    """Stack at the velocities ``field[place, time]``; return also one in how many shots is used.

    Whole shots are passed over to keep to about `most` traces, as processing may need them whole.
    """
    raw, every = line.line, 1 + len(line.line) // most
    traces = np.concatenate(shot_records(raw)[::every])
    x, bins = raw.geometry.midpoint_bins
    # Bins are joined to make up for the shots that are left out.
    wanted = min(_LEAST_FOLD * x.size / traces.size, every)
    joined = int(np.ceil(max(x.size / _MOST_COLUMNS, wanted)))
    x, bins = x[::joined] + (joined - 1) / 2 * np.ptp(x) / max(x.size - 1, 1), bins // joined
    t0 = line.dt * np.arange(line.samples)
    field = np.array([np.interp(t0, times, own) for own in field])
    place = np.interp(x, places, np.arange(places.size))
    before, share = place.astype(int), (place % 1)[:, None]
    field = (1 - share) * field[before] + share * field[np.minimum(before + 1, places.size - 1)]
    field = field.astype(np.float32)
    total = np.zeros((2, x.size, t0.size), np.float32)
    for block in np.array_split(traces, 1 + traces.size // _BLOCK):
        values = _levelled(line, block).real
        total += moveout.stack(values, raw.offset[block], bins[block], field, line.dt)
    return Section(x, line.dt, total[0] / np.sqrt(np.maximum(total[1], 1))), every


def _semblance(
    line: ConditionedLine,
    analyses: list[_Analysis],
    t0: np.ndarray,
    velocities: np.ndarray,
    model: VelocityGrid | None,
) -> Figure:
    figure, panels = sheet(1, len(analyses), 4.6, same_y=True)
    ratio = np.sqrt(velocities[1] / velocities[0])
    across, down = (
        np.append(velocities / ratio, velocities[-1] * ratio),
        np.append(t0, t0[-1] + t0[1]) - t0[1] / 2,
    )
    darkest = float(np.percentile([own.semblance for own in analyses], 99.7)) or 1.0
    for axes, own in zip(panels, analyses, strict=True):
        picture = raster(axes, across, down, own.semblance, cmap="YlGnBu", vmin=0, vmax=darkest)
        axes.plot(own.velocity, t0, "--", color=_PATH, linewidth=0.9, label="Best stack")
        if model is not None:
            velocity, deepest = rms_velocity(model, line, own.x, t0)
            lit = t0 <= deepest
            axes.plot(velocity[lit], t0[lit], color=_MODEL, linewidth=1.4, label="Model's RMS")
        axes.set(xlim=across[[0, -1]], ylim=(down[-1], 0))
        axes.set(xlabel="Stacking velocity (m/s)", ylabel="Two-way time (s)")
        axes.set_title(f"x = {own.x:.0f} m", loc="left")
        axes.locator_params(axis="x", nbins=5, prune="both")
    panels[0].legend(loc="upper right", fontsize=9)
    colour_bar(panels[-1], picture, "Semblance")
    return figure
