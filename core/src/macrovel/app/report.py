"""The reports: each is one HTML page that needs no other file."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from macrovel.app.result import Result
from macrovel.app.terminal import comparison_table, printable
from macrovel.data import Evidence, VelocityGrid
from macrovel.io.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    Panels = Iterator[tuple[str, str, Figure]]

_SHARES = {"waveform_misfit": "Waveform misfit", "cycle_skipped": "Traces cycle-skipped"}


def write_report(path: Path, result: Result, truth: VelocityGrid | None = None) -> None:
    """Write the page for a result."""
    title = f"Velocity model of {Path(result.record['name']).name}"
    _write(path, title, result.record, _facts(result), _panels(result, truth))


def write_check_report(
    path: Path, record: dict[str, Any], grid: VelocityGrid, evidence: dict[str, Evidence]
) -> None:
    """Write the page for a model that was checked."""

    def panels() -> Panels:
        from macrovel.app import figures

        yield from _images(evidence, {})
        yield "Velocity model", "The model that was checked.", figures.model(grid, None)

    facts = [] if record["flatness"] is None else [("Flatness", f"{record['flatness']:.3f}")]
    facts += [(_SHARES[k], f"{100 * v:.0f} %") for k, v in record.items() if k in _SHARES]
    _write(path, f"{record['model']} on {Path(record['name']).name}", record, facts, panels())


def write_comparison(
    path: Path,
    record: dict[str, Any],
    rows: list[dict[str, Any]],
    models: dict[str, VelocityGrid],
    truth: VelocityGrid | None,
) -> None:
    """Write the page for a comparison."""

    def panels() -> Panels:
        from macrovel.app import image_figures

        text = "All are on one colour scale. No ray has passed through the pale parts. "
        text += (
            "The error is shown where it is scored."
            if truth
            else ("There is no true model, so each is shown against the median of them all.")
        )
        yield "Models", text, image_figures.side_by_side(models, truth)

    said = [
        f"{row['method']}: {own[0]}" + f" compare.json has {len(own) - 1} more." * (len(own) > 1)
        for row in rows
        if (own := row["warnings"])
    ]
    record = record | {"warnings": [*record["warnings"], *said]}
    title = f"Methods on {Path(record['name']).name}"
    _write(path, title, record, [], panels() if models else iter([]), comparison_table(rows))


def _write(
    path: Path,
    title: str,
    record: dict[str, Any],
    facts: Iterable[tuple[str, str]],
    panels: Panels,
    rows: Sequence[Sequence[str]] = (),
) -> None:
    from matplotlib import style  # slow to import

    # Importing PyLops beside Devito changes matplotlib's settings.
    with style.context("default"):
        drawn = [(heading, text, _png(figure)) for heading, text, figure in panels]
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("macrovel.app", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
    )
    settings: dict[str, dict[str, tuple[Any, bool]]] = {}
    for origin in ("options", "resolved"):
        for section, values in record[origin].items():
            for name, value in values.items():
                given = record["options"].get(section, {}).get(name) == value
                if value not in (None, []):
                    settings.setdefault(section, {})[name] = (value, not given)
    page = pages.get_template("report.html").render(
        record=record, title=title, facts=list(facts), rows=rows, panels=drawn, settings=settings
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
    figure.savefig(
        buffer, format="png", dpi=110, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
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
    if "median_std_percent" in last:
        yield "Median standard error", f"{last['median_std_percent']:.1f} %"
    for figures in record["figures"].values():
        if "flatness" in figures:
            before = f"{figures['start_flatness']:.2f} → " if "start_flatness" in figures else ""
            yield "Flatness", f"{before}{figures['flatness']:.2f}"
    yield "Surface velocity", f"{grid.v[:, 0].mean():.0f} m/s"
    yield "Model", f"{(grid.x[-1] - grid.x[0]) / 1000:.1f} by {grid.z[-1] / 1000:.1f} km"


def _images(final: dict[str, Evidence], start: dict[str, Evidence]) -> Panels:
    from macrovel.app import image_figures

    for check, found in final.items():
        for name, image in found.images.items():
            before = start[check].images.get(name) if check in start else None
            shown = {"": image} if before is None else {"Start model": before, "Final model": image}
            if image.offsets is None:
                text = "The line migrated to depth."
                yield f"Depth {name}", text, image_figures.images(shown)
            else:
                text = (
                    "Offset grows to the right in each gather. Events are flat where the model is "
                    "right, bend up where it is too slow, and down where it is too fast."
                )
                yield f"Common-image {name}", text, image_figures.gathers(shown)


def _panels(result: Result, truth: VelocityGrid | None) -> Panels:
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
    yield from _images(result.evidence, result.start_evidence)
    if grid.std is not None:
        text = "How far the picks' errors leave the smooth model in doubt. Bias is not in it."
        yield "Uncertainty", text, figures.uncertainty(grid)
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
