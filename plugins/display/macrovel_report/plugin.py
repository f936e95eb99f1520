"""Registers the format ``html`` and the built-in figures. matplotlib loads only to draw."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from macrovel import Registry
from macrovel.data import Report
from macrovel.hooks import Figure, Format, hookimpl


class Html(Format):
    name = "html"
    summary = "Reports as one page that needs no other file"
    suffixes = (".html",)
    results = ("report",)

    def write_report(self, path: Path, report: Report, registry: Registry) -> None:
        from macrovel_report.page import write_page

        write_page(path, report, registry)


class _Drawn(Figure):
    """A figure that is drawn by the function of its name in `panels`."""

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        return getattr(import_module("macrovel_report.panels"), self.name.replace("-", "_"))(report)


class Model(_Drawn):
    name = "velocity-model"
    summary = "The velocity model, and its error against a truth"
    priority = 60
    commands = ("run", "check")


class Anisotropy(Figure):
    name = "anisotropy"
    summary = "Eta and delta, and each well beside the model with its mistie"
    priority = 58
    commands = ("run", "check", "compare")

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_report.anisotropy_figures import anisotropy

        return anisotropy(report)


class Images(_Drawn):
    name = "images"
    summary = "Depth images and common-image gathers"
    priority = 50
    commands = ("run", "check")


class Traveltimes(_Drawn):
    name = "traveltimes"
    summary = "First arrivals beside the model's times, and their residuals"
    priority = 55


class Profiles(_Drawn):
    name = "profiles"
    summary = "The standard error, and velocity against depth"
    priority = 40


class Trust(Figure):
    name = "trust"
    summary = "The error in depth, the resolution test, and the grounds for the verdict"
    priority = 39
    commands = ("run", "check")

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_report.trust_figures import trust

        return trust(report)


class Sections(_Drawn):
    name = "sections"
    summary = "The picks on the stack and the coherence"
    priority = 30


class Passes(Figure):
    name = "passes"
    summary = "What each pass of the migration loop has changed"
    priority = 25

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_report.passes import passes

        return passes(report)


class Fit(_Drawn):
    name = "fit"
    summary = "Ray coverage, convergence and residuals"
    priority = 20


class Comparison(_Drawn):
    name = "comparison"
    summary = "Models side by side"
    priority = 10
    commands = ("compare",)


@hookimpl
def macrovel_formats() -> list[Format]:
    return [Html()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [
        Model(),
        Anisotropy(),
        Images(),
        Traveltimes(),
        Profiles(),
        Trust(),
        Sections(),
        Passes(),
        Fit(),
        Comparison(),
    ]
