"""Registers the commands ``demo`` and ``simulate``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli import WORK, Folder, show, show_file, show_verdict
from macrovel.hooks import Command, hookimpl


class Demo(Command):
    name = "demo"
    summary = "Simulate a small line, build its model, and write the report."
    flags = "options threads force quiet"

    def run(self, out: Folder = Path("demo"), **shared: Any) -> None:
        result = macrovel.demo(out, **shared)
        errors = ", ".join(
            f"{name} {error:.2f} %" for name, error in result.record["errors"].items()
        )
        show_file(shared, "Report", out / "report", "report")
        show_verdict(shared, result.record)
        print(f"RMS velocity error against the truth: {errors}")


class Simulate(Command):
    name = "simulate"
    summary = "Simulate a line. The options of 'survey' set its geometry and wavelet."
    flags = f"model anisotropy.kind {WORK}"

    def run(
        self,
        earth: Annotated[str, typer.Argument(metavar="SCENARIO|MODEL")],
        out: Annotated[
            Path, typer.Option(metavar="LINE.sgy", help="A scenario's truth is beside it.")
        ],
        simulator: Annotated[
            str | None, typer.Option(metavar="NAME", help="Else acoustic.")
        ] = None,
        **shared: Any,
    ) -> None:
        macrovel.simulate(earth, out, simulator=simulator, **shared)
        show(shared, f"Line: {out}")


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Demo(), Simulate()]
