"""A run's input files, and the picks that each method needs from them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.data import ConditionedLine, Line, MapFrame, Picking, Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.interfaces import Model
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.reading import format_of, read_line, read_model, read_picks
from macrovel.pipeline.ground import frame_of, surface_of
from macrovel.pipeline.job import Job
from macrovel.pipeline.processing import chosen_processors, process

Source = PathLike | Line | Picks | Sequence[PathLike | Line | Picks]
ModelSource = PathLike | VelocityGrid | Model | None


class NothingPickedError(InputError):
    """A picker has found no event, or the line has too few shots for it."""


def parts_of(source: Source) -> list[Any]:
    """Return the files, lines and pick tables of a source."""
    parts = [source] if isinstance(source, str | OsPath | Line | Picks) else list(source)
    if not parts:
        raise InputError("no input file was given")
    return parts


def files_of(source: Source) -> list[Path]:
    """Return the files among a source."""
    return [Path(part) for part in parts_of(source) if not isinstance(part, Line | Picks)]


def side_files(job: Job, *models: ModelSource) -> list[Path]:
    """Return the files of these models, and those that the options name."""
    paths = [Path(model) for model in models if isinstance(model, str | OsPath)]
    files = [file for path in paths for file in format_of(path, job.registry).files(path)]
    for own in [*job.registry.all("prior"), *job.registry.all("selector")]:
        files += own.files(job.options_of(own))
    given = job.options("input")
    tables = [Path(table) for table in (given.geometry, given.topography) if table]
    return files + [file for own in tables for file in format_of(own, job.registry).files(own)]


def load_model(model: ModelSource, job: Job, frame: MapFrame | None = None) -> VelocityGrid | None:
    """Read a model, if it is a file. `frame` is that of the line which it belongs to."""
    if isinstance(model, VelocityGrid | None):
        return model
    if isinstance(model, Model):
        return model.grid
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
    """A line, pick tables, or both. Picks that are missing are made from the line, once.

    `given` names the kinds of the tables, and `pickings` holds those and all that were picked.
    """

    def __init__(self, source: Source, units: Units | None, job: Job) -> None:
        self.job, self.files = job, files_of(source)
        self.line: Line | None = None
        self.pickings: dict[str, Picking] = {}
        self._migrated: set[str] = set()
        with job.stage("read"):
            self._read_constraints(units)
            self._read(parts_of(source), units)
        self.given = list(self.pickings)
        self._as_recorded = [k for k in self.given if job.registry.get("data", k).as_recorded]
        job.context.surface = surface_of([picking.picks for picking in self.pickings.values()])
        tables = ", ".join(map(str, self.files)) or "the picks"
        self.name = tables if self.line is None else self.line.name
        self.frame = MapFrame() if self.line is None else self.line.frame
        if self.line is None:
            surface = job.context.surface
            x = np.concatenate([own.picks.stations for own in self.pickings.values()], None)
            self._place_constraints(x, surface.datum if surface else None)

    def _place_constraints(self, x: np.ndarray, datum: float | None) -> None:
        context = self.job.context
        for prior in self.job.registry.all("prior"):
            context.constraints = prior.placed(context.constraints, x, datum, context)

    def _read_constraints(self, units: Units | None) -> None:
        job, context = self.job, self.job.context
        for prior in job.registry.all("prior"):
            if (known := prior.read(job.options_of(prior), units, context)) is not None:
                context.constraints, context.v0 = known, context.v0 or known.v0
                return

    def _read(self, parts: list[Any], units: Units | None) -> None:
        context, traces = self.job.context, []
        lines = [part for part in parts if isinstance(part, Line)]
        for part in parts:
            if isinstance(part, Picks):
                self._add(part, "the picks")
        for path in self.files:
            content = format_of(path, self.job.registry).holds(path)
            if content == "model":
                raise InputError(f"{path}: is a model or an archive, not a line or a pick table")
            if content == "table":
                self._add(read_picks(path, units=units, context=context), path)
            else:
                traces.append(path)
        if traces:
            settings = self.job.options("input").model_dump()
            lines.append(read_line(traces, units=units, context=context, **settings))
        elif self.job.options("input").topography or self.job.options("input").geometry:
            context.warn("--topography and --geometry apply to a line's files, and are not used.")
        if len(lines) > 1:
            raise InputError(f"{lines[0].name}: a run takes one line, not {len(lines)}")
        self.line = lines[0] if lines else None
        for kind, picking in self.pickings.items():
            own = self.job.registry.get("data", kind).beside(picking.picks, self.line)
            self.pickings[kind] = Picking(self._selected("given", own))
        self.line = None if self.line is None else self._selected("given", self.line)

    def _selected(self, verb: str, data: Any) -> Any:
        """Return data as each selector leaves what was ``given``, ``picked`` or ``processed``."""
        for selector in self.job.registry.all("selector"):
            data = getattr(selector, verb)(data, self.job.options_of(selector), self.job.context)
        return data

    def _add(self, picks: Picks, origin: object) -> None:
        if (kind := self.kind_of(picks)) in self.pickings:
            raise InputError(f"{origin}: a second table of {self.called([kind])}; join them")
        self.pickings[kind] = Picking(picks)

    def kind_of(self, picks: Picks) -> str:
        """Return the installed kind of a table, or of the nearest class that it derives from."""
        for cls in type(picks).__mro__:
            if (family := getattr(cls, "family", "")) in self.job.registry.names("data"):
                return family
        raise InputError(f"{type(picks).__name__} is no installed kind of data; register its Kind")

    def besides(self, picks: Picks | None) -> dict[str, Picks]:
        """Return the tables of other kinds than `picks`, by kind."""
        own = None if picks is None else self.kind_of(picks)
        return {kind: picking.picks for kind, picking in self.pickings.items() if kind != own}

    def called(self, kinds: Sequence[str]) -> str:
        """Return kinds of data in words."""
        if list(kinds) == [LINE]:
            return "a prestack line"
        return " and ".join(self.job.registry.get("data", kind).called or kind for kind in kinds)

    @cached_property
    def processors(self) -> list[Any]:
        """Those that the options ask for, in order."""
        return chosen_processors(self.job.options("processing"), self.job.registry)

    @cached_property
    def conditioned(self) -> ConditionedLine:
        """The line as pickers, checks and waveform methods take it."""
        job = self.job
        if self.line is None:
            raise InputError(f"{self.name}: a line is needed, not a pick table")
        with naming(self.name), job.stage("conditioning"):
            facts = {kind: self.pickings[kind].picks for kind in self._as_recorded}
            edited = partial(self._selected, "picked")
            line = process(self.line, self.processors, job.options_of, job.context, facts, edited)
            line = self._selected("processed", line)
        context = job.context
        context.surface = line.surface or context.surface
        context.longest_offset = None if self.line.passive else float(abs(self.line.offset).max())
        context.amend, context.period = line.amend or context.amend, line.period
        self.frame = frame_of(line)
        for prior in job.registry.all("prior"):
            context.constraints = prior.with_line(
                context.constraints, line, job.options_of(prior), context
            )
        self._place_constraints(np.append(self.line.shot_x, self.line.receiver_x), self.frame.datum)
        return line

    def processed(self) -> ConditionedLine | None:
        """Return `conditioned`, or None if there is no line or its processing is refused."""
        with suppress(InputError):
            return self.conditioned
        return None

    def is_shifted(self, method: Any) -> bool:
        """Whether a method takes the processed line, or picks whose times are those on it."""
        kinds = kinds_taken(method)
        return any(k == LINE or not self.job.registry.get("data", k).as_recorded for k in kinds)

    def further_terms(self, method: Any) -> list[Any]:
        """Return the misfits of what was recorded or picked beside a method's own data."""
        job, line = self.job, self.processed()
        tables = (
            [self.pickings[kind].picks for kind in self._as_recorded]
            if line is None
            else line.picks
        )
        terms = []
        for picks in tables if self.is_shifted(method) and method.on_relief else ():
            takers = [m for m in job.registry.all("method") if m.takes == self.kind_of(picks)]
            for taker in takers[:1]:
                terms.append(taker.misfit_term(picks, job.options(taker.name), job.context))
        return [term for term in terms if term is not None]

    def through_processors(self, verb: str, model: VelocityGrid) -> VelocityGrid:
        """Return a model as each processor has ``stripped`` or ``restored`` it."""
        if (line := self.processed()) is not None:
            for processor in self.processors:
                model = getattr(processor, verb)(model, line)
        return model

    def picker_for(self, kind: str) -> Any:
        """Return the installed picker of the highest priority for a kind of data, or None."""
        return next((own for own in self.job.registry.all("picker") if own.gives == kind), None)

    def feeds(self, method: Any) -> bool:
        """Whether a method's data are here, or can be picked."""
        missing = set(kinds_taken(method)) - set(self.pickings)
        can_pick = all(kind == LINE or self.picker_for(kind) for kind in missing)
        return not missing or (self.line is not None and can_pick)

    def require(self, method: Any) -> None:
        """Refuse a method that these inputs cannot feed, before any work is done."""
        if not self.feeds(method):
            lack = f"not {self.called(self.given)}"
            lack = lack if self.line is None else "which no installed picker gives"
            needs = self.called(kinds_taken(method))
            raise InputError(f"{self.name}: {method.name} needs {needs}, {lack}")

    def data_for(self, method: Any, number: int = 0) -> Any:
        """Return the line or the picks that a method takes, as the `number`-th of its chain."""
        self.require(method)
        kinds = kinds_taken(method)
        data = tuple(self.conditioned if k == LINE else self.picks(k, number) for k in kinds)
        return data[0] if len(data) == 1 and isinstance(method.takes, str) else data

    def picks(self, kind: str, number: int = 0) -> Picks:
        """Return the picks of a kind. Those from gathers are made again in the present model."""
        if kind not in self.pickings or kind in self._migrated:
            picker = self.picker_for(kind)
            if self.line is not None and (n := self.line.shot_positions.size) < picker.fewest_shots:
                raise NothingPickedError(
                    f"{self.name}: {n} shots are too few for a tomography, which needs "
                    f"{picker.fewest_shots}; give all of the line's files to one run"
                )
            self.pick(picker, number)
        return self.pickings[kind].picks

    def pick(
        self, picker: Any, number: int = 0, migrated: Callable[[], ConditionedLine] | None = None
    ) -> Picking:
        """Run a picker on the conditioned line. `migrated` may give gathers that are at hand."""
        job = self.job
        if self.line is None:
            raise InputError(f"{self.name}: {picker.name} needs a line, not a pick table")
        line, options = self.conditioned, job.options(picker.name)

        def work() -> Picking:
            own = line
            if picker.needs_gathers:
                own = self.migrated(picker) if migrated is None else migrated()
            picking = picker.pick(own, options, job.context)
            for processor in self.processors:
                picking = replace(picking, picks=processor.screen(picking.picks, own, job.context))
            return replace(picking, picks=self._selected("picked", picking.picks))

        with naming(self.name):
            picking = job.kept(picker.name, work, number)
        if not len(picking.picks):
            raise NothingPickedError(f"{self.name}: {picker.name} found no coherent event to pick")
        if picker.needs_gathers:
            self._migrated.add(picker.gives)
        self.keep(picker.gives, picking)
        return picking

    def keep(self, kind: str, picking: Picking) -> None:
        """Replace the picks of a kind. Sections that the new ones lack, such as a stack, stay."""
        earlier = self.pickings[kind].sections if kind in self.pickings else {}
        self.pickings[kind] = replace(picking, sections=earlier | picking.sections)

    def migrated(self, picker: Any) -> ConditionedLine:
        """Return the line with its gathers in the present model."""
        job, line = self.job, self.conditioned
        if (model := job.context.start) is None:
            raise InputError(f"{picker.name} needs a model: give --start, or a method before it")
        if not (imagers := job.registry.all("imager")):
            raise InputError(f"{picker.name} needs gathers, but no imager is installed")
        for processor in self.processors:
            line = processor.under(model, line)
        gathers = imagers[0].gathers(line, model, job.options_of(imagers[0]), job.context)
        return replace(line, gathers=gathers)
