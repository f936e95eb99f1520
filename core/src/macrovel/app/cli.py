"""The command line. Each command imports what it needs, so that the light ones answer at once."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.app.terminal import print_table, printable, say
from macrovel.errors import MacrovelError

_STYLE: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
    "context_settings": {"help_option_names": ["-h", "--help"]},
}
app = typer.Typer(no_args_is_help=True, **_STYLE)
plugins = typer.Typer(**_STYLE)
app.add_typer(plugins, name="plugins")

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Units = Annotated[
    str | None, typer.Option("--units", metavar="metres|feet", help="Unit of the input's lengths.")
]
Surface = Annotated[
    float | None,
    typer.Option("--v0", metavar="M_PER_S", help="Velocity at the surface; else it is estimated."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME.OPTION=VALUE", help="See 'macrovel plugins options NAME'."),
]
Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE.toml", help="Options, a table a NAME.")
]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", help="Else all cores.")]
Force = Annotated[bool, typer.Option("--force", help="Replace a finished result.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def _shared(
    config: Path | None, assignments: list[str] | None, quiet: bool, **others: Any
) -> dict[str, Any]:
    from macrovel.app.settings import gather

    registry = macrovel.Registry()
    options = gather(config, assignments or [], registry)
    return {"options": options, "registry": registry, "progress": not quiet, **others}


def _print(quiet: bool, *lines: str) -> None:
    for line in () if quiet else lines:
        print(printable(line))


def _version(asked: bool) -> None:
    if asked:
        print(f"macrovel {macrovel.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Depth velocity models from 2-D prestack seismic lines, with no hand picking."""


@app.command()
def demo(
    out: Folder = Path("demo"),
    assignments: Assignments = None,
    config: Config = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a small line, build its model, and write the report."""
    result = macrovel.demo(out, **_shared(config, assignments, quiet, threads=threads, force=force))
    errors = ", ".join(f"{name} {error:.2f} %" for name, error in result.record["errors"].items())
    _print(quiet, f"Report: {out / 'report.html'}")
    print(f"RMS velocity error against the truth: {errors}")


@app.command()
def info(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    as_json: Json = False,
    units: Units = None,
    v0: Surface = None,
) -> None:
    """Show what a line, pick table or model holds, and what reading it assumes."""
    facts = macrovel.info(files, units=units, v0=v0)  # type: ignore[arg-type]
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    units_of = {"dt": "s", "t_start": "s", "v_range": "m/s"}

    def shown(name: str, value: Any) -> str:
        if value is None:
            return "unknown"
        parts = value if isinstance(value, list) else [value]
        joint = " to " if name.endswith("_range") else ", "
        unit = units_of.get(name, "m" if name.endswith(("_range", "_offset")) else "")
        return f"{joint.join(f'{p:.7g}' if isinstance(p, float) else str(p) for p in parts)} {unit}"

    notes = [f"note: {message}" for message in facts.pop("assumptions")]
    notes += [f"warning: {message}" for message in facts.pop("warnings")]
    print_table(["", ""], [(name, shown(name, value)) for name, value in facts.items()])
    _print(False, *notes)


@app.command()
def pick(
    picker: Annotated[str, typer.Argument(metavar="PICKER")],
    line: Annotated[list[Path], typer.Argument(metavar="LINE...")],
    out: Annotated[Path, typer.Option(metavar="PICKS.csv", help="Sections are written beside it.")],
    v0: Surface = None,
    units: Units = None,
    assignments: Assignments = None,
    config: Config = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Pick a line."""
    shared = _shared(config, assignments, quiet, threads=threads, force=force, units=units, v0=v0)
    _print(quiet, f"{len(macrovel.pick(picker, line, out, **shared).picks)} picks: {out}")


@app.command()
def run(
    source: Annotated[list[Path], typer.Argument(metavar="INPUT...")],
    out: Folder,
    method: Annotated[
        str | None, typer.Option(metavar="A[,B...]", help="A method, or a chain of them.")
    ] = None,
    start: Annotated[Path | None, typer.Option(metavar="MODEL", help="The start model.")] = None,
    v0: Surface = None,
    units: Units = None,
    assignments: Assignments = None,
    config: Config = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Build a depth velocity model from a line or a pick table."""
    shared = _shared(config, assignments, quiet, threads=threads, force=force, units=units, v0=v0)
    record = macrovel.run(source, out, method=method, start=start, **shared).record
    lines = [
        f"{name}: residuals went from {figures['start_residual']:.2f} to "
        f"{figures['residual']:.2f} times the picks' errors"
        for name, figures in record["figures"].items()
        if {"start_residual", "residual"} <= set(figures)
    ]
    _print(quiet, *lines, f"Model: {out / 'velocity.npz'}", f"Report: {out / 'report.html'}")


@app.command()
def simulate(
    earth: Annotated[str, typer.Argument(metavar="SCENARIO|MODEL")],
    out: Annotated[Path, typer.Option(metavar="LINE.sgy", help="A scenario's truth is beside it.")],
    simulator: Annotated[str, typer.Option(metavar="NAME", help="The simulator.")] = "acoustic",
    assignments: Assignments = None,
    config: Config = None,
    threads: Threads = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a line. The options of 'survey' set its geometry and wavelet."""
    shared = _shared(config, assignments, quiet, threads=threads, force=force)
    macrovel.simulate(earth, out, simulator=simulator, **shared)
    _print(quiet, f"Line: {out}")


@plugins.callback(invoke_without_command=True)
def _plugins(context: typer.Context) -> None:
    """List the installed plugins, or their options."""
    if context.invoked_subcommand is None:
        list_plugins()


@plugins.command("list")
def list_plugins(as_json: Json = False) -> None:
    """List every method, picker, simulator, scenario and check."""
    rows = macrovel.Registry().rows()
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    cells = [(r["name"], r["kind"], r["status"], r["reason"] or r["summary"]) for r in rows]
    print_table(["name", "kind", "status", ""], cells)


@plugins.command("options")
def list_options(name: Annotated[str, typer.Argument(metavar="NAME")]) -> None:
    """List the options of a plugin, of 'survey' or of 'conditioning'."""
    from macrovel.app.settings import describe

    print_table(["option", "default", ""], describe(name, macrovel.Registry()))


def main() -> None:
    """Run the command line. What the user can put right is one message and exit code 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            app(prog_name="macrovel")
        except MacrovelError as error:
            say(f"error: {error}")
            sys.exit(2)
