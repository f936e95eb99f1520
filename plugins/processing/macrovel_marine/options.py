"""The options that the marine processors share."""

from pydantic import Field

from macrovel.hooks import Options


class MarineOptions(Options):
    """The options of the section ``sea``. Those left at None are chosen from the data."""

    present: bool | None = Field(None, description="Whether the line was recorded at sea.")
    ghosts: bool | None = Field(
        None, description="Undo the ghosts; else only if their notch cuts into the band."
    )
    radon: bool | None = Field(
        None, description="Radon demultiple; else only if slow events are left after SRME."
    )
