"""Progress bars, messages and tables. What users and files supply is never read as markup."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from macrovel.context import Advance
from macrovel.registry import Registry

UNUSABLE = 3
"""The exit code of a command whose files are written, but whose model is unusable."""


def printable(text: object) -> str:
    """Show control characters, and the bytes of undecodable file names, as escapes."""
    unsafe = r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]"
    return re.sub(unsafe, lambda match: ascii(match[0])[1:-1], str(text))


def say(text: object) -> None:
    """Print one line to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def show(shared: dict[str, Any], *lines: str) -> None:
    """Print lines to standard output, unless the command's `shared` flags ask for quiet."""
    for line in lines if shared.get("progress", True) else ():
        print(printable(line))


def show_file(shared: dict[str, Any], label: str, stem: Path, what: str) -> None:
    """Print where a command has put its ``model`` or ``report``."""
    formats = [format for format in Registry().all("format") if what in format.results]
    show(shared, *(f"{label}: {stem}{format.suffixes[0]}" for format in formats[:1]))


def show_verdict(shared: dict[str, Any], record: dict[str, Any]) -> None:
    """Print a record's verdict and its reasons. An unusable one ends the command with a code."""
    show(shared, f"Verdict: {record['verdict']}", *(f"- {reason}" for reason in record["reasons"]))
    if record["verdict"] == "unusable":
        sys.exit(UNUSABLE)


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Advance]:
    """Show a bar on standard error; in a log file it leaves one line when it ends."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description:<24}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


def print_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a table to standard output."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
