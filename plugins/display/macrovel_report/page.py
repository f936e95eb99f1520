"""A report as one HTML page that needs no other file."""

import base64
import gc
import io
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure

from macrovel import Registry, Result
from macrovel.cli import printable
from macrovel.data import Report
from macrovel.io import atomic

_DPI = 110
# A title at a set height spares matplotlib the measuring of everything else on the Axes.
# Numbers stand close to their ticks, since the axis labels have set places.
_STYLE: Any = ["default", {"axes.titley": 1.0, "axes.titlesize": 11, "ytick.major.pad": 1.5}]
_VERDICTS = {
    "good": "No check has found a fault.",
    "doubtful": "Use it with care, for these reasons.",
    "unusable": "Do not use it, for these reasons.",
}
_TITLES = {
    "process": "Processing of {name}",
    "check": "{model} on {name}",
    "compare": "Methods on {name}",
    "qc": "Quality control of {name}",
    "failed": "Failed run on {name}",
}


def write_page(path: Path, report: Report, registry: Registry) -> None:
    """Write the page, with the panels of every figure that belongs to its command."""
    panels, failures = [], []
    # Importing PyLops beside Devito changes matplotlib's settings.
    with _old_objects_spared(), style.context(_STYLE):
        for figure in registry.all("figure"):
            if report.command not in figure.commands:
                continue
            try:
                for heading, text, panel in figure.panels(report):
                    panels.append((heading, text, _picture(panel)))
            except Exception as error:  # a plugin's picture must not cost the user the result
                failures.append(f"The figure {figure.name} failed: {type(error).__name__}: {error}")
                logging.getLogger(__name__).warning(printable(failures[-1]))
    record = dict(report.record)
    record["warnings"] = [*record["warnings"], *failures]
    without_folders = _shortener(record)
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("macrovel_report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda own: own if isinstance(own, Markup) else without_folders(_shown(own)),
    )
    labels = {
        key: label for check in registry.all("check") for key, label in check.headlines.items()
    }
    page = pages.get_template("report.html").render(
        record=record,
        title=_TITLES.get(report.command, "Velocity model of {name}").format_map(record),
        advice=_VERDICTS.get(record.get("verdict", "")),
        warnings=[own for own in record["warnings"] if own not in record.get("reasons", ())],
        facts=list(_facts(report.result, labels) if report.result else _checked(record, labels)),
        rows=report.table,
        panels=panels,
        settings=_settings(record),
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _picture(figure: Any) -> Markup:
    """Return a figure as a PNG in base64."""
    buffer = io.BytesIO()
    # The usual compression takes far longer, and makes pictures of traces little smaller.
    quick = {"pil_kwargs": {"compress_level": 1}} if isinstance(figure, Figure) else {}
    figure.savefig(buffer, format="png", dpi=_DPI, **quick)
    return Markup(base64.b64encode(buffer.getvalue()).decode())


@contextmanager
def _old_objects_spared() -> Iterator[None]:
    """Keep the collector off numba's many objects, which matplotlib's garbage makes it walk."""
    if gc.get_freeze_count():  # the program does that itself
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _shortener(record: dict[str, Any]) -> Callable[[str], str]:
    """Return a function that takes the folders off the names of a record's files in any text."""
    paths = [Path(printable(file["path"])) for file in record["inputs"]]
    paths += [] if paths else [Path(printable(record["name"]))]
    # A message may spell any tail of a file's full path.
    tails = {Path(*path.parts[k:-1]) for path in paths for k in range(len(path.parts) - 1)}
    if not tails:
        return str
    folders = sorted((str(tail / "_")[:-1] for tail in tails), key=len, reverse=True)
    names = "|".join(re.escape(name) for name in {path.name for path in paths})
    pattern = re.compile(f"(?:{'|'.join(map(re.escape, folders))})(?={names})")
    return lambda text: pattern.sub("", text)


def _settings(record: dict[str, Any]) -> dict[str, dict[str, tuple[Any, bool]]]:
    """Return each option's value by section, and whether it was chosen from the data."""
    settings: dict[str, dict[str, tuple[Any, bool]]] = {}
    for origin in ("options", "resolved"):
        for section, values in record[origin].items():
            for name, value in values.items():
                given = record["options"].get(section, {}).get(name) == value
                if value not in (None, []) and section != "wells":  # which has its own panel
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


def _checked(record: dict[str, Any], labels: dict[str, str]) -> Iterator[tuple[str, str]]:
    for key, label in labels.items():
        if record.get(key) is not None:
            yield label, f"{record[key]:.3f}"
    for key, value in record.get("survey", {}).items():
        if value is not None:
            ends = dict.fromkeys(value) if isinstance(value, list) else [value]
            unit = " m" * key.endswith(("spacing", "elevation_range", "depth_range"))
            label = key.removesuffix("_range").replace("max_", "greatest ").replace("_", " ")
            yield label.capitalize(), " to ".join(map(_shown, ends)) + unit


def _facts(result: Result, labels: dict[str, str]) -> Iterator[tuple[str, str]]:
    record, grid = result.record, result.velocity
    yield "Method", " → ".join(record["methods"])
    for name, error in record.get("errors", {}).items():
        yield f"Error of {name}", f"{error:.2f} %"
    if result.picks is not None:
        unused = len(result.picks) - int(result.picks.used.sum())
        yield (
            "Picks",
            f"{len(result.picks) - unused:,}" + f", and {unused:,} left out" * bool(unused),
        )
    last = record["figures"][record["methods"][-1]]
    if {"start_residual", "residual"} <= set(last):
        yield (
            "Residual / pick's error, start → final",
            f"{last['start_residual']:.2f} → {last['residual']:.2f}",
        )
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
