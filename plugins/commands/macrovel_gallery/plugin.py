"""Registers the command ``reproduce``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from macrovel import InputError
from macrovel.cli import show
from macrovel.errors import suggest
from macrovel.hooks import Command, hookimpl
from macrovel_gallery.catalogue import EXPERIMENTS

_ALL = "all"


class Reproduce(Command):
    name = "reproduce"
    summary = "Rerun an experiment of the papers, or list them."
    flags = "threads force quiet"

    def run(
        self,
        name: Annotated[
            str | None, typer.Argument(metavar="[NAME|all]", help="Without one, they are listed.")
        ] = None,
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="For its page, figure and numbers.")
        ] = None,
        quick: Annotated[
            bool, typer.Option("--quick", help="A small form that takes seconds.")
        ] = False,
        model: Annotated[
            Path | None, typer.Option(metavar="FILE", help="The paper's model, if you have it.")
        ] = None,
        **shared: Any,
    ) -> None:
        if name is None:
            for own, entry in EXPERIMENTS.items():
                print(f"{own:24} {entry.title}")
            return
        if name not in (*EXPERIMENTS, _ALL):
            raise InputError(f"there is no experiment '{name}'. {suggest(name, EXPERIMENTS)}")
        if out is None:
            raise InputError("give --out, the folder for the page and the figure")
        names = list(EXPERIMENTS) if name == _ALL else [name]
        if model is not None and not any(EXPERIMENTS[own].takes_model for own in names):
            raise InputError(f"{name} builds its own earth, and takes no --model")
        from macrovel_gallery.pages import reproduce, require_free

        for own in names:
            require_free(own, out, shared.get("force", False))
        for own in names:
            found = reproduce(own, out, quick=quick, model=model, threads=shared.get("threads"))
            agreed = sum(claim.agrees for claim in found.claims)
            show(shared, f"{out / own}.md: {agreed} of {len(found.claims)} claims are borne out")


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Reproduce()]
