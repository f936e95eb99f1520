"""Writing a file in the installed format that its suffix names."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from macrovel.data import MapFrame, Picks, Section, VelocityGrid
from macrovel.errors import InputError
from macrovel.hooks import Format
from macrovel.io.files import PathLike
from macrovel.io.reading import has
from macrovel.registry import Registry

if TYPE_CHECKING:
    from macrovel.data.survey import Survey


def result_formats(what: str, registry: Registry) -> list[Format]:
    """Return the formats in which results keep a ``model``, ``picks`` or the like."""
    return [format for format in registry.all("format") if what in format.results]


def writer_of(path: PathLike, what: str, registry: Registry | None = None) -> Format:
    """Return the format of a file's suffix. All but a model may have any name."""
    registry = registry or Registry()
    able = [format for format in registry.all("format") if has(format, f"write_{what}")]
    named = [format for format in able if Path(path).suffix.lower() in format.suffixes]
    if found := named or ([] if what == "model" else result_formats(what, registry)):
        return found[0]
    if not able:
        raise InputError(f"{path}: no installed format can write the {what}")
    suffixes = ", ".join(format.suffixes[0] for format in able)
    raise InputError(f"{path}: a {what}'s name must end in one of {suffixes}")


def write_model(path: PathLike, grid: VelocityGrid, *, frame: MapFrame | None = None) -> None:
    """Write a model in the format of its suffix.

    Parameters
    ----------
    path : path
    grid : VelocityGrid
    frame : MapFrame, optional
        It puts the model on the map.

    Examples
    --------
    >>> macrovel.io.write_model("copy.nc", macrovel.read_model("model.npz"))
    >>> macrovel.read_model("copy.nc").error(macrovel.read_model("model.npz")) < 1e-4
    True
    """
    writer_of(path, "model").write_model(Path(path), grid, frame)


def write_picks(
    path: PathLike, picks: Picks, extra: Mapping[str, np.ndarray] | None = None
) -> None:
    """Write a pick table in SI units.

    Parameters
    ----------
    path : path
    picks : Picks
    extra : mapping of str to array, optional
        Columns of numbers, to follow the picks' own.

    Examples
    --------
    >>> macrovel.io.write_picks("some.csv", macrovel.read_picks("picks.csv")[:20])
    >>> len(macrovel.read_picks("some.csv"))
    20
    """
    writer_of(path, "picks").write_picks(Path(path), picks, extra or {})


def write_section(path: PathLike, section: Section, *, frame: MapFrame | None = None) -> None:
    """Write a time section.

    Parameters
    ----------
    path : path
    section : Section
    frame : MapFrame, optional
        It puts the section on the map.
    """
    writer_of(path, "section").write_section(Path(path), section, frame)


def write_shots(path: PathLike, survey: "Survey", records: Iterable[np.ndarray]) -> None:
    """Write a simulated line, each shot as it arrives.

    Parameters
    ----------
    path : path
    survey : Survey
    records : iterable of array
        One ``[receiver, sample]`` record for each shot.
    """
    writer_of(path, "shots").write_shots(Path(path), survey, records)
