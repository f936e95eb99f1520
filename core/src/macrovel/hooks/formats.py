"""The component that reads and writes files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from macrovel.context import Context
from macrovel.errors import InputError
from macrovel.hooks.components import Component

if TYPE_CHECKING:
    import numpy as np

    from macrovel import data
    from macrovel.hooks.seams import Kind
    from macrovel.options import InputOptions, ModelFileOptions, OutputOptions
    from macrovel.registry import Registry


class Format(Component):
    """A file format. Give it `holds`, and only the readers and writers that it has.

    A file is read by the format of the highest `priority` that knows its content, and written by
    that with its suffix. Readers return SI units; `units` is the user's word for the unit of
    lengths that the file leaves open, ``"metres"``, ``"feet"`` or None.

    Attributes
    ----------
    suffixes : tuple of str
        In lower case, the usual one first.
    results : tuple of str
        What a result folder keeps in this format, of ``model``, ``section``, ``image``,
        ``picks``, ``table``, ``shots``, ``index`` and ``report``.
    keeps_arrays : bool
        Its models hold all the arrays of a `VelocityGrid`, and not `v` alone.
    keeps : tuple of str
        Else the names of the arrays that they do hold.
    on_cdps : bool
        A run's model is written at the line's CDPs, like its images, and not on its own columns.
    even : bool
        Its models need evenly spaced columns.
    in_feet : bool
        Its `export` heeds ``output.feet``.

    Examples
    --------
    >>> from pathlib import Path
    >>> macrovel.Registry().get("format", "segy").holds(Path("line.sgy"))
    'line'
    """

    suffixes: ClassVar[tuple[str, ...]] = ()
    results: ClassVar[tuple[str, ...]] = ()
    keeps_arrays: ClassVar[bool] = False
    keeps: ClassVar[tuple[str, ...]] = ()
    on_cdps: ClassVar[bool] = False
    even: ClassVar[bool] = False
    in_feet: ClassVar[bool] = False

    def holds(self, path: Path) -> str | None:
        """Return ``"line"``, ``"model"`` or ``"table"`` by the content; None if it is foreign."""
        return None

    def files(self, path: Path) -> list[Path]:
        """Return the file, and any other that it refers to."""
        return [path]

    def outputs(self, path: Path, grid: data.VelocityGrid) -> list[Path]:
        """Return the files that `export` writes for a model in depth."""
        return [path]

    def read_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> data.Line:
        """Return the positions of the traces, and a reader of their samples."""
        raise NotImplementedError

    def describe_line(
        self, paths: list[Path], units: str | None, options: InputOptions, context: Context
    ) -> tuple[dict[str, Any], data.Line | None]:
        """Return facts about the files for ``info``, and their line if they make one."""
        line = self.read_line(paths, units, options, context)
        facts = {"traces": len(line), "samples": line.samples, "dt": line.dt}
        return {"format": self.name, **facts, "t_start": line.t_start}, line

    def open_traces(self, path: Path, options: InputOptions, context: Context) -> Any:
        """Return the traces in their stored order, with a length and `read`, in no pass."""
        raise NotImplementedError

    def read_geometry(self, path: Path, unit: float, context: Context) -> dict[str, np.ndarray]:
        """Return the columns of a geometry table in m. Lengths left open are in `unit` m."""
        raise NotImplementedError

    def read_topography(
        self, path: Path, x: np.ndarray, units: str | None, context: Context
    ) -> np.ndarray:
        """Return the ground's elevation at the positions `x` along the line, both in m."""
        raise NotImplementedError

    def read_model(
        self, path: Path, options: ModelFileOptions, frame: data.MapFrame | None, context: Context
    ) -> data.VelocityGrid | None:
        """Return the model, or None to leave the file to the next format. `frame` is a line's."""
        raise NotImplementedError

    def read_picks(
        self, path: Path, kinds: list[Kind], units: str | None, context: Context
    ) -> data.Picks:
        """Return the picks, as whichever of `kinds` they are."""
        raise NotImplementedError

    def read_wells(
        self, path: Path, units: str | None, options: Any, context: Context
    ) -> np.ndarray:
        """Return ``[point, (x, z, v, standard error)]``; `options` are of ``constraints``.

        Two more columns may hold a one-way vertical time and its error, and a seventh the elevation
        from which z counts. What a point lacks is NaN.
        """
        raise NotImplementedError

    def read_sonic(
        self, path: Path, units: str | None, options: Any, context: Context
    ) -> np.ndarray:
        """Return ``[point, (x, z, v)]`` in full detail, if `read_wells` averages a log."""
        raise NotImplementedError

    def read_image(
        self, path: Path, in_time: bool | None, context: Context
    ) -> tuple[data.Section | data.DepthImage, dict[str, np.ndarray]]:
        """Return a time section or a depth image, and its place as the `arrays` of a model.

        With None for `in_time`, the file must say which it is. The place has ``x`` if it can.
        """
        raise NotImplementedError

    def read_horizons(
        self, path: Path, units: str | None, context: Context
    ) -> dict[str, np.ndarray]:
        """Return the columns ``horizon``, ``x`` or ``cdp``, and ``z`` or the two-way time ``t``."""
        raise NotImplementedError

    def read_bodies(self, path: Path, units: str | None, context: Context) -> dict[str, np.ndarray]:
        """Return the columns ``x`` and ``z`` of outlines, and perhaps ``body`` and ``velocity``."""
        raise NotImplementedError

    def read_sea_floor(self, path: Path, units: str | None, context: Context) -> np.ndarray:
        """Return ``[point, (x, z)]`` in order of x."""
        raise NotImplementedError

    def write_model(self, path: Path, grid: data.VelocityGrid, frame: data.MapFrame | None) -> None:
        """Write a model; `frame` puts it on the map."""
        raise NotImplementedError

    def export(self, path: Path, grid: data.VelocityGrid, options: OutputOptions) -> None:
        """Write a model as the options ask. Its own arrays put it on the map."""
        if options.velocity != "depth":
            raise InputError(f"{path}: {self.name} holds no velocities in two-way time")
        self.write_model(path, grid, None)

    def fitted(self, grid: data.VelocityGrid) -> data.VelocityGrid:
        """Return a run's model on a grid that the format can hold."""
        return grid

    def write_section(self, path: Path, section: data.Section, frame: data.MapFrame | None) -> None:
        """Write a time section."""
        raise NotImplementedError

    def write_image(self, path: Path, image: data.DepthImage, frame: data.MapFrame | None) -> None:
        """Write a depth image, or its gathers."""
        raise NotImplementedError

    def write_picks(self, path: Path, picks: data.Picks, extra: Mapping[str, np.ndarray]) -> None:
        """Write picks, with `extra` columns after their own."""
        raise NotImplementedError

    def write_table(self, path: Path, columns: Mapping[str, np.ndarray]) -> None:
        """Write any columns."""
        raise NotImplementedError

    def write_shots(self, path: Path, survey: data.Survey, records: Iterable[np.ndarray]) -> None:
        """Write one ``[receiver, sample]`` record for each shot, as each arrives."""
        raise NotImplementedError

    def write_line(
        self, path: Path, line: data.ConditionedLine, blocks: Iterable[np.ndarray]
    ) -> None:
        """Write a processed line, whose traces arrive in order in blocks ``[trace, sample]``."""
        raise NotImplementedError

    def write_index(self, path: Path, line: data.ConditionedLine) -> None:
        """Write what a viewer needs to find and show any shot of a run's line."""
        raise NotImplementedError

    def write_report(self, path: Path, report: data.Report, registry: Registry) -> None:
        """Write a command's report, with the panels of the registry's figures."""
        raise NotImplementedError
