"""A run's input files, and the picks that each method needs from them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.app.job import Job
from macrovel.conditioning import condition
from macrovel.data import ConditionedLine, Line, MapFrame, Picking, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.io import read_line, read_model, read_picks
from macrovel.io.constraints import read_constraints
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.lines import as_paths
from macrovel.io.models import is_model, model_files
from macrovel.io.text import is_text

Source = PathLike | Sequence[PathLike] | Line | Picks
ModelSource = PathLike | VelocityGrid | None

FAMILIES = {"wavefronts": ["wavefronts"], "slopes": ["slopes"], "both": ["wavefronts", "slopes"]}
_DEFAULT_PICKERS = {"wavefronts": "crs", "slopes": "slopes"}
_DEFAULT_METHODS = {"wavefronts": "focusing", "slopes": "cdr", "both": "joint"}
_PLENTY = {"wavefronts": 100, "slopes": 500}
_FEWEST_SHOTS = 5
_CALLED = {
    "wavefronts": "wavefront picks",
    "slopes": "slope picks",
    "both": "wavefront and slope picks",
    "line": "a prestack line",
}


def files_of(source: Source) -> list[Path]:
    """Return the files among a source."""
    return [] if isinstance(source, Line | Picks) else [Path(path) for path in as_paths(source)]


def side_files(job: Job, *models: ModelSource) -> list[Path]:
    """Return the files of these models, and those that the options name."""
    known, reading = job.options("constraints"), job.options("input")
    tables = [known.wells, known.water_depth, reading.geometry]
    paths = [Path(model) for model in models if not isinstance(model, VelocityGrid | None)]
    files = [file for path in paths for file in model_files(path)]
    return files + [Path(table) for table in tables if isinstance(table, str)]


def load_model(model: ModelSource, job: Job, frame: MapFrame | None = None) -> VelocityGrid | None:
    """Read a model, if it is a file. `frame` is that of the line which it belongs to."""
    if isinstance(model, VelocityGrid | None):
        return model
    return read_model(model, **job.options("model").model_dump(), frame=frame, context=job.context)


def require_overlap(model: VelocityGrid, x: np.ndarray, called: str) -> None:
    """Refuse a model that lies elsewhere than the data's positions `x`."""
    left, right = model.x[[0, -1]]
    if x.max() < left or x.min() > right:
        raise InputError(
            f"the data lie from x = {x.min():.0f} to {x.max():.0f} m, but {called} "
            f"from {left:.0f} to {right:.0f} m"
        )


class Inputs:
    """A line, pick tables, or both. Picks that are missing are made from the line, once."""

    def __init__(self, source: Source, units: Units | None, job: Job) -> None:
        self._job = job
        self.files = files_of(source)
        self.line = source if isinstance(source, Line) else None
        self.pickings = {source.family: Picking(source)} if isinstance(source, Picks) else {}
        with job.stage("read"):
            job.context.constraints = read_constraints(
                job.options("constraints"), units, job.context
            )
            self._read(units)
        tables = ", ".join(map(str, self.files)) or "the picks"
        self.name = tables if self.line is None else self.line.name
        self.frame = MapFrame() if self.line is None else self.line.frame

    def _read(self, units: Units | None) -> None:
        traces = []
        for path in self.files:
            if is_model(path):
                raise InputError(f"{path}: is a model or an archive, not a line or a pick table")
            if not is_text(path):
                traces.append(path)
                continue
            picks = read_picks(path, units=units, context=self._job.context)
            if picks.family in self.pickings:
                raise InputError(f"{path}: a second table of {_CALLED[picks.family]}; join them")
            self.pickings[picks.family] = Picking(picks)
        if traces:
            settings = self._job.options("input").model_dump()
            self.line = read_line(traces, units=units, context=self._job.context, **settings)

    @cached_property
    def conditioned(self) -> ConditionedLine:
        """The line as pickers, checks and waveform methods take it."""
        if self.line is None:
            raise InputError(f"{self.name}: a line is needed, not a pick table")
        with naming(self.name), self._job.stage("conditioning"):
            return condition(self.line, self._job.options("conditioning"), self._job.context)

    def default_method(self) -> Any:
        """Return the method that the leaderboard puts first for such inputs, if it is installed."""
        if len(self.pickings) == 2 and self._installed("method", "takes", "both"):
            family = "both"
        elif self.pickings:
            family = min(self.pickings, key=lambda own: not self._installed("method", "takes", own))
        elif not self._installed("picker", "gives", "wavefronts"):
            family = "slopes"
        elif not self._installed("method", "takes", "wavefronts"):
            family = "slopes" if self._installed("method", "takes", "slopes") else "wavefronts"
        elif not self._suits_slopes():
            family = "wavefronts"
        elif self._installed("method", "takes", "both") and self._plenty("wavefronts"):
            family = "both"
        else:
            family = "slopes"
        return self._preferred("method", "takes", family, _DEFAULT_METHODS[family])

    def _suits_slopes(self) -> bool:
        """A slant stack's small window needs more offsets and fold than the CRS surface."""
        line = self.conditioned
        return bool(
            self._installed("picker", "gives", "slopes")
            and self._installed("method", "takes", "slopes")
            and np.ptp(np.abs(line.line.offset)) >= 4 * (self._job.context.v0 or 2000) * line.period
            and self._plenty("slopes")
        )

    def _plenty(self, family: str) -> bool:
        """Whether the line gives enough picks of a family. If not, they are forgotten."""
        with suppress(InputError):
            if len(self.picks(family)) >= _PLENTY[family]:
                return True
        self.pickings.pop(family, None)
        if (picker := _DEFAULT_PICKERS[family]) not in self._job.sections:
            self._job.used.pop(picker, None)  # or a repeat of the run would find them unused
        self._job.context.assume(f"The line gives few {_CALLED[family]}, so they are not used.")
        return False

    def feeds(self, method: Any) -> bool:
        """Whether a method's data are here, or can be picked."""
        return self.line is not None or set(FAMILIES.get(method.takes, [""])) <= set(self.pickings)

    def require(self, method: Any) -> None:
        """Refuse a method that these inputs cannot feed, before any work is done."""
        if not self.feeds(method):
            given = " and ".join(_CALLED[family] for family in self.pickings)
            raise InputError(
                f"{self.name}: {method.name} needs {_CALLED[method.takes]}, not {given}"
            )

    def data_for(self, method: Any) -> Any:
        """Return the line or the picks that a method takes."""
        self.require(method)
        if method.takes == "line":
            return self.conditioned
        picks = tuple(self.picks(family) for family in FAMILIES[method.takes])
        return picks if len(picks) > 1 else picks[0]

    def picks(self, family: str) -> Picks:
        """Return the picks of a family."""
        if family not in self.pickings:
            assert self.line is not None
            if (shots := self.line.shot_positions.size) < _FEWEST_SHOTS:
                raise InputError(f"{self.name}: {shots} shots are too few for a tomography")
            self.pick(self._preferred("picker", "gives", family, _DEFAULT_PICKERS[family]))
        return self.pickings[family].picks

    def pick(self, picker: Any) -> Picking:
        """Run a picker on the conditioned line."""
        job = self._job
        if self.line is None:
            raise InputError(f"{self.name}: {picker.name} needs a line, not a pick table")
        line, options = self.conditioned, job.options(picker.name)
        with naming(self.name):
            picking = job.kept(picker.name, lambda: picker.pick(line, options, job.context))
            if not len(picking.picks):
                raise InputError(f"{picker.name} found no coherent event to pick")
        self.pickings[picker.gives] = picking
        return picking

    def _installed(self, kind: str, verb: str, family: str) -> list[Any]:
        components = (self._job.registry.get(kind, name) for name in self._job.registry.names(kind))
        return [component for component in components if getattr(component, verb) == family]

    def _preferred(self, kind: str, verb: str, family: str, default: str) -> Any:
        if not (fitting := self._installed(kind, verb, family)):
            raise InputError(f"{self.name}: no installed {kind} {verb} {_CALLED[family]}")
        return min(fitting, key=lambda component: component.name != default)
