"""Full-waveform inversion of a line, and the test of any model by the same simulations."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from macrovel import InputError
from macrovel.data import ConditionedLine, Evidence, Inversion, Iteration, VelocityGrid
from macrovel.hooks import Context
from macrovel.interfaces import Problem
from macrovel.models import GriddedModel
from macrovel_acoustic import physics, start
from macrovel_acoustic.acquisition import acquisition_of, is_shallow
from macrovel_acoustic.evidence import Match, match
from macrovel_acoustic.fitting import Experiment, Physics
from macrovel_acoustic.judge import TOO_MANY
from macrovel_acoustic.operator import FwiOperator, RecordedData, WaveformMisfit
from macrovel_acoustic.options import CrossCheckOptions, FwiOptions, Stage
from macrovel_acoustic.schedule import LOCKING, batches_of, stages_of, with_rescue
from macrovel_acoustic.spectrum import spectrum_of
from macrovel_acoustic.stages import WAVELET_SHOTS, Course, StageRun, comparison, is_lower
from macrovel_acoustic.stepping import release

_BOUNDS = (0.8, 1.4)
# Early arrivals change the long wavelengths, which the start has from traveltimes. They may do so
# only if the simulation then explains this share of them: else they are not the waves it has.
_EXPLAINED = 0.6


def _prepare(
    line: ConditionedLine, earth: VelocityGrid, shallow: bool, options: FwiOptions, context: Context
) -> tuple[Experiment, VelocityGrid, list[Stage]]:
    """Return the experiment with the usual physics, the model's grid, and the stages."""
    acquisition = acquisition_of(line, earth, options, shallow)
    spectrum = spectrum_of(acquisition)
    stages = stages_of(acquisition, spectrum, options)
    highest = max(stage.frequency for stage in stages)
    grid = start.gridded(earth, acquisition, highest, options.depth, context)
    usual = physics.usual_physics(acquisition, options)
    water = start.water_in(grid, context)
    return Experiment(acquisition, spectrum, water, 1e6 * options.memory, usual), grid, stages


def _from_start(
    line: ConditionedLine, real: VelocityGrid, options: FwiOptions, context: Context
) -> tuple[Experiment, VelocityGrid, list[Stage]]:
    """`_prepare` for a model of the real earth. Unless that is shallow, statics replace its top."""
    if is_shallow(line, real):
        return _prepare(line, real, True, options, context)
    return _prepare(*start.as_processed(line, real, context), False, options, context)


def _limits(grid: VelocityGrid, options: FwiOptions) -> tuple[float, float]:
    slowest = options.minimum_velocity or round(_BOUNDS[0] * grid.v.min())
    fastest = options.maximum_velocity or round(_BOUNDS[1] * grid.v.max())
    if slowest >= fastest:
        raise InputError(f"fwi: the bounds, {slowest:g} to {fastest:g} m/s, leave no room")
    return slowest, fastest


def _with_physics(
    experiment: Experiment,
    grid: VelocityGrid,
    stages: list[Stage],
    shots: list[int],
    options: FwiOptions,
    context: Context,
    name: str = "physics",
) -> Experiment:
    """Choose it in the middle band: the lowest is noisy, and the highest the hardest to predict."""
    if (kept := context.checkpoints.load(name)) is not None:
        return replace(
            experiment, physics=Physics(**{name: bool(own) for name, own in kept.items()})
        )
    corners = sorted({stage.frequency for stage in stages})
    corner = corners[(len(corners) - 1) // 2]
    experiment = physics.with_best_physics(experiment, grid, corner, shots, options, context)
    context.checkpoints.save(name, **asdict(experiment.physics))
    return experiment


def pose(line: ConditionedLine, options: FwiOptions, context: Context) -> Problem:
    """Return the four interfaces at the start model, for all shots in the first band."""
    real = context.start or start.from_first_arrivals(line, context)
    experiment, grid, stages = _from_start(line, real, options, context)
    acquisition, workers = experiment.acquisition, context.workers
    experiment = _with_physics(
        experiment, grid, stages, acquisition.spread(physics.SHOTS), options, context
    )
    physics.state_assumptions(experiment, "fwi", context)
    limits = _limits(grid, options)
    model = GriddedModel(replace(grid, v=np.clip(grid.v, *limits)), limits=limits)
    # A solver may go to the upper bound.
    headroom = max(limits[1] / grid.v.max(), 1)
    fit = experiment.fit(grid, stages[0].frequency, acquisition.shallow, headroom)
    fit = fit.with_wavelet(grid.v, acquisition.spread(WAVELET_SHOTS), workers)
    sources = dict.fromkeys(range(len(acquisition.shots)))
    forward = FwiOperator(model, fit, sources, workers).with_sources()
    objective = WaveformMisfit(forward, comparison(str(stages[0].misfit), context))
    return Problem(model, RecordedData(forward), forward, objective)


class _Stages:
    """Runs stages in turn, and keeps their `history` and their `accounts` for the record."""

    def __init__(self, advance: Callable[[], None]) -> None:
        self.history: list[Iteration] = []
        self.accounts: list[dict[str, Any]] = []
        self._advance = advance

    def _report(self, context: Context, value: float, gradient: float) -> None:
        iteration = Iteration(
            stage=len(self.accounts),
            residual=math.sqrt(2 * max(value, 0)),
            objective=float(value),
            gradient=float(gradient),
        )
        self.history.append(iteration)
        context.callback(iteration)

    def run(self, course: Course, stages: list[Stage], v: np.ndarray) -> np.ndarray:
        """Return the velocity after these stages, m/s."""
        context = course.context
        for stage in stages:
            number = len(self.accounts)
            run = StageRun(course, stage, v, len(self.history) + number)
            progress = run.run(
                context.checkpoints.within(f"{number}"), partial(self._report, context)
            )
            v = run.velocity(progress.best)
            account = {
                "iterations": progress.iterations,
                "unseen_misfit": progress.unseen.mean(axis=1).round(4).tolist(),
                "kept_round": int(progress.best_round),
            }
            self.accounts.append(stage.model_dump() | account)
            self._advance()
        return v


def _unseen_match(course: Course, v: np.ndarray, corner: float, early: bool) -> Match:
    """Compare the unseen shots with a model, with a wavelet that is estimated on the others."""
    workers = course.context.workers
    fit = course.experiment.fit(replace(course.grid, v=v), corner, early)
    fit = fit.with_wavelet(v, course.batches.fitted(WAVELET_SHOTS), workers)
    return match(fit, v, course.batches.unseen, workers)


def _reconsidered(
    course: Course, v: np.ndarray, stages: list[Stage], options: FwiOptions, name: str
) -> Course:
    """Choose the physics again in a better velocity. A poor start shows little of it."""
    usual = physics.usual_physics(course.experiment.acquisition, options)
    experiment = replace(course.experiment, physics=usual)
    shots = course.batches.fitted(physics.SHOTS)
    grid = replace(course.grid, v=v)
    experiment = _with_physics(experiment, grid, stages, shots, options, course.context, name)
    return replace(course, experiment=experiment)


def _descend(
    course: Course, stages: list[Stage], done: _Stages, options: FwiOptions, skipped: bool
) -> tuple[Course, np.ndarray]:
    """Return the course with its last physics, and the velocity after the stages that can help.

    `skipped` says that the start is cycle-skipped.
    """
    context, v = course.context, course.grid.v
    early = list(takewhile(lambda stage: stage.arrivals == "early", stages))
    rescue = list(takewhile(lambda stage: skipped and stage.misfit not in LOCKING, early))
    if rescue:
        found = done.run(course, rescue, v)
        if _unseen_match(course, found, rescue[-1].frequency, True).skipped_share > TOO_MANY:
            return course, v
        v = found
    for number, stage in enumerate(early[len(rescue) :]):
        found = done.run(course, [stage], v)
        moved = course if number else _reconsidered(course, found, stages, options, "physics-early")
        explained = 1 - _unseen_match(moved, found, stage.frequency, True).unexplained.mean()
        if explained < _EXPLAINED:
            context.assume(
                f"fwi takes no update from the early arrivals up to {stage.frequency:g} Hz: "
                f"acoustic waves explain only {100 * max(explained, 0):.0f} % of them."
            )
            if skipped and not number:
                return course, course.grid.v
            break
        course = moved
        v = found
    later = stages[len(early) :]
    v = done.run(course, later[:1], v)
    if later[1:]:
        course = _reconsidered(course, v, stages, options, "physics-all")
    return course, done.run(course, later[1:], v)


def _objection(before: Match, after: Match, onsets: Match) -> str | None:
    """Return why the new model must not replace the start, if it must not."""
    if onsets.skipped_share > TOO_MANY:
        return "the first arrivals are cycle-skipped"
    if is_lower(after.unexplained, before.unexplained):
        return None
    explained = max(1 - before.unexplained.mean(), 0)
    return (
        "no update clearly helps to predict the shots that were left out. Acoustic "
        f"waves in the start explain {100 * explained:.0f} % of their energy"
    )


def invert(line: ConditionedLine, options: FwiOptions, context: Context) -> Inversion:
    """Fit the records stage by stage. Shots that are left out say whether the result is kept."""
    real = context.start or start.from_first_arrivals(line, context)
    experiment, grid, stages = _from_start(line, real, options, context)
    acquisition = experiment.acquisition
    batches = batches_of(acquisition, options.batch)
    experiment = _with_physics(
        experiment, grid, stages, batches.fitted(physics.SHOTS), options, context
    )
    limits = _limits(grid, options)
    context.resolve(
        "fwi",
        lowest_frequency=experiment.spectrum.lowest,
        unseen_shots_x=[acquisition.shots[number].x for number in batches.unseen],
        depth=grid.z[-1],
        minimum_velocity=limits[0],
        maximum_velocity=limits[1],
    )
    freedom = start.freedom_of(grid, acquisition, experiment.water)
    bounded = replace(grid, v=np.where(freedom.free, np.clip(grid.v, *limits), grid.v))
    course = Course(experiment, bounded, limits, freedom, batches, context)
    lowest = min(stage.frequency for stage in stages)
    start_onsets = _unseen_match(course, grid.v, lowest, True)
    skipped = start_onsets.skipped_share > TOO_MANY
    if skipped:
        stages = with_rescue(stages, options)
    with context.progress("Fitting waveforms", len(stages)) as advance:
        done = _Stages(advance)
        course, v = _descend(course, stages, done, options, skipped)
    history = done.history
    context.resolve("fwi", schedule=done.accounts)
    physics.state_assumptions(course.experiment, "fwi", context)

    last = lowest, True
    if done.accounts:
        last = done.accounts[-1]["frequency"], done.accounts[-1]["arrivals"] == "early"
    before = _unseen_match(course, grid.v, *last)
    after = _unseen_match(course, v, *last)
    onsets = _unseen_match(course, v, lowest, True)
    release()
    objection = _objection(before, after, onsets)
    if objection is not None:
        context.warn(f"fwi keeps its start: {objection}.", harmless=True)
    result = start.updated(real, grid, grid.v if objection else v, line.facts.get("datum"))
    return Inversion(
        model=GriddedModel(result),
        start=real,
        arrays={name: own for name, own in result.arrays.items() if name in ("datum", "surface")},
        history=history,
        figures={
            "iterations": len(history) - len(done.accounts),
            "start_waveform_misfit": float(before.unexplained.mean()),
            "waveform_misfit": float(after.unexplained.mean()),
            "start_cycle_skipped": start_onsets.skipped_share,
            "cycle_skipped": onsets.skipped_share,
            "kept_start": float(objection is not None),
        },
        waveforms={
            "offset": after.offset,
            "time": after.time,
            "recorded": after.recorded,
            "start_simulated": before.simulated,
            "simulated": after.simulated,
            "band": np.array(last[0]),
            "shot_x": onsets.shot_x,
            "receiver_x": onsets.receiver_x,
            "start_shift": start_onsets.shift,
            "shift": onsets.shift,
            "lowest_band": np.array(lowest),
            "skipped": np.array(onsets.skipped_share),
        },
        kept_start=objection is not None,
        honours_constraints=True,
        honours_priors=True,
    )


def cross_check(
    line: ConditionedLine, model: VelocityGrid, options: CrossCheckOptions, context: Context
) -> Evidence:
    """Simulate the line's first arrivals in `model`, with the physics and wavelet that fit best."""
    settings = dict(options)
    frequency = settings.pop("frequency")
    own = FwiOptions(**settings, frequencies=frequency and (frequency,))
    experiment, grid, stages = _prepare(line, model, False, own, context)
    acquisition, corner = experiment.acquisition, stages[0].frequency
    few = acquisition.spread(physics.SHOTS)
    experiment = physics.with_best_physics(experiment, grid, corner, few, options, context)
    physics.state_assumptions(experiment, "waveforms", context)
    shots = list(range(len(acquisition.shots)))
    fit = experiment.fit(grid, corner, True).with_wavelet(grid.v, shots, context.workers)
    found = match(fit, grid.v, shots, context.workers)
    release()
    figures = {
        "waveform_misfit": float(found.unexplained.mean()),
        "cycle_skipped": found.skipped_share,
    }
    return Evidence(figures | {"waveform_frequency": corner})
