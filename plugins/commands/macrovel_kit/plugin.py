"""Registers the commands ``plugins new`` and ``plugins check``."""

import json
from pathlib import Path
from typing import Annotated

import typer

import macrovel
from macrovel.cli import Json, Name, print_table, show
from macrovel.hooks import Command, hookimpl


class New(Command):
    name = "new"
    summary = "Write an installable plugin with a small method, and its tests."
    group = "plugins"

    def run(
        self,
        name: Name,
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Else the folder NAME.")
        ] = None,
    ) -> None:
        import shlex

        from macrovel_kit.scaffold import write_plugin

        write_plugin(name, folder := out or Path(name), macrovel.Registry())
        install = f"    pip install --editable {shlex.quote(str(folder.absolute()))}"
        show({}, f"Wrote {folder}. Next:", install, f"    macrovel plugins check {name}")


class Check(Command):
    name = "check"
    summary = "Test a method, prior, parametrisation or misfit. It exits with 1 on a failure."
    group = "plugins"

    def run(self, name: Name, as_json: Json = False) -> None:
        registry = macrovel.Registry()
        testable = ("method", "prior", "parametrisation", "misfit")
        kinds = [kind for kind in testable if name in registry.names(kind)]
        method = registry.get(kinds[0] if kinds else "method", name)
        from macrovel.pipeline import start_job
        from macrovel.testing import conformance

        with start_job(None, None, progress=True):
            findings = conformance(method)
        if as_json:
            print(json.dumps([vars(finding) for finding in findings], indent=2))
        else:
            print_table(
                ["", "", ""], [(f.test, "ok" if f.passed else "FAILED", f.detail) for f in findings]
            )
        raise typer.Exit(0 if all(finding.passed for finding in findings) else 1)


@hookimpl
def macrovel_commands() -> list[Command]:
    return [New(), Check()]
