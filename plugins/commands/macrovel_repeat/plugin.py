"""Registers the command ``repeat``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli import Folder, summarise
from macrovel.hooks import Command, hookimpl


class Repeat(Command):
    name = "repeat"
    summary = "Repeat a run from its record, perhaps with other options or a selection."
    flags = "selection options threads scheduler force quiet"

    def run(
        self,
        record: Annotated[Path, typer.Argument(metavar="RUN.json")],
        out: Folder,
        **shared: Any,
    ) -> None:
        summarise(macrovel.repeat(record, out, **shared).record, out, shared)


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Repeat()]
