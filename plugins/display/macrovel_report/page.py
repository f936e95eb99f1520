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

from macrovel import Registry
from macrovel.cli import printable
from macrovel.data import Report
from macrovel.io import atomic
from macrovel.pipeline import headlines
from macrovel_drawing.sheets import Sheet
from macrovel_report.facts import facts_of, shown

_DPI = 110
_SETTINGS = {
    # A title at a set height spares matplotlib the measuring of everything else on the Axes.
    "axes.titley": 1.0,
    "axes.titlesize": 11,
    # Numbers stand close to their ticks, since the axis labels have set places.
    "ytick.major.pad": 1.5,
    # Fitting letters to pixels is slow, and of no use in a picture that the browser scales.
    "text.hinting": "no_hinting",
}
_STYLE: Any = ["default", _SETTINGS]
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
                    barred = isinstance(panel, Sheet) and panel.has_one_column_of_colours()
                    panels.append((heading, text, _picture(panel), barred))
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
        finalize=lambda own: own if isinstance(own, Markup) else without_folders(shown(own)),
    )
    page = pages.get_template("report.html").render(
        record=record,
        title=_TITLES.get(report.command, "Velocity model of {name}").format_map(record),
        advice=_VERDICTS.get(record.get("verdict", "")),
        warnings=[own for own in record["warnings"] if own not in record.get("reasons", ())],
        facts=list(facts_of(report, headlines(registry))),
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
