"""The command line."""

from macrovel.cli.commands import main

__all__ = ["main"]
