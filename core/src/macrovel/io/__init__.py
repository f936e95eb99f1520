"""Reading and writing files in the installed formats, and what a format needs for that."""

from macrovel.io.files import FOOT, PathLike, Units, atomic, leading_bytes, length_unit, naming
from macrovel.io.reading import (
    format_of,
    formats_of,
    has,
    line_format,
    read_line,
    read_model,
    read_picks,
)
from macrovel.io.text import is_text, read_text
from macrovel.io.writing import (
    result_formats,
    write_model,
    write_picks,
    write_section,
    write_shots,
    writer_of,
)

__all__ = [
    "FOOT",
    "PathLike",
    "Units",
    "atomic",
    "format_of",
    "formats_of",
    "has",
    "is_text",
    "leading_bytes",
    "length_unit",
    "line_format",
    "naming",
    "read_line",
    "read_model",
    "read_picks",
    "read_text",
    "result_formats",
    "write_model",
    "write_picks",
    "write_section",
    "write_shots",
    "writer_of",
]
