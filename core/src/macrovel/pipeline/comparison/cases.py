"""The data of a study's trials: simulated lines or the user's files, and their true models."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from macrovel.checkpoints import Checkpoints
from macrovel.data import Picks, VelocityGrid
from macrovel.errors import InputError
from macrovel.hooks import Context
from macrovel.io import naming
from macrovel.io.reading import formats_of
from macrovel.pipeline import simulation
from macrovel.pipeline.comparison.design import Design, Input, merged
from macrovel.pipeline.comparison.scoring import scored
from macrovel.pipeline.inputs import load_model, read_inputs, side_files
from macrovel.pipeline.job import Job
from macrovel.pipeline.outputs import named_files
from macrovel.pipeline.result import file_name
from macrovel.pipeline.store import key_of, load, save
from macrovel.registry import Registry
from macrovel.sections import Sections


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """One input at one level of noise and one seed. `key` is a hash of all that makes its data.

    `options` are those that simulate a scenario's line, or that read the user's files.
    """

    name: str
    noise: float | None
    seed: int | None
    given: Input
    source: list[Any]
    options: Sections
    key: str
    truth_key: str


def files_of_design(design: Design, registry: Registry) -> list[Path]:
    """Return every file that a study reads."""
    files = []
    for given in design.inputs.values():
        files += [part for part in given.source if isinstance(part, Path)]
        for variant in design.variants.values():
            options = merged(design.options, given.options, variant.options)
            job = Job(registry, options, Context(registry=registry))
            files += side_files(job, given.truth, given.start) + named_files(options)
    parts = [own for file in files for own in _with_parts(file, registry)]
    return list(dict.fromkeys([*parts, *design.include]))


def _with_parts(file: Path, registry: Registry) -> list[Path]:
    """Return a file with those that it stands for, as a header does for its data."""
    format = next(formats_of(file, registry), None)
    parts = [] if format is None else format.files(file)
    return [own.absolute() for own in (file, *parts)]


class Cases:
    """Makes each case's line and truth once, and keeps them in `folder`.

    `origin` is the `provenance` of all the study's files.
    """

    def __init__(self, job: Job, folder: Path, origin: dict[str, Any]) -> None:
        self._job, self._folder, self._versions = job, folder, origin["versions"]
        self._store = Checkpoints(folder)
        self._digests = {Path(file["path"]): file["sha256"] for file in origin["inputs"]}
        self._contents: dict[str, str] = {}
        self._tables: dict[str, list[Picks]] = {}
        self._prepared: set[str] = set()
        names = job.registry.names
        self._of_simulation = {"survey", *names("scenario"), *names("simulator")}
        self.sections_read: set[str] = set()

    def case(
        self, name: str, given: Input, noise: float | None, seed: int | None, options: Sections
    ) -> tuple[Case, Sections]:
        """Return a case, and the options that are left for its runs."""
        left = {k: own for k, own in options.items() if k not in self._of_simulation}
        if name not in self._contents:
            parts = [self._content(part) for part in (*given.source, given.start)]
            self._contents[name] = key_of(self._versions, parts, given.v0, given.units)
        job = replace(self._job, sections=left, used={})
        side = [self._content(file) for file in side_files(job) + named_files(left)]
        # These read the truth, and choose the cells in which it is scored.
        reading = side, [left.get(section) for section in ("model", "input", "selection")]
        if given.scenario is None:
            source, own = given.source, left
            key = key_of(self._contents[name], side, noise or 0, seed)
            truth_key = key_of(self._contents[name], self._content(given.truth), reading)
        elif given.exact_picks:
            own = self._simulation_options(given.scenario, None, seed, options)
            earth_key = key_of(self._versions, given.scenario, own, "exact picks")
            source = self._exact_picks(given.scenario, own, earth_key)
            key = key_of(self._contents[name], side, earth_key, noise or 0, seed)
            truth_key = key_of(earth_key, given.truth and (self._content(given.truth), reading))
        else:
            own = self._simulation_options(given.scenario, noise, seed, options)
            line_key = key_of(self._versions, given.scenario, own)
            source = [
                self._folder
                / file_name(f"{given.scenario}-{line_key}", "shots", self._job.registry)
            ]
            key = key_of(self._contents[name], side, line_key)
            given_truth = given.truth and (self._content(given.truth), reading)
            truth_key = key_of(line_key, given_truth)
            own = own | {name: left[name] for name in left.keys() & {"model"}}
        case = Case(
            name=name,
            noise=noise,
            seed=seed,
            given=given,
            source=source,
            options=own,
            key=key,
            truth_key=truth_key,
        )
        return case, left

    def _exact_picks(self, scenario: str, options: Sections, key: str) -> list[Picks]:
        """Return a table of each kind that can give one. They are made once for all variants."""
        if key not in self._tables:
            job = replace(self._job, sections=options)
            experiment = simulation.build(job, scenario)
            experiment = replace(experiment, survey=job.options("survey", experiment.survey))
            with naming(scenario):
                tables = [kind.exact_picks(experiment) for kind in job.registry.all("data")]
                self._tables[key] = [picks for picks in tables if picks is not None]
                if not self._tables[key]:
                    raise InputError("no installed kind of data gives exact picks")
        return self._tables[key]

    def _content(self, part: Any) -> Any:
        if not isinstance(part, str | os.PathLike):
            return part
        return [self._digests[file] for file in _with_parts(Path(part), self._job.registry)]

    def _simulation_options(
        self, scenario: str, noise: float | None, seed: int | None, options: Sections
    ) -> Sections:
        registry = self._job.registry
        sections = {"survey", scenario, *registry.names("simulator")} & set(options)
        self.sections_read |= sections
        seeded = "seed" in registry.get("scenario", scenario).options.model_fields
        drawn: Sections = {} if seed is None else {scenario if seeded else "survey": {"seed": seed}}
        if noise is not None:
            drawn["survey"] = {"noise": noise, "seed": seed}
        return merged({section: options[section] for section in sections}, drawn)

    def prepare(self, case: Case, needs_line: bool) -> None:
        """Simulate a case's line if it is needed and not there, and settle its true model."""
        given, line = case.given, case.source[0]
        lacks_truth = (given.scenario or given.truth) and self.truth(case) is None
        job = replace(self._job, sections=case.options, v0=given.v0)
        with naming(case.name):
            truth = None
            if given.scenario and given.exact_picks:
                truth = simulation.build(job, given.scenario).truth if lacks_truth else None
            elif given.scenario and (lacks_truth or needs_line):
                if lacks_truth or not line.exists():
                    experiment = simulation.build(job, given.scenario)
                    truth = experiment.truth
                if not line.exists():
                    simulation.record(job, experiment, line)
            elif needs_line and case.name not in self._prepared:
                read_inputs(job, case.source, given.units)  # a bad file ends the study at once
                self._prepared.add(case.name)
            if lacks_truth:
                save(self._store, case.truth_key, self._scored(case, truth, job))

    def _scored(self, case: Case, own: VelocityGrid | None, job: Job) -> VelocityGrid:
        """Return the truth with the cells to score, which are the same for every variant."""
        if own is not None and own.scored is not None and case.given.truth is None:
            return own
        inputs = read_inputs(job, case.source, case.given.units)
        truth = load_model(case.given.truth or own, job, inputs.frame)
        assert truth is not None
        if truth.scored is None:
            self._job.context.assume(
                f"The truth of {case.name} marks no cells to score, so those that the survey "
                "lights are scored."
            )
        return scored(job.aside(), truth, inputs)

    def truth(self, case: Case) -> VelocityGrid | None:
        """Return the true model of a case that has been prepared, if it has one."""
        return load(self._store, case.truth_key)
