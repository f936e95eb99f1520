"""The numbers at the top of a page. Each has the name and the value that it has further down."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from macrovel import Result
from macrovel.cli import printable
from macrovel.data import Report
from macrovel_drawing.conventions import has_elevations
from macrovel_drawing.sheets import of_first_arrivals
from macrovel_report.window import Window, typical_standard_error

Facts = Iterator[tuple[str, str]]


def facts_of(report: Report, labels: dict[str, str]) -> Facts:
    """Yield each name with its value. `labels` name the figures of the checks that are shown."""
    if report.result is None:
        yield from _of_record(dict(report.record), labels)
    else:
        yield from _of_fit(report.result, labels)
        yield from _of_model(report, report.result)


def shown(value: Any) -> str:
    """Return a value of a record as a page writes it."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return printable(", ".join(value))
    if isinstance(value, bool):
        return str(value).lower()
    return "unset" if value is None else printable(value)


def _of_record(record: dict[str, Any], labels: dict[str, str]) -> Facts:
    for key, label in labels.items():
        if record.get(key) is not None:
            yield label, f"{record[key]:.3f}"
    for key, value in record.get("survey", {}).items():
        if value is not None:
            ends = dict.fromkeys(value) if isinstance(value, list) else [value]
            unit = " m" * key.endswith(("spacing", "elevation_range", "depth_range"))
            label = key.removesuffix("_range").replace("max_", "greatest ").replace("_", " ")
            yield label.capitalize(), " to ".join(map(shown, ends)) + unit


def _of_fit(result: Result, labels: dict[str, str]) -> Facts:
    record = result.record
    yield "Method", " → ".join(record["methods"])
    for name, error in record.get("errors", {}).items():
        yield f"Error of {name}", f"{error:.2f} %"
    if result.picks is not None:
        used = int(result.picks.used.sum())
        unused = len(result.picks) - used
        yield "Picks", f"{used:,}, and {unused:,} left out" if unused else f"{used:,}"
    last = record["figures"][record["methods"][-1]]
    if {"start_residual", "residual"} <= set(last):
        yield (
            "Residual / pick's error, start → final",
            f"{last['start_residual']:.2f} → {last['residual']:.2f}",
        )
    if "first_arrival_rms_ms" in last:
        yield "RMS residual of the first arrivals", f"{last['first_arrival_rms_ms']:.2f} ms"
    for figures in record["figures"].values():
        for key, label in labels.items():
            start, final = figures.get(f"start_{key}"), figures.get(key)
            if final is not None and start is not None:
                yield f"{label}, start → final", f"{start:.2f} → {final:.2f}"
            elif final is not None:
                yield label, f"{final:.2f}"


def _of_model(report: Report, result: Result) -> Facts:
    window, grid = Window(report), result.velocity
    if (error := typical_standard_error(result)) is not None:
        yield "Typical standard error", f"{error:.1f} %"
    # On weathered ground, the surface velocity is that from which the reflections' rays start.
    weathered = result.line is not None and "near-surface" in result.line.facts
    if (v0 := result.record.get("v0")) is not None and not of_first_arrivals(report):
        yield "Surface velocity" + " (under the weathering)" * weathered, f"{v0:.0f} m/s"
    if weathered or of_first_arrivals(report):
        x = np.linspace(*window.x, grid.x.size)
        ground = np.interp(x, grid.x, grid.arrays.get("surface", np.zeros(grid.x.size)))
        yield "Weathering velocity (at the ground)", f"{np.median(grid(x, ground)):.0f} m/s"
    length, depth = np.ptp(window.x), np.ptp(window.z)
    yield "Sections shown", f"{length:.0f} m long, {depth:.0f} m deep"
    if has_elevations(grid):
        yield "Elevation of depth zero", f"{float(grid.arrays.get('datum', 0.0)):.1f} m"
