"""Registers the format ``html`` and the built-in figures. matplotlib loads only to draw."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from macrovel import Registry
from macrovel.data import Report
from macrovel.hooks import Figure, Format, hookimpl

_SUMMARIES = {
    "velocity-model": "The velocity model, and its error against a truth",
    "anisotropy": "Eta and delta, and each well beside the model with its mistie",
    "traveltimes": "First arrivals beside the model's times, and their residuals",
    "images": "The images in depth and in time, the angle stacks, and the gathers",
    "profiles": "The standard error, and velocity against depth",
    "trust": "The error in depth, the resolution test, and the grounds for the verdict",
    "sections": "The picks on the stack and the coherence",
    "interpretation": "The steps by which horizons and bodies were found",
    "passes": "What each pass of the migration loop has changed",
    "waveform-fit": "Recorded and simulated traces interleaved, and their time shifts",
    "fit": "Ray coverage, convergence and residuals",
    "comparison": "Models side by side",
    "study": "The mean and spread of each variant of a study",
}
# Each figure's priority, its module, and the commands whose pages show it.
_DRAWN = {
    "velocity-model": (60, "model_figures", ("run", "check")),
    "anisotropy": (58, "anisotropy_figures", ("run", "check", "compare")),
    "traveltimes": (55, "arrival_figures", ("run",)),
    "images": (50, "image_figures", ("run", "check")),
    "profiles": (40, "model_figures", ("run",)),
    "trust": (39, "trust_figures", ("run", "check")),
    "sections": (30, "pick_figures", ("run",)),
    "interpretation": (45, "interpretation_figures", ("run",)),
    "passes": (25, "passes", ("run",)),
    "waveform-fit": (22, "waveform_figures", ("run",)),
    "fit": (20, "pick_figures", ("run",)),
    "comparison": (10, "comparison_figures", ("compare",)),
    "study": (0, "comparison_figures", ("compare",)),
}


class Html(Format):
    name = "html"
    summary = "Reports as one page that needs no other file"
    suffixes = (".html",)
    results = ("report",)

    def write_report(self, path: Path, report: Report, registry: Registry) -> None:
        from macrovel_report.page import write_page

        write_page(path, report, registry)


class _Drawn(Figure):
    """A figure that is drawn by the function of its name in a `module`."""

    def __init__(
        self, name: str, summary: str, priority: int, module: str, commands: tuple[str, ...]
    ) -> None:
        self._module = module
        vars(self).update(name=name, summary=summary, priority=priority, commands=commands)

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        module = import_module(f"macrovel_report.{self._module}")
        return getattr(module, self.name.replace("-", "_"))(report)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Html()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [_Drawn(name, summary, *_DRAWN[name]) for name, summary in _SUMMARIES.items()]
