"""Registers the command ``warm-up``."""

from typing import Annotated, Any

import typer

from macrovel.hooks import Command, hookimpl
from macrovel.terminal import show

REQUIRES_API = 2


class WarmUp(Command):
    name = "warm-up"
    summary = "Compile the kernels now, so that the first run is as quick as later ones."
    flags = "threads quiet"

    def run(
        self,
        beside_a_run: Annotated[bool, typer.Option("--beside-a-run", hidden=True)] = False,
        **shared: Any,
    ) -> None:
        from macrovel.kernels import cache_folder
        from macrovel_warm_up.warming import warm_up

        skipped = warm_up(shared.get("threads"), beside_a_run=beside_a_run)
        notes = [f"Not compiled: {name}: {cause}" for name, cause in skipped.items()]
        show(shared, *notes, f"Kernels: {cache_folder()}")


@hookimpl
def macrovel_commands() -> list[Command]:
    return [WarmUp()]
