"""Registers the commands ``info`` and ``convert``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli import Json, print_table, show
from macrovel.hooks import Command, hookimpl

_UNITS = {"dt": "s", "t_start": "s", "v_range": "m/s", "cdp_range": "", "channels_range": ""}
_UNITS |= {"datum": "m", "replacement_velocity": "m/s", "epsilon_range": "", "delta_range": ""}


def _shown(name: str, value: Any) -> str:
    if value is None:
        return "unknown"
    parts = value if isinstance(value, list) else [value]
    words = [f"{part:.7g}" if isinstance(part, float) else str(part) for part in parts]
    unit = _UNITS.get(name, "m" if name.endswith(("_range", "_offset", "_spacing")) else "")
    return f"{(' to ' if name.endswith('_range') else ', ').join(words)} {unit}"


class Info(Command):
    name = "info"
    summary = "Show what a line, pick table or model holds, and what reading it assumes."
    flags = "v0 units input model options"

    def run(
        self,
        files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
        as_json: Json = False,
        **shared: Any,
    ) -> None:
        facts = macrovel.info(files, **shared)
        if as_json:
            print(json.dumps(facts, indent=2))
            return
        notes = [f"note: {message}" for message in facts.pop("assumptions")]
        notes += [f"warning: {message}" for message in facts.pop("warnings")]
        print_table(["", ""], [(name, _shown(name, value)) for name, value in facts.items()])
        show(shared, *notes)


class Convert(Command):
    name = "convert"
    summary = "Write a model in another format, in two-way time, or as a figure."
    flags = "units model output.velocity output.byte_order output.colour_range options force"

    def run(
        self,
        model: Annotated[Path, typer.Argument(metavar="MODEL")],
        out: Annotated[
            Path,
            typer.Option(
                metavar="FILE", help="Its suffix: npz, sgy, su, rsf, bin, nc, csv, par, png or pdf."
            ),
        ],
        **shared: Any,
    ) -> None:
        grid = macrovel.convert(model, out, **shared)
        if shared.get("options", {}).get("output", {}).get("velocity", "depth") != "depth":
            show(shared, f"Velocities in two-way time: {out}")
            return
        shape, spacing = "{},{}".format(*grid.v.shape), "{:g},{:g}".format(*grid.spacing)
        show(
            shared,
            f"Model: {out}, of shape {shape} and spacing {spacing} m, from x = {grid.x[0]:g} m",
        )


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Info(), Convert()]
