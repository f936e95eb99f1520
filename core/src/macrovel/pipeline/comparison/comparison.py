"""Methods side by side: `compare`. Light to import, so that a faulty study is refused at once."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macrovel.errors import InputError
from macrovel.io.files import PathLike, Units
from macrovel.pipeline.comparison.design import read_design
from macrovel.registry import Registry

if TYPE_CHECKING:
    from macrovel.pipeline.inputs import ModelSource, Source


def compare(
    source: Source | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    truth: ModelSource = None,
    start: ModelSource = None,
    time_limit: float = 600.0,
    v0: float | None = None,
    units: Units | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: bool = False,
    registry: Registry | None = None,
) -> list[dict[str, Any]]:
    """Compare methods on one input, or run a study over many inputs, seeds and noise levels.

    Each trial is a whole `run` in a process of its own, and one that fails is a row too. A line is
    picked once for all of them.

    Parameters
    ----------
    source : str, path, Line, Picks, a list of them, or a mapping
        An input as for `run`, or the name of a scenario, which is simulated and brings its
        `truth`. A ``.toml`` file, or a mapping with the same keys, is a study.
    out : path, optional
        The folder for the tables, the models and the report. A study keeps its trials there, and
        runs only those that are missing; with `force` it runs them all again.
    methods : str or list of str, optional
        Such as ``"dix,cdr,stereo+fwi"``, where ``+`` makes a chain. By default, all that fit.
    truth : path, VelocityGrid or Model, optional
        Scored on its `scored` cells or, if it has none, on those that the picks' rays light.
    time_limit : float
        Seconds for each method, or for each trial of a study that sets no limit itself.
    start, v0, units, options, threads, scheduler, force, progress, registry
        As for `run`.

    Returns
    -------
    list of dict
        The rows of ``compare.json``: one for each method with the best first, or one for each
        trial. A study's list also has `summary`, `ranking`, `paired`, `to_markdown`, `to_latex`,
        `to_pandas` and `plot`.

    Examples
    --------
    >>> macrovel.compare("picks.csv", methods="dix", truth="model.npz")[0]["status"]
    'ok'
    """
    if not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit:g}")
    registry, study = registry or Registry(), _study_in(source)
    given = {"methods": methods, "truth": truth, "start": start, "v0": v0, "units": units}
    if study is not None:
        for name in (name for name, value in given.items() if value is not None):
            raise InputError(f"a study takes no --{name}; write it in the study itself")
        design = read_design(study, registry)
    # These import the solvers, which takes seconds.
    from macrovel.pipeline.comparison.one_input import compare_on
    from macrovel.pipeline.comparison.study import run_study
    from macrovel.pipeline.job import start_job

    with start_job(options, registry, threads, progress, v0, scheduler) as job:
        if study is not None:
            return run_study(study, design, out, job, time_limit, force)
        assert not isinstance(source, Mapping)
        return compare_on(job, source, out, given, time_limit, force)


def _study_in(source: Source | Mapping[str, Any]) -> Path | Mapping[str, Any] | None:
    """Return the study that a source is, or None if it is an input."""
    if isinstance(source, Mapping):
        return source
    parts = source if isinstance(source, list | tuple) else [source]
    files = [Path(part) for part in parts if isinstance(part, str | os.PathLike)]
    studies = [file for file in files if file.suffix.lower() == ".toml"]
    if studies and len(parts) > 1:
        raise InputError(f"{studies[0]}: a study comes alone, and names its own inputs")
    return studies[0] if studies else None
