"""The image for delivery: relative amplitudes, zero phase, angle gathers and a time migration."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from macrovel.data import (
    ConditionedLine,
    Delivery,
    DepthImage,
    Section,
    VelocityGrid,
    thinned,
    time_columns,
    usual_interval,
)
from macrovel.hooks import Context
from macrovel.kernels import each
from macrovel_kirchhoff import wavelet
from macrovel_kirchhoff.angles import AngleSums, Rays, by_angle, residual_moveout
from macrovel_kirchhoff.fold import Fold
from macrovel_kirchhoff.imaging import Migration, narrowest_class, parts_of, plan_for
from macrovel_kirchhoff.noise import class_weights, without_bursts
from macrovel_kirchhoff.options import KirchhoffOptions
from macrovel_kirchhoff.weighted import migrate_column

# The rows of the migration sample the dominant period, and that of the band's top, so many times.
_ROWS_PER_PERIOD, _ROWS_PER_SHORTEST = 5, 2.8
_MOST_ROWS = 4000
# Its columns are CDPs that lie at most this share of a wavelength apart; the rest are interpolated.
_COLUMN_SPACING = 0.4
# The image that is written has so many depths to a wavelength at the surface, which is two periods.
_DEPTHS_PER_WAVELENGTH = 12
_ANGLE_STEP = 3
# Rows above the angle mute are migrated too, for the flattening and its interpolation to draw on.
_SPARE_ROWS = 8
# Out of the line's plane, a point's wave spreads as the root of ``rms**2 t``, but not a line's.
_OUT_OF_PLANE = {"point": 0.5, "line": 0.0, "none": -0.5}
_SPREADINGS = {
    "point": "spreading from a point source",
    "line": "spreading from a line source",
    "none": "no spreading, as the traces show none",
}
_STACKS = ("near", "mid", "far")


@dataclass(frozen=True, eq=False)
class _Domain:
    """The rows of a migration in depth or in time.

    `rows` are depths in m or times in s from the datum, and `depths` the deepest that each can be.
    `shallowest[x, class]` is the first row that the angle mute leaves.
    """

    in_time: bool
    rows: np.ndarray
    depths: np.ndarray
    rays: Rays
    shallowest: np.ndarray


@dataclass(frozen=True, eq=False)
class _Weighted:
    """Migrates some traces into gathers ``[x, class, row]`` of each domain.

    `edges` are the angles between the bins in degrees, and `period` is in rows. The traces are
    divided by `scale`, and multiplied by ``rms**2 t`` to the power `exponent`.
    """

    plan: Migration
    fold: Fold
    domains: list[_Domain]
    edges: np.ndarray
    period: float
    shaping: wavelet.Shaping | None
    exponent: float
    scale: float

    def __call__(self, traces: np.ndarray) -> tuple[slice, list[np.ndarray]]:
        plan, line = self.plan, self.plan.line
        columns, pair = plan.operator(traces)
        traces, x = traces[pair.order], plan.x[columns]
        values = line.read(traces).real / np.float32(self.scale)
        values = without_bursts(values, self.fold.classes[traces], line.period / line.dt)
        values *= self.fold.weights[traces, None].astype(np.float32)
        copies = pair.copies(values, None if self.shaping is None else self.shaping.at)
        time = np.maximum(line.dt * np.arange(line.samples, dtype=np.float32), line.period)
        copies = (copies * time**self.exponent).astype(np.float32).reshape(traces.size, -1)
        levels = 0 * x if line.surface is None else line.surface.depth(x)
        parts = []
        for domain in self.domains:
            rays = domain.rays
            layout = pair.layout_at(domain.depths, rays.interval[columns])
            vertical = rays.time[columns] / np.float32(2 * line.dt)
            slowness = 1 / (np.float32(line.dt) * rays.rms[columns])
            gathers = np.zeros((x.size, self.fold.edges.size - 1, domain.rows.size), np.float32)
            rows = vertical, slowness, levels, domain.shallowest[columns], domain.in_time
            each(migrate_column, x.size, layout, copies, *rows, gathers)
            parts.append(gathers)
        return columns, parts


def final_images(
    delivery: Delivery, options: KirchhoffOptions, context: Context
) -> dict[str, DepthImage | Section]:
    """Return the image, its angle gathers and stacks, and the time migration, at the line's CDPs.

    All have one scale, on which the image's RMS is about 1.
    """
    assert delivery.line is not None
    assert delivery.stripped is not None
    line, cdps = replace(delivery.line, gain_window=0.0), np.array(delivery.frame.cdp)[:, 0]
    spreading = options.spreading or wavelet.spreading_of(line)
    shaping, notes = wavelet.shaping_of(line, options.phase)
    migration = _planned(line, delivery.stripped, cdps, options, shaping, spreading, context)
    plan, gathers = migration.plan, _sum(migration, context)

    notes["gain"] = f"{_SPREADINGS[spreading]}; migration weights and illumination; no AGC"
    notes["migration"] = (
        f"Kirchhoff prestack, dips to {options.maximum_dip:g} degrees, aperture "
        f"{plan.aperture:g} m{', residual moveout flattened' * options.flatten}"
    )
    # Each domain's gathers are let go as soon as they have been summed.
    sums = _by_angle(migration, migration.domains[0], gathers.pop(0))
    level = float(np.sqrt(np.mean(sums.muted_stack(options.angle).astype(float) ** 2))) or 1.0
    images: dict[str, DepthImage | Section] = {**_in_depth(migration, sums, level, cdps, notes)}
    del sums
    if options.time_migration:
        domain, dt = migration.domains[1], usual_interval(line.dt)
        stack = _by_angle(migration, domain, gathers.pop()).muted_stack(options.angle)
        t = dt * np.arange(int(domain.rows[-1] / dt + 1e-6) + 1)
        images["time-migration"] = Section(
            cdps,
            dt,
            _regridded(stack / level, plan.x, domain.rows, cdps, t),
            title="prestack time migration with the model's RMS velocity",
            notes=images["image"].notes,
            time_zero="datum",
        )
    context.assume(
        f"The final image is corrected for {_SPREADINGS[spreading]}. Its phase is {notes['phase']}."
    )
    return images


def _planned(
    line: ConditionedLine,
    model: VelocityGrid,
    cdps: np.ndarray,
    options: KirchhoffOptions,
    shaping: wavelet.Shaping | None,
    spreading: wavelet.Spreading,
    context: Context,
) -> _Weighted:
    """Return the migration, with the aperture and the depth of the check's."""
    plan = plan_for(line, model, options, context.aside())
    spacing = options.spacing or _COLUMN_SPACING * plan.surface_velocity * line.period
    stride = max(int(spacing / np.diff(cdps).mean()), 1)
    x = np.unique(np.append(cdps[::stride], cdps[-1]))
    fold = Fold.of(line.line, narrowest_class(line, spacing))
    step = min(line.period / _ROWS_PER_PERIOD, 1 / (_ROWS_PER_SHORTEST * line.band[1]))
    edges = np.maximum(_ANGLE_STEP * np.arange(-0.5, options.angle / _ANGLE_STEP + 1), 0)
    domains = _domains(line, model.resampled(x, model.z), plan.z[-1], step, fold, edges[-1])
    return _Weighted(
        plan=replace(plan, x=x, z=domains[0].rows, classes=fold.classes),
        fold=fold,
        domains=domains if options.time_migration else domains[:1],
        edges=edges,
        period=line.period / step,
        shaping=shaping,
        exponent=_OUT_OF_PLANE[spreading],
        scale=_level(line),
    )


def _in_depth(
    migration: _Weighted, sums: AngleSums, level: float, cdps: np.ndarray, notes: dict[str, str]
) -> dict[str, DepthImage]:
    """Return the image and, if the line has a spread of offsets, its angle stacks and gathers."""
    plan, mute = migration.plan, migration.plan.options.angle
    usual = plan.surface_velocity * plan.line.period / _DEPTHS_PER_WAVELENGTH
    dz = plan.options.depth_step or min(float(f"{usual:.2g}"), 25.0)
    dz = max(dz, round(plan.z[-1] / (2 * _MOST_ROWS), 3))
    z = dz * np.arange(int(plan.z[-1] / dz) + 1)

    def image(stack: np.ndarray, title: str, low: float, high: float) -> DepthImage:
        values = _regridded(stack / level, plan.x, plan.z, cdps, z)
        angles = {"angles": f"{low:.3g} to {high:.3g} degrees"}
        return DepthImage(cdps, dz, values, title=title, notes=notes | angles)

    images = {"image": image(sums.muted_stack(mute), "final depth image", 0, mute)}
    if migration.fold.edges.size == 2:
        return images
    limits = np.linspace(0, mute, len(_STACKS) + 1)
    for name, low, high in zip(_STACKS, limits[:-1], limits[1:], strict=True):
        stack = sums.stack_between(low, high)
        images[f"stack-{name}"] = image(stack, f"{name} angle stack in depth", low, high)
    angles = _ANGLE_STEP * np.arange(sums.edges.size - 1.0)
    x = thinned(cdps, angles.size * z.size)
    values = np.empty((x.size, angles.size, z.size), np.float32)
    for number in range(angles.size):
        values[:, number] = _regridded(sums.at_angle(number) / level, plan.x, plan.z, x, z)
    title = "angle gathers in depth"
    images["angle-gathers"] = DepthImage(
        x, dz, values, angles, title=title, notes=notes, angles=True
    )
    return images


def _domains(
    line: ConditionedLine, model: VelocityGrid, depth: float, step: float, fold: Fold, angle: float
) -> list[_Domain]:
    """Return the rows in depth and in time. Both are at most `step` s apart, in any column."""
    columns = time_columns(model, "floating")
    z = np.linspace(0, depth, _MOST_ROWS)
    # Wavelets lengthen with the velocity, so deep rows can lie further apart.
    slowest = np.minimum.accumulate(np.interp(z, model.z, model.v.min(axis=0))[::-1])[::-1]
    rows = np.cumsum(2 * z[1] / slowest) / step
    count = int(np.clip(math.ceil(rows[-1]), 2 * _SPARE_ROWS, _MOST_ROWS))
    z = np.interp(np.linspace(rows[0], rows[-1], count), rows, z)
    in_depth = Rays.of(columns, np.array([column.time_at(z) for column in columns]))

    pairs = zip(time_columns(model, "datum"), columns, strict=True)
    delay = np.array([flat.time_at(floating.z[:1]) for flat, floating in pairs])
    end = line.dt * (line.samples - 1) + max(delay.max(), 0)
    t = np.linspace(0, end, int(np.clip(math.ceil(end / step) + 1, 2 * _SPARE_ROWS, _MOST_ROWS)))
    in_time = Rays.of(columns, t - delay)
    deepest = np.max(
        [own.depth_at(t) for own, t in zip(columns, in_time.time, strict=True)], axis=0
    )

    def shallowest(rays: Rays) -> np.ndarray:
        reached = np.maximum.accumulate(rays.offset(angle), axis=1)
        first = np.array([np.searchsorted(own, fold.edges[:-1], "right") for own in reached])
        return np.maximum(first - _SPARE_ROWS, 0)

    return [
        _Domain(False, z, z, in_depth, shallowest(in_depth)),
        _Domain(True, t, deepest, in_time, shallowest(in_time)),
    ]


def _level(line: ConditionedLine) -> float:
    """Return a typical amplitude of the raw traces, whose squares might overflow."""
    numbers = np.linspace(0, len(line.line) - 1, 20).astype(int)
    return float(np.median(np.abs(line.line.read(numbers)).max(axis=1))) or 1.0


def _sum(migration: _Weighted, context: Context) -> list[np.ndarray]:
    """Return the gathers ``[x, class, row]`` of each domain."""
    shape = migration.plan.x.size, migration.fold.edges.size - 1
    totals = [np.zeros((*shape, own.rows.size), np.float32) for own in migration.domains]
    parts = parts_of(migration.plan.line)
    with context.progress("Final image", len(parts)) as advance:
        for columns, found in context.workers.map(migration, parts):
            for total, part in zip(totals, found, strict=True):
                total[columns] += part
            advance()
    return totals


def _by_angle(migration: _Weighted, domain: _Domain, gathers: np.ndarray) -> AngleSums:
    """Flatten the gathers of a domain, and sum them by angle."""
    edges, period = migration.edges, migration.period
    plan, fold, rays = migration.plan, migration.fold, domain.rays
    line = plan.line
    gathers *= ((rays.rms / rays.rms.min()) ** (2 * migration.exponent))[:, None]
    live = (
        np.arange(domain.rows.size) >= np.median(domain.shallowest, axis=0)[:, None] + _SPARE_ROWS
    )
    weights = class_weights(gathers, live, period).astype(np.float32)
    curvature = np.zeros(rays.time.shape, np.float32)
    if plan.options.flatten and fold.edges.size > 2:
        farthest = np.clip(rays.offset(edges[-1]), *fold.edges[[1, -1]].astype(np.float32))
        wavelength = plan.surface_velocity * line.period / np.diff(plan.x).mean()
        curvature = (
            residual_moveout(gathers, weights, fold, farthest, period, wavelength) / farthest**2
        )
    counts = np.bincount(fold.classes)
    mute = np.bincount(fold.classes, line.mute) / np.maximum(counts, 1)
    end = np.full(mute.size, line.dt * (line.samples - 1))
    window = np.array([mute, mute + line.period / 2, end])
    return by_angle(gathers, plan.x, fold, rays, edges, curvature, window, weights, line.period)


def _regridded(
    values: np.ndarray, x: np.ndarray, rows: np.ndarray, new_x: np.ndarray, new_rows: np.ndarray
) -> np.ndarray:
    """Return ``values[x, row]`` on other axes. The rows are sparse, and need a high order."""
    return _resampled(_resampled(values, x, new_x, 0, 3), rows, new_rows, 1, 5)


def _resampled(
    values: np.ndarray, old: np.ndarray, new: np.ndarray, axis: int, order: int
) -> np.ndarray:
    """Interpolate along an axis by a spline. What is muted stays zero."""
    if np.array_equal(old, new):
        return values
    spline = make_interp_spline(
        old, values, min(order, old.size - 1), axis=axis, check_finite=False
    )
    nearest = np.interp(new, old, np.arange(old.size)).round().astype(int)
    return spline(new).astype(np.float32) * (values != 0).take(nearest, axis=axis)
