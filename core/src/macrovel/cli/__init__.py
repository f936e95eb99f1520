"""The command line, and what a command needs to take arguments and to print."""

from macrovel.cli.commands import main, summarise
from macrovel.cli.flags import WORK, Folder, Json, Name, Start
from macrovel.terminal import print_table, printable, say, show, show_file, show_verdict

__all__ = [
    "WORK",
    "Folder",
    "Json",
    "Name",
    "Start",
    "main",
    "print_table",
    "printable",
    "say",
    "show",
    "show_file",
    "show_verdict",
    "summarise",
]
