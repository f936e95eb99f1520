"""The errors that macrovel reports to its user as one message."""

import difflib
from collections.abc import Iterable


class MacrovelError(Exception):
    """Something that the user can put right; the command line prints it and exits with 2."""


class InputError(MacrovelError, ValueError):
    """A file, option or argument cannot be used. The message names it and the cause.

    Examples
    --------
    >>> try:
    ...     macrovel.read_picks("absent.csv")
    ... except macrovel.InputError as error:
    ...     print(error)
    absent.csv: ...
    """


class ReadError(InputError):
    """A line's samples cannot be read. No stage may take that for a property of the data."""


class RowError(InputError):
    """One cell of a table is wrong.

    Parameters
    ----------
    index : int
        The row of data, counted from zero.
    column, cause : str
    """

    def __init__(self, index: int, column: str, cause: str) -> None:
        super().__init__(f"pick {index + 1}, column {column}: {cause}")
        self.index, self.column, self.cause = index, column, cause


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence with the choice nearest to a mistyped name, or with all of them."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(name, known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "None is installed."
