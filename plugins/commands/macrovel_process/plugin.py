"""Registers the command ``process``, and the figures of its page."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from macrovel.cli import show
from macrovel.data import Report
from macrovel.hooks import Command, Figure, hookimpl


class Process(Command):
    name = "process"
    summary = "Write a line as the pickers see it, with its statics and a page of shot records."
    flags = "v0 units input constraints options threads scheduler force quiet"

    def run(
        self,
        line: Annotated[list[Path], typer.Argument(metavar="LINE...")],
        out: Annotated[Path, typer.Option(metavar="FILE", help="The processed line, a .sgy file.")],
        **shared: Any,
    ) -> None:
        from macrovel_process.processing import process

        files = process(line, out, **shared).files
        show(shared, *(f"{what.capitalize()}: {path}" for what, path in files.items()))


class Processing(Figure):
    name = "processed-shots"
    summary = "Shot records before and after processing, what each step took out, and the statics"
    commands = ("process",)

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_process.figures import panels

        return () if report.line is None else panels(report.line)


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Process()]


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [Processing()]
