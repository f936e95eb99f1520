"""A report as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
from matplotlib import style

from macrovel import Registry, Result
from macrovel.data import Report
from macrovel.io import atomic
from macrovel.terminal import printable


def write_page(path: Path, report: Report, registry: Registry) -> None:
    """Write the page, with the panels of every figure that belongs to its command."""
    record, panels, failures = report.record, [], []
    # Importing PyLops beside Devito changes matplotlib's settings.
    with style.context("default"):
        for figure in registry.all("figure"):
            try:
                for heading, text, drawn in (
                    figure.panels(report) if report.command in figure.commands else ()
                ):
                    panels.append((heading, text, _png(drawn)))
            except Exception as error:  # a plugin's picture must not cost the user the result
                failures.append(f"The figure {figure.name} failed: {type(error).__name__}: {error}")
    record["warnings"].extend(failures)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("macrovel_report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
    )
    labels = {
        key: label for check in registry.all("check") for key, label in check.headlines.items()
    }
    page = pages.get_template("report.html").render(
        record=record,
        title=_title(report),
        facts=list(_facts(report.result, labels) if report.result else _checked(record, labels)),
        rows=report.table,
        panels=panels,
        settings=_settings(record),
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _title(report: Report) -> str:
    name = Path(report.record["name"]).name
    if report.command == "process":
        return f"Processing of {name}"
    if report.command == "check":
        return f"{report.record['model']} on {name}"
    return f"Methods on {name}" if report.command == "compare" else f"Velocity model of {name}"


def _settings(record: dict[str, Any]) -> dict[str, dict[str, tuple[Any, bool]]]:
    """Return each option's value by section, and whether it was chosen from the data."""
    settings: dict[str, dict[str, tuple[Any, bool]]] = {}
    for origin in ("options", "resolved"):
        for section, values in record[origin].items():
            for name, value in values.items():
                given = record["options"].get(section, {}).get(name) == value
                if value not in (None, []):
                    settings.setdefault(section, {})[name] = (value, not given)
    return settings


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return printable(", ".join(value))
    if isinstance(value, bool):
        return str(value).lower()
    return "unset" if value is None else printable(value)


def _png(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(
        buffer, format="png", dpi=110, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return base64.b64encode(buffer.getvalue()).decode()


def _checked(record: dict[str, Any], labels: dict[str, str]) -> Iterator[tuple[str, str]]:
    for key, label in labels.items():
        if record.get(key) is not None:
            yield label, f"{record[key]:.3f}"


def _facts(result: Result, labels: dict[str, str]) -> Iterator[tuple[str, str]]:
    record, grid = result.record, result.velocity
    yield "Method", " → ".join(record["methods"])
    for name, error in record.get("errors", {}).items():
        yield f"Error of {name}", f"{error:.2f} %"
    if result.picks is not None:
        yield "Picks", f"{len(result.picks):,}"
    last = record["figures"][record["methods"][-1]]
    if {"start_residual", "residual"} <= set(last):
        yield "Residual / error", f"{last['start_residual']:.2f} → {last['residual']:.2f}"
    if "first_arrival_rms_ms" in last:
        yield "RMS of the first arrivals", f"{last['first_arrival_rms_ms']:.2f} ms"
    if "median_std_percent" in last:
        yield "Median standard error", f"{last['median_std_percent']:.1f} %"
    for figures in record["figures"].values():
        for key in (key for key in labels if figures.get(key) is not None):
            values = [figures.get(f"start_{key}"), figures[key]]
            yield labels[key], " → ".join(f"{value:.2f}" for value in values if value is not None)
    yield "Surface velocity", f"{grid.v[:, 0].mean():.0f} m/s"
    length, depth = grid.x[-1] - grid.x[0], grid.z[-1]
    if depth < 1000:
        yield "Model", f"{length:.0f} by {depth:.0f} m"
    else:
        yield "Model", f"{length / 1000:.1f} by {depth / 1000:.1f} km"
