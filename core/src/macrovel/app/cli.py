"""The command line. Each command imports what it needs, so that the light ones answer at once."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.app.flags import with_flags
from macrovel.app.terminal import comparison_table, print_table, printable, say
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
Start = Annotated[Path | None, typer.Option(metavar="MODEL", help="The start model.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
_WORK = "options threads scheduler force quiet"


def _print(shared: dict[str, Any], *lines: str) -> None:
    for line in lines if shared.get("progress", True) else ():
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
@with_flags("options threads force quiet")
def demo(out: Folder = Path("demo"), **shared: Any) -> None:
    """Simulate a small line, build its model, and write the report."""
    result = macrovel.demo(out, **shared)
    errors = ", ".join(f"{name} {error:.2f} %" for name, error in result.record["errors"].items())
    _print(shared, f"Report: {out / 'report.html'}")
    print(f"RMS velocity error against the truth: {errors}")


@app.command()
@with_flags("v0 units input model options")
def info(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    as_json: Json = False,
    **shared: Any,
) -> None:
    """Show what a line, pick table or model holds, and what reading it assumes."""
    facts = macrovel.info(files, **shared)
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
    _print(shared, *notes)


@app.command()
@with_flags(f"v0 units input {_WORK}")
def pick(
    picker: Annotated[str, typer.Argument(metavar="PICKER")],
    line: Annotated[list[Path], typer.Argument(metavar="LINE...")],
    out: Annotated[Path, typer.Option(metavar="PICKS.csv", help="Sections are written beside it.")],
    **shared: Any,
) -> None:
    """Pick a line."""
    _print(shared, f"{len(macrovel.pick(picker, line, out, **shared).picks)} picks: {out}")


@app.command()
@with_flags(f"v0 units input model constraints {_WORK}")
def run(
    source: Annotated[list[Path], typer.Argument(metavar="INPUT...")],
    out: Folder,
    method: Annotated[
        str | None, typer.Option(metavar="A[,B...]", help="A method, or a chain of them.")
    ] = None,
    start: Start = None,
    **shared: Any,
) -> None:
    """Build a depth velocity model from a line or a pick table."""
    _summarise(macrovel.run(source, out, method=method, start=start, **shared).record, out, shared)


@app.command()
@with_flags("threads scheduler force quiet")
def repeat(
    record: Annotated[Path, typer.Argument(metavar="RUN.json")], out: Folder, **shared: Any
) -> None:
    """Repeat a run from its record."""
    _summarise(macrovel.repeat(record, out, **shared).record, out, shared)


def _summarise(record: dict[str, Any], out: Path, shared: dict[str, Any]) -> None:
    for name, own in record["figures"].items():
        if {"start_residual", "residual"} <= set(own):
            change = f"from {own['start_residual']:.2f} to {own['residual']:.2f}"
            _print(shared, f"{name}: residuals went {change} times the picks' errors")
        if {"start_flatness", "flatness"} <= set(own):
            change = f"from {own['start_flatness']:.2f} to {own['flatness']:.2f}"
            _print(shared, f"{name}: the gathers' flatness went {change}")
    _print(shared, f"Model: {out / 'velocity.npz'}", f"Report: {out / 'report.html'}")


@app.command()
@with_flags(f"v0 units input model {_WORK}")
def check(
    line: Annotated[list[Path], typer.Argument(metavar="LINE...")],
    model: Annotated[Path, typer.Option("--model", metavar="MODEL", help="The model to test.")],
    out: Folder,
    also: Annotated[
        str | None,
        typer.Option(metavar="CHECK[,...]", help="Such as 'waveforms': can FWI start here?"),
    ] = None,
    **shared: Any,
) -> None:
    """Test any model against a line: depth image, gathers and their flatness."""
    for found in macrovel.check(line, model, out, also=also or (), **shared).values():
        _print(shared, *(f"{name}: {value:.3f}" for name, value in found.figures.items()))
    _print(shared, f"Report: {out / 'check.html'}")


@app.command()
@with_flags(f"v0 units input model constraints {_WORK}")
def compare(
    source: Annotated[list[Path], typer.Argument(metavar="SCENARIO|INPUT...")],
    out: Folder,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B+C...", help="Else all that fit; + makes a chain.")
    ] = None,
    truth: Annotated[Path | None, typer.Option(metavar="MODEL", help="The true model.")] = None,
    start: Start = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each method.")] = 600.0,
    as_json: Json = False,
    **shared: Any,
) -> None:
    """Run methods side by side, on the same picks and start model."""
    rows = macrovel.compare(
        source, out, methods=methods, truth=truth, start=start, time_limit=time_limit, **shared
    )
    if as_json:
        print((out / "compare.json").read_text(encoding="utf-8"), end="")
    elif shared["progress"]:
        headings, *cells = comparison_table(rows)
        print_table(headings, cells)
        _print(shared, f"Report: {out / 'compare.html'}")


@app.command()
@with_flags(f"model {_WORK}")
def simulate(
    earth: Annotated[str, typer.Argument(metavar="SCENARIO|MODEL")],
    out: Annotated[Path, typer.Option(metavar="LINE.sgy", help="A scenario's truth is beside it.")],
    simulator: Annotated[str, typer.Option(metavar="NAME", help="The simulator.")] = "acoustic",
    **shared: Any,
) -> None:
    """Simulate a line. The options of 'survey' set its geometry and wavelet."""
    macrovel.simulate(earth, out, simulator=simulator, **shared)
    _print(shared, f"Line: {out}")


@app.command()
@with_flags("model options force")
def convert(
    model: Annotated[Path, typer.Argument(metavar="MODEL")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .npz, .sgy, .su, .rsf or .bin file.")
    ],
    **shared: Any,
) -> None:
    """Write a model in another format."""
    grid = macrovel.convert(model, out, **shared)
    shape, spacing = "{},{}".format(*grid.v.shape), "{:g},{:g}".format(*grid.spacing)
    _print(
        shared, f"Model: {out}, of shape {shape} and spacing {spacing} m, from x = {grid.x[0]:g} m"
    )


@plugins.callback(invoke_without_command=True)
def _plugins(context: typer.Context) -> None:
    """List the installed plugins, write a new one, or check one."""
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
def list_options(name: Name) -> None:
    """List the options of a plugin, or of a section such as 'input' or 'survey'."""
    from macrovel.app.settings import describe

    print_table(["option", "default", ""], describe(name, macrovel.Registry()))


@plugins.command("new")
def new_plugin(
    name: Name,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Else the folder NAME.")] = None,
) -> None:
    """Write an installable plugin with a small method, and its tests."""
    import shlex

    from macrovel.app.scaffold import write_plugin

    write_plugin(name, folder := out or Path(name), macrovel.Registry())
    install = f"    pip install --editable {shlex.quote(str(folder.absolute()))}"
    _print({}, f"Wrote {folder}. Next:", install, f"    macrovel plugins check {name}")


@plugins.command("check")
def check_plugin(name: Name, as_json: Json = False) -> None:
    """Run the conformance kit on a method. The exit code is 1 if it fails."""
    method = macrovel.Registry().get("method", name)
    from macrovel.app.job import start_job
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
        except MemoryError:
            say("error: the machine's memory is used up; try a coarser grid, or fewer threads")
            sys.exit(2)
