"""The options that the marine processors share."""

from pydantic import Field

from macrovel.hooks import Options


class MarineOptions(Options):
    """The options of the section ``sea``. Those left at None are chosen from the data."""

    present: bool | None = Field(None, description="Whether the line was recorded at sea.")
