"""The commands. Each imports what it needs, so that the light ones answer at once."""

import functools
import json
import signal
import sys
import warnings
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

import macrovel
from macrovel.cli.flags import EXPORTS, WORK, Command, Folder, Json, Name, Start, with_flags
from macrovel.errors import MacrovelError
from macrovel.registry import Registry
from macrovel.terminal import print_table, say, show, show_file, show_verdict

_STYLE: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
    "context_settings": {"help_option_names": ["-h", "--help"]},
}
Lines = Annotated[list[Path], typer.Argument(metavar="LINE...")]


def _version(asked: bool) -> None:
    if asked:
        print(f"macrovel {macrovel.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Depth velocity models from 2-D prestack seismic lines, with no hand picking."""


def _screened(command: Command, registry: Registry) -> Command:
    """Let the formats refuse an input by its size before the solvers' imports, which are slow."""

    @functools.wraps(command)
    def screened(**given: Any) -> None:
        from macrovel.io.reading import formats_of

        lists = [value for value in given.values() if isinstance(value, list)]
        for file in chain.from_iterable(lists):
            if isinstance(file, Path) and file.is_file() and file.stat().st_size:
                next(formats_of(file, registry), None)
        command(**given)

    return screened


@with_flags(f"v0 units input {WORK}")
def pick(
    picker: Annotated[str, typer.Argument(metavar="PICKER")],
    line: Lines,
    out: Annotated[Path, typer.Option(metavar="PICKS", help="Sections are written beside it.")],
    **shared: Any,
) -> None:
    """Pick a line."""
    show(shared, f"{len(macrovel.pick(picker, line, out, **shared).picks)} picks: {out}")


@with_flags(f"v0 units input model constraints interpretation anisotropy imaging {EXPORTS} {WORK}")
def run(
    source: Annotated[list[Path], typer.Argument(metavar="INPUT...")],
    out: Folder,
    method: Annotated[
        str | None, typer.Option(metavar="A[,B...]", help="A method, or a chain of them.")
    ] = None,
    then: Annotated[
        str | None, typer.Option(metavar="A[,B...]", help="Methods that follow, such as fwi.")
    ] = None,
    start: Start = None,
    **shared: Any,
) -> None:
    """Build a depth velocity model from a line or a pick table."""
    result = macrovel.run(source, out, method=method, then=then, start=start, **shared)
    summarise(result.record, out, shared)


def summarise(record: dict[str, Any], out: Path, shared: dict[str, Any]) -> None:
    """Print how a run has changed its figures, where its files are, and its verdict."""
    from macrovel.pipeline.checking import headlines

    sentences = {key: f"the {key} went {{}}" for key in headlines(Registry())}
    sentences["waveform_misfit"] = "the unexplained share of shots that it never saw went {}"
    sentences["residual"] = "residuals went {} times the picks' errors"
    for name, own in record["figures"].items():
        for key, sentence in sentences.items():
            if own.get(key) is not None and own.get(f"start_{key}") is not None:
                change = f"from {own[f'start_{key}']:.2f} to {own[key]:.2f}"
                show(shared, f"{name}: {sentence.format(change)}")
    show_file(shared, "Model", out / "velocity", "model")
    show_file(shared, "Report", out / "report", "report")
    show_verdict(shared, record)


@with_flags(f"v0 units input model anisotropy.kind imaging {WORK}")
def check(
    line: Lines,
    model: Annotated[Path, typer.Option("--model", metavar="MODEL", help="The model to test.")],
    out: Folder,
    also: Annotated[
        str | None, typer.Option(metavar="CHECK[,...]", help="Checks that run only on request.")
    ] = None,
    **shared: Any,
) -> None:
    """Test any model against a line, with the installed checks."""
    checked = macrovel.check(line, model, out, also=also or (), **shared)
    for found in checked.values():
        show(shared, *(f"{name}: {value:.3f}" for name, value in found.figures.items()))
    show_file(shared, "Report", out / "check", "report")
    show_verdict(shared, checked.record)


@with_flags("threads quiet")
def warm_up(
    beside_a_run: Annotated[bool, typer.Option("--beside-a-run", hidden=True)] = False,
    **shared: Any,
) -> None:
    """Compile the kernels now, so that the first run is as quick as later ones."""
    from macrovel.kernels import cache_folder
    from macrovel.pipeline.warm_up import warm_up

    skipped = warm_up(shared.get("threads"), beside_a_run=beside_a_run)
    notes = [f"Not compiled: {name}: {cause}" for name, cause in skipped.items()]
    show(shared, *notes, f"Kernels: {cache_folder()}")


def _plugins(context: typer.Context) -> None:
    """List the installed plugins, write a new one, or check one."""
    if context.invoked_subcommand is None:
        list_plugins()


def list_plugins(as_json: Json = False) -> None:
    """List every method, picker, kind of data, format, processor and other component."""
    rows = Registry().rows()
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    cells = [(r["name"], r["kind"], r["status"], r["reason"] or r["summary"]) for r in rows]
    print_table(["name", "kind", "status", ""], cells)


def list_options(name: Name) -> None:
    """List the options of a plugin, or of a section such as 'input' or 'survey'."""
    from macrovel.sections import describe

    print_table(["option", "default", ""], describe(name, Registry()))


def build(registry: Registry) -> Any:
    """Return the command line, with core's commands and then those of the plugins."""
    top, plugins = typer.Typer(no_args_is_help=True, **_STYLE), typer.Typer(**_STYLE)
    top.callback()(_top)
    plugins.callback(invoke_without_command=True)(_plugins)
    top.add_typer(plugins, name="plugins")
    for function in (run, pick, check, warm_up):
        top.command()(_screened(function, registry))
    plugins.command("list")(list_plugins)
    plugins.command("options")(list_options)
    for command in registry.all("command"):
        try:
            function, trial = with_flags(command.flags)(command.run), typer.Typer()
            trial.command()(function)
            typer.main.get_command(trial)
        except Exception as error:  # one plugin's signature must not stop all commands
            say(f"warning: the command '{command.name}' is broken: {error}")
            continue
        group = plugins if command.group == "plugins" else top
        group.command(command.name, help=command.summary)(_screened(function, registry))
    return typer.main.get_command(top)


class _Ended(BaseException):
    """A signal unwinds the command as Ctrl-C does, so that drafts go and finished stages stay."""


def _end(number: int, _: object) -> None:
    raise _Ended(number)


def main() -> None:
    """Run the command line. What the user can put right is one message and exit code 2."""
    for number in [signal.SIGTERM] if sys.platform == "win32" else [signal.SIGTERM, signal.SIGHUP]:
        if signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(number, _end)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            build(Registry())(prog_name="macrovel")
        except MacrovelError as error:
            notes = " ".join(getattr(error, "__notes__", ()))
            say(f"error: {str(error).rstrip('.')}. {notes}" if notes else f"error: {error}")
            sys.exit(2)
        except _Ended as ended:
            sys.exit(128 + ended.args[0])
        except MemoryError:
            say("error: the machine's memory is used up; try a coarser grid, or fewer threads")
            sys.exit(2)
