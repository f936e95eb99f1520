"""Reading and writing files in the installed formats, and what a format needs for that."""

from macrovel.io.files import atomic, leading_bytes, naming
from macrovel.io.reading import format_of, read_line, read_model, read_picks
from macrovel.io.text import is_text, read_text
from macrovel.io.writing import write_model, write_picks, write_section, write_shots

__all__ = [
    "atomic",
    "format_of",
    "is_text",
    "leading_bytes",
    "naming",
    "read_line",
    "read_model",
    "read_picks",
    "read_text",
    "write_model",
    "write_picks",
    "write_section",
    "write_shots",
]
