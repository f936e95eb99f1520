"""Registers the command ``qc``, and its figures, which a run's report has too."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from macrovel.cli import WORK, Folder, show_file
from macrovel.data import Report
from macrovel.hooks import Command, Figure, hookimpl


class QualityControl(Command):
    name = "qc"
    summary = "Show a line's survey, shots, spectra, semblance and brute stack, with no inversion."
    flags = f"v0 units input model constraints {WORK}"

    def run(
        self,
        line: Annotated[list[Path], typer.Argument(metavar="LINE...")],
        out: Folder,
        model: Annotated[
            Path | None,
            typer.Option("--model", metavar="MODEL", help="A model to draw and to stack with."),
        ] = None,
        **shared: Any,
    ) -> None:
        from macrovel_qc.page import qc

        qc(line, out, model=model, **shared)
        show_file(shared, "Page", out / "qc", "report")


class _OfTheLine(Figure):
    """A figure that the function `panels` of its `module` draws, if the report has a line."""

    commands = ("qc", "run", "failed")
    module: str

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        if (line := report.result.line if report.result else report.line) is None:
            return ()
        return import_module(f"macrovel_qc.{self.module}").panels(line, report)


class Survey(_OfTheLine):
    name = "survey-layout"
    summary = "The map, the stacking chart, the elevations and the fold"
    priority = 16
    module = "survey"


class Shots(_OfTheLine):
    name = "shots-and-spectra"
    summary = "Shots, raw and processed, with the mute and the picks; and their spectra"
    priority = 14
    module = "shots"


class LinearMoveout(_OfTheLine):
    name = "linear-moveout"
    summary = "First arrivals with linear moveout, before and after the geometry is mended"
    priority = 13
    module = "linear_moveout"


class Dispersion(_OfTheLine):
    name = "dispersion"
    summary = "The phase velocity of the surface waves against their frequency"
    priority = 13
    module = "dispersion"


class Stacking(_OfTheLine):
    name = "semblance-and-stack"
    summary = "Semblance panels with the model's RMS velocity, and a brute stack"
    priority = 12
    module = "stacking"


@hookimpl
def macrovel_commands() -> list[Command]:
    return [QualityControl()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [Survey(), Shots(), LinearMoveout(), Dispersion(), Stacking()]
