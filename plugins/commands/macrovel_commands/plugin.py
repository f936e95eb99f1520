"""Registers ``compare``, ``info``, ``convert``, ``repeat``, ``demo`` and ``simulate``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli import (
    WORK,
    Folder,
    Json,
    Start,
    print_table,
    show,
    show_file,
    show_verdict,
    summarise,
)
from macrovel.hooks import Command, hookimpl
from macrovel_commands import standard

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
    summary = "Write a model in another form, or take an image or horizons to time or to depth."
    flags = (
        "units model output.velocity output.resample output.crop_x output.crop_z output.crop_cdp "
        "output.feet output.byte_order output.colour_range output.line_name output.crs "
        "options force"
    )

    def run(
        self,
        source: Annotated[Path, typer.Argument(metavar="MODEL|IMAGE|HORIZONS")],
        out: Annotated[
            Path,
            typer.Option(
                metavar="FILE",
                help="Its suffix: npz, sgy, su, rsf, bin, nc, csv, par, grd, dxf, png or pdf.",
            ),
        ],
        model: Annotated[
            Path | None, typer.Option(metavar="FILE", help="The model for an image or horizons.")
        ] = None,
        to: Annotated[
            str | None, typer.Option(metavar="time|depth", help="Else the other of the two.")
        ] = None,
        **shared: Any,
    ) -> None:
        if model is not None:
            macrovel.stretch(source, model, out, to=to, **shared)  # type: ignore[arg-type]
            show(shared, f"Converted: {out}")
            return
        if to is not None:
            raise macrovel.InputError("--to needs --model; a model goes to time by --velocity")
        grid = macrovel.convert(source, out, **shared)
        if shared.get("options", {}).get("output", {}).get("velocity", "depth") != "depth":
            show(shared, f"Velocities in two-way time: {out}")
            return
        shape, spacing = "{},{}".format(*grid.v.shape), "{:g},{:g}".format(*grid.spacing)
        show(
            shared,
            f"Model: {out}, of shape {shape} and spacing {spacing} m, from x = {grid.x[0]:g} m",
        )


class Compare(Command):
    name = "compare"
    summary = (
        "Run methods side by side, on one input, as a study in TOML, or on the standard suite."
    )
    flags = f"v0 units input model constraints anisotropy imaging {WORK}"

    def run(
        self,
        source: Annotated[
            list[Path], typer.Argument(metavar="standard|SCENARIO|STUDY.toml|INPUT...")
        ],
        out: Folder,
        methods: Annotated[
            str | None, typer.Option(metavar="A,B+C...", help="Else all that fit; + makes a chain.")
        ] = None,
        truth: Annotated[Path | None, typer.Option(metavar="MODEL", help="The true model.")] = None,
        start: Start = None,
        time_limit: Annotated[
            float, typer.Option(metavar="SECONDS", help="For each method or trial.")
        ] = 600.0,
        full: Annotated[
            bool, typer.Option("--full", help="The standard suite in its full size.")
        ] = False,
        as_json: Json = False,
        **shared: Any,
    ) -> None:
        given: Any = source
        if source == [Path(standard.NAME)] and not source[0].is_file():
            given = standard.study(methods, "full" if full else "quick", macrovel.Registry())
            methods = None
        elif full:
            raise macrovel.InputError(f"--full is a size of the suite '{standard.NAME}'")
        rows = macrovel.compare(
            given, out, methods=methods, truth=truth, start=start, time_limit=time_limit, **shared
        )
        if as_json:
            print((out / "compare.json").read_text(encoding="utf-8"), end="")
        elif shared["progress"]:
            from macrovel.pipeline import Study, comparison_table, headlines, study_tables

            if isinstance(rows, Study):
                tables = study_tables(rows)
            else:
                tables = {"Methods": comparison_table(rows, headlines(macrovel.Registry()))}
            for caption, (headings, *cells) in tables.items():
                show(shared, f"{caption}:")
                print_table(headings, cells)
                print()
            show_file(shared, "Report", out / "compare", "report")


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


class Demo(Command):
    name = "demo"
    summary = "Simulate a small line, build its model, and write the report."
    flags = "options threads force quiet"

    def run(self, out: Folder = Path("demo"), **shared: Any) -> None:
        from macrovel.pipeline import require_survey_size

        require_survey_size("demo", shared.get("options"))
        result = macrovel.demo(out, **shared)
        errors = ", ".join(
            f"{name} {error:.2f} %" for name, error in result.record["errors"].items()
        )
        show_file(shared, "Report", out / "report", "report")
        print(f"RMS velocity error against the truth: {errors}")
        show_verdict(shared, result.record)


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
        from macrovel.pipeline import require_survey_size

        require_survey_size(earth, shared.get("options"))
        macrovel.simulate(earth, out, simulator=simulator, **shared)
        show(shared, f"Line: {out}")


@hookimpl
def macrovel_commands() -> list[Command]:
    return [Compare(), Info(), Convert(), Repeat(), Demo(), Simulate()]
