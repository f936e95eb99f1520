"""Registers the command ``compare``, and the figure of a study."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli import WORK, Folder, Json, Start, print_table, show_file
from macrovel.data import Report
from macrovel.hooks import Command, Figure, hookimpl


class Compare(Command):
    name = "compare"
    summary = "Run methods side by side, on one input or as the study in a TOML file."
    flags = f"v0 units input model constraints anisotropy imaging {WORK}"

    def run(
        self,
        source: Annotated[list[Path], typer.Argument(metavar="SCENARIO|STUDY.toml|INPUT...")],
        out: Folder,
        methods: Annotated[
            str | None, typer.Option(metavar="A,B+C...", help="Else all that fit; + makes a chain.")
        ] = None,
        truth: Annotated[Path | None, typer.Option(metavar="MODEL", help="The true model.")] = None,
        start: Start = None,
        time_limit: Annotated[
            float, typer.Option(metavar="SECONDS", help="For each method or trial.")
        ] = 600.0,
        as_json: Json = False,
        **shared: Any,
    ) -> None:
        rows = macrovel.compare(
            source, out, methods=methods, truth=truth, start=start, time_limit=time_limit, **shared
        )
        if as_json:
            print((out / "compare.json").read_text(encoding="utf-8"), end="")
        elif shared["progress"]:
            from macrovel.pipeline import Study, comparison_table, headlines, study_tables

            if isinstance(rows, Study):
                tables = study_tables(rows.summary, rows.ranking)
            else:
                tables = [comparison_table(rows, headlines(macrovel.Registry()))]
            for headings, *cells in tables:
                print_table(headings, cells)
                print()
            show_file(shared, "Report", out / "compare", "report")


class StudyFigure(Figure):
    name = "study"
    summary = "The mean and spread of each variant of a study"
    commands = ("compare",)

    def panels(self, report: Report) -> Iterable[tuple[str, str, Any]]:
        from macrovel_drawing.studies import panels

        return panels(report.record.get("summary", []))


@hookimpl
def macrovel_figures() -> list[Figure]:
    return [StudyFigure()]


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Compare()]
