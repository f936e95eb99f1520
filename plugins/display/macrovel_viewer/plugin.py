"""Registers the command ``view``, and the index through which it finds a run's shots."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from macrovel import InputError
from macrovel.data import ConditionedLine
from macrovel.hooks import Command, Format, hookimpl


class View(Command):
    name = "view"
    summary = "Open a result in the browser, edit its picks, and invert again."

    def run(
        self,
        result: Annotated[Path, typer.Argument(metavar="DIR")],
        port: Annotated[
            int,
            typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1; 0 takes a free one."),
        ] = 0,
    ) -> None:
        if missing := [name for name in ("bokeh", "tomlkit") if find_spec(name) is None]:
            raise InputError(f"view needs {' and '.join(missing)}: pip install 'macrovel[view]'")
        from macrovel_viewer.server import serve

        serve(result, port)


class TraceIndex(Format):
    name = "trace-index"
    summary = "Where a run's shots lie in their files, so that the viewer reads no others"
    suffixes = (".index",)
    results = ("index",)

    def write_index(self, path: Path, line: ConditionedLine) -> None:
        from macrovel_viewer.index import write_index

        write_index(path, line)


@hookimpl
def macrovel_commands() -> list[Command]:
    return [View()]


@hookimpl
def macrovel_formats() -> list[Format]:
    return [TraceIndex()]
