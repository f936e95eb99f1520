"""Reading and writing files in the installed formats, and what a format needs for that."""

from macrovel.io.files import FOOT as FOOT
from macrovel.io.files import PathLike as PathLike
from macrovel.io.files import Units as Units
from macrovel.io.files import atomic, leading_bytes, naming
from macrovel.io.files import length_unit as length_unit
from macrovel.io.reading import (
    format_of,
    read_line,
    read_model,
    read_picks,
)
from macrovel.io.reading import formats_of as formats_of
from macrovel.io.reading import has as has
from macrovel.io.reading import line_format as line_format
from macrovel.io.text import is_text, read_text
from macrovel.io.writing import result_formats as result_formats
from macrovel.io.writing import (
    write_model,
    write_picks,
    write_section,
    write_shots,
)
from macrovel.io.writing import writer_of as writer_of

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
