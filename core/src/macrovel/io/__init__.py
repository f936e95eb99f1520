"""Reading and writing lines, pick tables, models and sections."""

from macrovel.io.lines import read_line
from macrovel.io.models import read_model, write_model
from macrovel.io.picks import read_picks, write_picks
from macrovel.io.segy_output import write_section, write_shots

__all__ = [
    "read_line",
    "read_model",
    "read_picks",
    "write_model",
    "write_picks",
    "write_section",
    "write_shots",
]
