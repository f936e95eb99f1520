"""The report: one HTML page that needs no other file."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from macrovel.app.result import Result
from macrovel.app.terminal import printable
from macrovel.data import VelocityGrid
from macrovel.io.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_report(path: Path, result: Result, truth: VelocityGrid | None = None) -> None:
    """Write the page for a result."""
    from matplotlib import style  # slow to import

    # Importing PyLops beside Devito changes matplotlib's settings.
    with style.context("default"):
        panels = [(title, text, _png(figure)) for title, text, figure in _panels(result, truth)]
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("macrovel.app", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
    )
    record = result.record
    settings: dict[str, dict[str, tuple[Any, bool]]] = {}
    for origin in ("options", "resolved"):
        for section, values in record[origin].items():
            for name, value in values.items():
                given = record["options"].get(section, {}).get(name) == value
                settings.setdefault(section, {})[name] = (value, not given)
    page = pages.get_template("report.html").render(
        record=record,
        title=Path(record["name"]).name,
        facts=list(_facts(result)),
        panels=panels,
        settings=settings,
    )
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "unset" if value is None else printable(value)


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    record, grid = result.record, result.velocity
    yield "Method", " → ".join(record["methods"])
    for name, error in record.get("errors", {}).items():
        yield f"Error of {name}", f"{error:.2f} %"
    if result.picks is not None:
        yield "Picks", f"{len(result.picks):,}"
    last = record["figures"][record["methods"][-1]]
    if {"start_residual", "residual"} <= set(last):
        yield "Residual / error", f"{last['start_residual']:.2f} → {last['residual']:.2f}"
    yield "Surface velocity", f"{grid.v[:, 0].mean():.0f} m/s"
    yield "Model", f"{(grid.x[-1] - grid.x[0]) / 1000:.1f} by {grid.z[-1] / 1000:.1f} km"


def _panels(result: Result, truth: VelocityGrid | None) -> Iterator[tuple[str, str, Figure]]:
    from macrovel.app import figures  # matplotlib is slow to import

    grid, inversion, picks = result.velocity, result.inversion, result.picks
    text = "Interval velocity against depth."
    if inversion.reflectors is not None:
        text += " Each bar is one pick's reflector element, at its dip; a dot is a point source."
    if grid.sources is not None:
        text += " Stars are the sources of the passive events."
    if grid.coverage is not None:
        text += " No ray has passed through the pale parts, which only continue the rest."
    yield "Velocity model", text, figures.model(grid, inversion.reflectors)
    if truth is not None:
        text = "The inversion never sees the true model. The error is shown where it is scored."
        yield "Against the truth", text, figures.against_truth(grid, truth, inversion.reflectors)
    text = "At three places" + ("." if grid.coverage is None else ", down to the deepest ray.")
    yield "Profiles", text, figures.profiles(grid, inversion.start)
    if "stack" in result.sections:
        text = "The picks, in red, should follow primary reflections."
        yield "Stack", text, figures.section(result.sections["stack"], picks, signed=True)
    if "coherence" in result.sections:
        text = "Dark where the traces agree along the stacking surface."
        yield "Coherence", text, figures.section(result.sections["coherence"], picks, signed=False)
    if grid.coverage is not None:
        text = "The more rays, the better the model is fixed."
        yield "Ray coverage", text, figures.coverage(grid)
    if len(inversion.history) > 1:
        text = "The robust RMS of the residuals. A dotted line marks the step to the next stage."
        yield "Convergence", text, figures.convergence(inversion)
    if picks is not None and inversion.residuals is not None:
        text = (
            "Bands of one colour are events that the model does not explain, such as multiples. "
            "A cross is a pick whose ray failed. The end bins hold all larger residuals."
        )
        yield "Residuals", text, figures.residuals(inversion, picks)
