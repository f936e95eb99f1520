"""Registers the command ``compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli.flags import WORK, Folder, Json, Start
from macrovel.hooks import Command, hookimpl
from macrovel.terminal import print_table, show_file

REQUIRES_API = 2


class Compare(Command):
    name = "compare"
    summary = "Run methods side by side, on the same picks and start model."
    flags = f"v0 units input model constraints {WORK}"

    def run(
        self,
        source: Annotated[list[Path], typer.Argument(metavar="SCENARIO|INPUT...")],
        out: Folder,
        methods: Annotated[
            str | None, typer.Option(metavar="A,B+C...", help="Else all that fit; + makes a chain.")
        ] = None,
        truth: Annotated[Path | None, typer.Option(metavar="MODEL", help="The true model.")] = None,
        start: Start = None,
        time_limit: Annotated[
            float, typer.Option(metavar="SECONDS", help="For each method.")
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
            from macrovel.pipeline.checking import headlines
            from macrovel_comparison.table import comparison_table

            headings, *cells = comparison_table(rows, headlines(macrovel.Registry()))
            print_table(headings, cells)
            show_file(shared, "Report", out / "compare", "report")


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Compare()]
