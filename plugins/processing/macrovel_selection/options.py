"""The options of the section ``selection``."""

import math
import re
from os import PathLike
from typing import Annotated, Any

from pydantic import Field, field_validator

from macrovel.hooks import Options

Range = tuple[float | None, float | None]
Point = tuple[float, float]
Polygon = Annotated[tuple[Point, ...], Field(min_length=3)]

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})?\s*[:,]\s*({_NUMBER})?|({_NUMBER})\s*-\s*({_NUMBER})")
_PAIR = rf"\s*({_NUMBER})\s*:\s*({_NUMBER})\s*"


def shot_ranges(text: str) -> list[tuple[float, float]]:
    """Return the first and last number of each part of ``1-40,45,50-``."""
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)\s*(?:([-:])\s*(\d*))?\s*", part)
        if match is None:
            raise ValueError("write shot numbers and their ranges, as in 1-40,45,50-")
        first = float(match[1])
        last = float(match[3] or math.inf) if match[2] else first
        if last < first:
            raise ValueError(f"the range {part.strip()} must rise")
        ranges.append((first, last))
    return ranges


class SelectionOptions(Options):
    """What is used of the data. Lengths are in m along the line, and times are in s."""

    shots: str | None = Field(None, description="The numbers of the shots to use, as 1-40,45,50-.")
    x_range: Range | None = Field(None, description="The midpoints to use, as FROM:TO in m.")
    offset_range: Range | None = Field(
        None, description="The offsets to use, m; on both sides, unless a limit is negative."
    )
    time_range: Range | None = Field(None, description="The recorded times to use, s.")
    kill: str | None = Field(
        None, description="A table of traces to leave out, by shot, channel, xs or xr."
    )
    mute: tuple[Point, ...] | str | None = Field(
        None, description="A mute in place of the automatic one: OFFSET:TIME,... or a table."
    )
    exclude: str | None = Field(
        None, description="A table of polygons whose picks are left out: polygon, x, t."
    )
    polygons: tuple[Polygon, ...] = Field(
        (), description="More such polygons, each a list of corners [x, t]."
    )
    first_breaks: tuple[tuple[float, float, float], ...] = Field(
        (), description="First breaks set by hand, each [xs, xr, t]; t = 0 leaves the pick out."
    )

    @field_validator("shots", mode="before")
    @classmethod
    def _shots(cls, value: Any) -> Any:
        if value is None:
            return None
        listed = isinstance(value, list | tuple | range)
        text = ",".join(map(str, value)) if listed else str(value)
        shot_ranges(text)
        return text

    @field_validator("x_range", "offset_range", "time_range", mode="before")
    @classmethod
    def _limits(cls, value: Any) -> Any:
        if not isinstance(value, str | int | float):
            return value
        if (match := _RANGE.fullmatch(str(value).strip())) is None:
            raise ValueError("write FROM:TO, and leave out an end that is open")
        return match[1] or match[3], match[2] or match[4]

    @field_validator("x_range", "offset_range", "time_range")
    @classmethod
    def _rising(cls, value: Range | None) -> Range | None:
        low, high = value or (None, None)
        if low is not None and high is not None and low > high:
            raise ValueError("the range must rise")
        return value

    @field_validator("kill", "exclude", "mute", mode="before")
    @classmethod
    def _name(cls, value: Any) -> Any:
        return str(value) if isinstance(value, PathLike) else value

    @field_validator("mute")
    @classmethod
    def _pairs(cls, value: Any) -> Any:
        if value == ():
            raise ValueError("a mute needs an offset and a time")
        if not isinstance(value, str) or not re.fullmatch(r"[-+\d\s.,:eE]+", value):
            return value
        if not re.fullmatch(rf"{_PAIR}(,{_PAIR})*", value):
            raise ValueError("write OFFSET:TIME,OFFSET:TIME in m and s, or name a table")
        return tuple((float(offset), float(time)) for offset, time in re.findall(_PAIR, value))
