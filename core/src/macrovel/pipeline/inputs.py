"""A run's inputs: what is read from its files, and what is known when it begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

import numpy as np

from macrovel.context import Context
from macrovel.data import ConditionedLine, Constraints, Line, MapFrame, Picking, Picks, VelocityGrid
from macrovel.data.surface import Surface
from macrovel.errors import InputError
from macrovel.hooks.components import LINE
from macrovel.interfaces import Model
from macrovel.io.files import PathLike, Units, naming
from macrovel.io.reading import format_of, read_line, read_model, read_picks, require_usable
from macrovel.pipeline import priors
from macrovel.pipeline.ground import frame_of, surface_of
from macrovel.pipeline.job import Job
from macrovel.pipeline.processing import chosen_processors, process
from macrovel.pipeline.store import key_of
from macrovel.registry import Registry
from macrovel.setting import Setting

Source = PathLike | Line | Picks | Sequence[PathLike | Line | Picks]
ModelSource = PathLike | VelocityGrid | Model | None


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
    if (interpreter := interpreter_of(job)) is not None:
        files += interpreter.files(job.options_of(interpreter))
    tables = [Path(table) for table in job.options("input").tables().values()]
    return files + [file for own in tables for file in format_of(own, job.registry).files(own)]


def interpreter_of(job: Job) -> Any:
    """Return the installed interpreter of the highest priority, or None."""
    return next(iter(job.registry.all("interpreter")), None)


def load_model(model: ModelSource, job: Job, frame: MapFrame | None = None) -> VelocityGrid | None:
    """Read a model, if it is a file. `frame` is that of the line which it belongs to."""
    if isinstance(model, VelocityGrid | None):
        return model
    if isinstance(model, Model):
        return model.grid
    return read_model(model, **job.options("model").layout(), frame=frame, context=job.context)


def require_overlap(model: VelocityGrid, x: np.ndarray, called: str) -> None:
    """Refuse a model that lies elsewhere than the data's positions `x`."""
    left, right = model.x[[0, -1]]
    if x.max() < left or x.min() > right:
        raise InputError(
            f"the data lie from x = {x.min():.0f} to {x.max():.0f} m, but {called} "
            f"from {left:.0f} to {right:.0f} m"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """All that a method may draw on: a line, tables of picks, or both, and the setting.

    `given` names the kinds of the user's tables, and `pickings` holds those and all that were
    picked. `known` holds what each prior has read. `processed` is the line after its `processors`.
    `joined` holds the user's tables that no method of the run takes, to be fitted beside its own.
    `interfaces` is what the interpreter has read of the user's horizons and bodies, if any.
    """

    name: str
    files: list[Path]
    line: Line | None
    given: tuple[str, ...]
    pickings: Mapping[str, Picking]
    setting: Setting
    known: Mapping[str, Constraints | None]
    frame: MapFrame
    processed: ConditionedLine | None = None
    processors: Sequence[Any] = ()
    joined: Mapping[str, Picks] = field(default_factory=dict)
    interfaces: Any = None

    @property
    def conditioned(self) -> ConditionedLine:
        """The processed line, for a stage that cannot do without one."""
        if self.processed is None:
            raise InputError(f"{self.name}: a line is needed, not a pick table")
        return self.processed

    def starting_from(self, model: VelocityGrid | None, origin: str) -> "Inputs":
        """Return these with another start model."""
        return replace(self, setting=self.setting.knowing(origin, start=model))

    def with_picking(self, kind: str, picking: Picking) -> "Inputs":
        """Return these with other picks of a kind. Sections that those lack, as a stack, stay."""
        earlier = self.pickings[kind].sections if kind in self.pickings else {}
        picking = replace(picking, sections=earlier | picking.sections)
        return replace(self, pickings={**self.pickings, kind: picking})

    def stripped(self, model: VelocityGrid) -> VelocityGrid:
        """Return a model of the real earth as the earth that the processed traces have seen."""
        for processor in self.processors:
            model = processor.stripped(model, self.processed)
        return model

    def restored(self, model: VelocityGrid) -> VelocityGrid:
        """Return a model found from the processed traces, with what the processing took out."""
        for processor in self.processors:
            model = processor.restored(model, self.processed)
        return model

    def line_under(self, model: VelocityGrid) -> ConditionedLine:
        """Return the processed line, with any corrections that were found with a model."""
        line = self.conditioned
        for processor in self.processors:
            line = processor.under(model, line)
        return line


def read_inputs(job: Job, source: Source, units: Units | None, start: ModelSource = None) -> Inputs:
    """Read the priors, the tables, the line's headers and the start model."""
    files = files_of(source)
    with job.stage("read"):
        known, setting = priors.read(job, units)
        context = job.view(setting)
        interpreter = interpreter_of(job)
        interfaces = interpreter and interpreter.read(job.options_of(interpreter), units, context)
        tables, line = _read(job, parts_of(source), units, context)
        for kind, picks in tables.items():
            placed = job.registry.get("data", kind).beside(picks, line)
            placed = _on_topography(job, placed, line, units, context)
            # Polygons are for reflections, so their table answers for a selection if no line does.
            answers = line is None and (picks.reflected or len(tables) == 1)
            tables[kind] = selected(job, "given" if answers else "beside", placed, context)
        # The CDPs are numbered first, so that a part of the line has the numbers of the whole.
        line = None if line is None else selected(job, "given", line.with_cdps(), context)
    setting = setting.knowing("the tables", surface=surface_of(list(tables.values())))
    if line is None:
        x = np.concatenate([picks.stations for picks in tables.values()], None)
        datum = None if setting.surface is None else setting.surface.datum
        setting = priors.placed(job, setting, known, x, datum)
    inputs = Inputs(
        name=(", ".join(map(str, files)) or "the picks") if line is None else line.name,
        files=files,
        line=line,
        given=tuple(tables),
        pickings={kind: Picking(picks) for kind, picks in tables.items()},
        setting=setting,
        known=known,
        frame=MapFrame() if line is None else line.frame,
        interfaces=interfaces,
    )
    model = load_model(start, job, inputs.frame)
    if model is not None:
        require_usable(model, "the start model", job.options("model"))
    return inputs.starting_from(model, "the user")


def _read(
    job: Job, parts: list[Any], units: Units | None, context: Context
) -> tuple[dict[str, Picks], Line | None]:
    """Return the tables by their kinds, and the line."""
    found = [("the picks", part) for part in parts if isinstance(part, Picks)]
    lines = [part for part in parts if isinstance(part, Line)]
    trace_files = []
    for path in files_of(parts):
        content = format_of(path, job.registry).holds(path)
        if content == "model":
            raise InputError(f"{path}: is a model or an archive, not a line or a pick table")
        if content == "table":
            found.append((str(path), read_picks(path, units=units, context=context)))
        else:
            trace_files.append(path)
    tables: dict[str, Picks] = {}
    for origin, picks in found:
        kind = kind_of(picks, job.registry)
        if kind in tables:
            raise InputError(f"{origin}: a second table of {called([kind], job)}; join them")
        tables[kind] = picks
    options = job.options("input")
    if trace_files:
        lines.append(read_line(trace_files, units=units, context=context, **options.given()))
    elif options.geometry:
        raise InputError(
            "--geometry places the traces in a line's files, and none was given; a table of picks "
            "holds its own positions"
        )
    elif options.topography and lines:
        raise InputError("the line has been read already; give the topography to read_line")
    if len(lines) > 1:
        raise InputError(f"{lines[0].name}: a run takes one line, not {len(lines)}")
    return tables, lines[0] if lines else None


def _on_topography(
    job: Job, picks: Picks, line: Line | None, units: Units | None, context: Context
) -> Picks:
    """Return a table with its stations on the ground of ``--topography``, if that is given."""
    name = job.options("input").topography
    # Beside a line, the times of reflections start from the datum of its processing.
    if name is None or (line is not None and picks.reflected):
        return picks
    if picks.surface() is not None:
        raise InputError(
            f"the table of {picks.family} has elevations of its own, from which its times start; "
            "leave out those columns or --topography"
        )
    path, x = Path(name), np.unique(picks.stations)
    reader = format_of(path, job.registry, "read_topography")
    elevation = reader.read_topography(path, x, units, context)
    context.assume(f"The stations of the table of {picks.family} stand on the ground of {path}.")
    return picks.standing_on(Surface.through(x, elevation))


def with_processing(job: Job, inputs: Inputs) -> Inputs:
    """Return the inputs with their line processed, and with what that has shown of the earth."""
    if inputs.line is None:
        return inputs
    processors = chosen_processors(job.options("processing"), job.registry)
    for own in [*processors, *job.registry.all("selector")]:
        job.options_of(own)  # which records them, even if the stage is taken from a checkpoint
    # The line that is kept reads its traces from these paths.
    key = key_of("conditioning", [file.absolute() for file in inputs.files])
    with naming(inputs.name):
        line = job.kept("conditioning", key, partial(_processed, inputs, processors))
    setting = inputs.setting.knowing(
        "the processed line",
        surface=line.surface,
        period=line.period,
        amend=line.amend,
        longest_offset=None if line.line.passive else float(abs(line.line.offset).max()),
    )
    frame, known = frame_of(line), priors.with_line(job, setting, inputs.known, line)
    stations = np.append(line.line.shot_x, line.line.receiver_x)
    setting = priors.placed(job, setting, known, stations, frame.datum, line.line)
    estimate = line.v0
    if estimate is not None and setting.constraints is not None and setting.constraints.v0:
        estimate = replace(estimate, value=setting.constraints.v0)  # the user may have stated it
    job.view(setting).with_v0(estimate)  # which notes it
    return replace(
        inputs,
        processed=line,
        processors=processors,
        setting=setting.with_v0(estimate),
        known=known,
        frame=frame,
    )


def _processed(inputs: Inputs, processors: Sequence[Any], job: Job) -> ConditionedLine:
    assert inputs.line is not None
    context, facts = job.view(inputs.setting), recorded_tables(job, inputs)
    edited = partial(selected, job, "picked", context=context)
    line = process(inputs.line, processors, job.options_of, context, facts, edited, job.scratch)
    return selected(job, "processed", line, context)


def recorded_tables(job: Job, inputs: Inputs) -> dict[str, Picks]:
    """Return those of the user's tables whose times are those of the raw traces, by kind."""
    kinds = [kind for kind in inputs.given if job.registry.get("data", kind).as_recorded]
    return {kind: inputs.pickings[kind].picks for kind in kinds}


def selected(job: Job, verb: str, data: Any, context: Context) -> Any:
    """Return data as each selector leaves what was ``given``, ``picked`` or ``processed``."""
    for selector in job.registry.all("selector"):
        data = getattr(selector, verb)(data, job.options_of(selector), context)
    return data


def kind_of(picks: Picks, registry: Registry) -> str:
    """Return the installed kind of a table, or of the nearest class that it derives from."""
    for cls in type(picks).__mro__:
        if getattr(cls, "family", "") in registry.names("data"):
            return cls.family  # type: ignore[attr-defined]
    raise InputError(f"{type(picks).__name__} is no installed kind of data; register its Kind")


def called(kinds: Sequence[str], job: Job) -> str:
    """Return kinds of data in words."""
    if list(kinds) == [LINE]:
        return "a prestack line"
    return " and ".join(job.registry.get("data", kind).called or kind for kind in kinds)
