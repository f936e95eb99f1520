"""A run's input files, and the picks that each method needs from them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from macrovel.app.job import Job
from macrovel.conditioning import condition
from macrovel.data import ConditionedLine, Line, MapFrame, Picking, Picks
from macrovel.errors import InputError
from macrovel.io import read_line, read_picks
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.lines import as_paths
from macrovel.io.models import is_archive
from macrovel.io.text import is_text

Source = PathLike | Sequence[PathLike] | Line | Picks

_DEFAULT_PICKERS = {"wavefronts": "crs", "slopes": "slopes"}
_DEFAULT_METHODS = {"wavefronts": "focusing", "slopes": "cdr"}
_FEWEST_SHOTS = 5
_CALLED = {"wavefronts": "wavefront picks", "slopes": "slope picks", "line": "a prestack line"}


def files_of(source: Source) -> list[Path]:
    """Return the files among a source."""
    return [] if isinstance(source, Line | Picks) else [Path(path) for path in as_paths(source)]


class Inputs:
    """A line, pick tables, or both. Picks that are missing are made from the line, once."""

    def __init__(self, source: Source, units: Units | None, job: Job) -> None:
        self._job = job
        self._conditioned: ConditionedLine | None = None
        self.files = files_of(source)
        self.line = source if isinstance(source, Line) else None
        self.pickings = {source.family: Picking(source)} if isinstance(source, Picks) else {}
        with job.stage("read"):
            self._read(units)
        tables = ", ".join(map(str, self.files)) or "the picks"
        self.name = tables if self.line is None else self.line.name
        self.frame = MapFrame() if self.line is None else self.line.frame

    def _read(self, units: Units | None) -> None:
        traces = []
        for path in self.files:
            if is_archive(path):
                raise InputError(f"{path}: is a model or an archive, not a line or a pick table")
            if not is_text(path):
                traces.append(path)
                continue
            picks = read_picks(path, units=units, context=self._job.context)
            if picks.family in self.pickings:
                raise InputError(f"{path}: a second table of {_CALLED[picks.family]}; join them")
            self.pickings[picks.family] = Picking(picks)
        if traces:
            self.line = read_line(traces, units=units, context=self._job.context)

    def default_method(self) -> Any:
        """Return the best installed method for these inputs."""
        family = next(iter(self.pickings), "wavefronts")
        return self._preferred("method", "takes", family, _DEFAULT_METHODS[family])

    def require(self, method: Any) -> None:
        """Refuse a method that these inputs cannot feed, before any work is done."""
        if method.takes not in self.pickings and self.line is None:
            given = " and ".join(_CALLED[family] for family in self.pickings)
            needed = _CALLED[method.takes]
            raise InputError(f"{self.name}: {method.name} needs {needed}, not {given}")

    def data_for(self, method: Any) -> Any:
        """Return the line or the picks that a method takes."""
        self.require(method)
        family = method.takes
        if family == "line":
            return self.line
        if family not in self.pickings:
            assert self.line is not None
            if (shots := len(set(self.line.source_x.round()))) < _FEWEST_SHOTS:
                raise InputError(f"{self.name}: {shots} shots are too few for a tomography")
            self.pick(self._preferred("picker", "gives", family, _DEFAULT_PICKERS[family]))
        return self.pickings[family].picks

    def pick(self, picker: Any) -> Picking:
        """Condition the line and run a picker on it."""
        job = self._job
        if self.line is None:
            raise InputError(f"{self.name}: {picker.name} needs a line, not a pick table")
        with naming(self.line.name):
            if self._conditioned is None:
                with job.stage("conditioning"):
                    options = job.options("conditioning")
                    self._conditioned = condition(self.line, options, job.context)
            with job.stage(picker.name):
                picking = picker.pick(self._conditioned, job.options(picker.name), job.context)
            if not len(picking.picks):
                raise InputError(f"{picker.name} found no coherent event to pick")
        self.pickings[picker.gives] = picking
        return picking

    def _preferred(self, kind: str, verb: str, family: str, default: str) -> Any:
        registry = self._job.registry
        installed = [registry.get(kind, name) for name in registry.names(kind)]
        fitting = [component for component in installed if getattr(component, verb) == family]
        if not fitting:
            raise InputError(f"{self.name}: no installed {kind} {verb} {_CALLED[family]}")
        return min(fitting, key=lambda component: component.name != default)
