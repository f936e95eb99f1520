"""One stage of an inversion: descent on batches, until shots that it does not see gain no more."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from macrovel import Registry
from macrovel.data import VelocityGrid
from macrovel.hooks import Checkpoints, Context
from macrovel.interfaces import Objective
from macrovel.models import GriddedModel
from macrovel.solvers import known_velocities, prior_terms
from macrovel_acoustic.descent import Descent, State
from macrovel_acoustic.fitting import Comparison, Experiment, Fit
from macrovel_acoustic.operator import Evaluation, FwiOperator, Sources, WaveformMisfit
from macrovel_acoustic.options import Stage
from macrovel_acoustic.preconditioner import (
    Preconditioner,
    balance,
    for_all_arrivals,
    for_early_arrivals,
)
from macrovel_acoustic.schedule import Batches
from macrovel_acoustic.start import Freedom

WAVELET_SHOTS = 8
"""So many are enough to estimate the line's wavelet on."""

# In one stage, the fastest velocity may grow by this factor. The time step shrinks by as much.
_HEADROOM = {"early": 1.25, "all": 1.15}
# The unseen shots are simulated after so many iterations.
_ROUND = 3
# A misfit is lower if it has fallen by this share, and by so many standard errors over the shots.
_LEAST_FALL, _STANDARD_ERRORS = 0.005, 2.0
# A stage ends when a round gains less than this share both of what the stage has gained and of what
# is left, or less than the second figure, which is a thousandth of the records' energy.
_LEAST_GAIN, _NEGLIGIBLE = 0.06, 5e-4
# A well's point or a prior that misses by its error costs this share of the records' energy.
_PRIOR_WEIGHT = 1e-3


def is_lower(after: np.ndarray, before: np.ndarray) -> bool:
    """Whether some shots' misfits have clearly fallen."""
    falls = before - after
    error = falls.std(ddof=1) / math.sqrt(falls.size) if falls.size > 1 else 0.0
    return bool(falls.mean() > max(_LEAST_FALL * before.mean(), _STANDARD_ERRORS * error))


def comparison(name: str, context: Context) -> Comparison:
    """Return the installed misfit of this name, with the user's options for it."""
    misfit = (context.registry or Registry()).get("misfit", name)
    options = context.member_options.get(misfit.section or name, misfit.options())
    return partial(misfit.compare, options=options)


def _priors(model: GriddedModel, context: Context) -> Objective | None:
    terms = prior_terms(model, context)
    if context.constraints is not None and context.constraints.has_wells:
        wells = replace(context, constraints=context.constraints.only_wells())
        known = known_velocities(model, wells)
        assert known is not None
        terms.append(known)
    weighted = [term * _PRIOR_WEIGHT for term in terms]
    return sum(weighted[1:], weighted[0]) if weighted else None


@dataclass(frozen=True, eq=False)
class Course:
    """What all stages share. `grid` is the start."""

    experiment: Experiment
    grid: VelocityGrid
    limits: tuple[float, float]
    freedom: Freedom
    batches: Batches
    context: Context


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a stage has come.

    Attributes
    ----------
    history : array ``[iteration, (misfit, gradient)]``
        The newest group's misfit and largest gradient, from before the first step.
    unseen : array ``[round, shot]``
        The misfits of the unseen shots, before the first round and after each.
    best, best_round : array, int
        The parameters that the unseen shots have accepted last, and their row of `unseen`.
    wavelet, scale : array
        The taps of the line's wavelet, and the preconditioner's diagonal.
    """

    history: np.ndarray
    unseen: np.ndarray
    best: np.ndarray
    best_round: int
    wavelet: np.ndarray
    scale: np.ndarray

    @property
    def iterations(self) -> int:
        """Those that have been made."""
        return len(self.history) - 1

    @property
    def stalled(self) -> bool:
        """Whether the last round has gained too little."""
        if len(self.unseen) == 1:
            return bool(self.unseen.mean() < _NEGLIGIBLE)
        first, before, last = self.unseen[[0, -2, -1]].mean(axis=1)
        return bool(
            before - last
            < max(_LEAST_GAIN * min(first - last, last), _LEAST_FALL * before, _NEGLIGIBLE)
        )


def _row(state: State) -> list[float]:
    return [state.value, np.abs(state.gradient).max()]


def _restored(cls: type, arrays: dict[str, np.ndarray]) -> Any:
    return cls(**{own.name: arrays[own.name] for own in fields(cls)})


class StageRun:
    """A `stage` from the velocity `v`, m/s. It begins with the shots of a `group`."""

    def __init__(self, course: Course, stage: Stage, v: np.ndarray, group: int) -> None:
        self._course = course
        self._stage = stage
        self._group = group
        self._grid = replace(course.grid, v=v)
        self._workers = course.context.workers
        self._compare = comparison(str(stage.misfit), course.context)
        self._headroom = _HEADROOM[stage.arrivals]
        slowest, fastest = course.limits
        self._model = GriddedModel(
            self._grid, limits=(slowest, min(fastest, self._headroom * v.max()))
        )
        self._prior = _priors(self._model, course.context)

    @cached_property
    def _fit(self) -> Fit:
        early = self._stage.arrivals == "early"
        return self._course.experiment.fit(self._grid, self._stage.frequency, early, self._headroom)

    def velocity(self, parameters: np.ndarray) -> np.ndarray:
        """Return that of some parameters, m/s."""
        return self._model.with_parameters(parameters).grid.v

    def _evaluate(self, fit: Fit, parameters: np.ndarray, sources: Sources) -> Evaluation:
        forward = FwiOperator(self._model.with_parameters(parameters), fit, sources, self._workers)
        found = WaveformMisfit(forward, self._compare).evaluation
        if self._prior is None:
            return found
        prior = self._prior.with_parameters(parameters)
        return found._replace(
            value=found.value + prior.value, gradient=found.gradient + prior.gradient
        )

    def _unseen(self, fit: Fit, parameters: np.ndarray) -> np.ndarray:
        shots = self._course.batches.unseen
        misfit = fit.misfits(self.velocity(parameters), shots, self._compare, self._workers)
        return misfit + (0.0 if self._prior is None else self._prior(parameters))

    def _with_wavelet(self, parameters: np.ndarray) -> Fit:
        shots = self._course.batches.fitted(WAVELET_SHOTS)
        return self._fit.with_wavelet(self.velocity(parameters), shots, self._workers)

    def _begin(self) -> tuple[Progress, State]:
        course, parameters = self._course, self._model.parameters
        fit = self._with_wavelet(parameters)
        assert fit.wavelet is not None
        groups = [dict.fromkeys(course.batches.group(self._group + own)) for own in range(2)]
        older, newer = (self._evaluate(fit, parameters, group) for group in groups)
        state = State.first(parameters, older, newer)
        progress = Progress(
            history=np.array([_row(state)]),
            unseen=np.array([self._unseen(fit, parameters)]),
            best=parameters,
            best_round=0,
            wavelet=fit.wavelet,
            scale=balance(
                self._grid, fit.sampling.domain, older.scatter + newer.scatter, course.freedom
            ),
        )
        return progress, state

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """What is held stays as it is, even outside the limits."""
        free = self._course.freedom.free.ravel()
        lower, upper = (np.where(free, own, self._model.parameters) for own in self._model.bounds)
        return lower, upper

    def _preconditioner(self, progress: Progress) -> Preconditioner:
        freedom, stage = self._course.freedom, self._stage
        width = (stage.smoothing or 0.0) * self._fit.records.wavelength
        if stage.arrivals == "early":
            response = for_early_arrivals(self._grid, width)
        else:
            rock = float(np.median(self._grid.v[freedom.free]))
            lowest = self._course.experiment.spectrum.lowest
            explained = 1 - 2 * progress.unseen[-1].mean()
            response = for_all_arrivals(
                self._grid, width, rock / stage.frequency, rock / lowest, explained
            )
        return Preconditioner(progress.scale, freedom.region, response)

    def run(self, kept: Checkpoints, report: Callable[[float, float], None]) -> Progress:
        """Iterate from the start, or from what is `kept`; `report` gets each row of the history."""
        saved = kept.load("progress")
        if saved is None:
            progress, state = self._begin()
            saved = vars(progress) | vars(state)
            kept.save("progress", **saved)
        progress = _restored(Progress, saved)
        for row in progress.history:
            report(*row)
        if "parameters" not in saved:
            return progress

        state = _restored(State, saved)
        bounds = self._bounds()
        most = self._stage.iterations or math.inf
        while progress.iterations < most and not progress.stalled:
            fresh = self._course.batches.group(self._group + progress.iterations + 2)
            evaluate = partial(self._evaluate, replace(self._fit, wavelet=progress.wavelet))
            state = Descent(evaluate, self._preconditioner(progress), bounds).iterate(state, fresh)
            progress = replace(progress, history=np.vstack([progress.history, _row(state)]))
            if progress.iterations % _ROUND == 0 or progress.iterations == most:
                progress = self._tested(progress, state.parameters)
            kept.save("progress", **vars(progress), **vars(state))
            report(*_row(state))
        kept.save("progress", **vars(progress))
        return progress

    def _tested(self, progress: Progress, parameters: np.ndarray) -> Progress:
        """Return the progress after a round, with a new best model if the unseen shots agree."""
        fit = replace(self._fit, wavelet=progress.wavelet)
        if fit.records.early:  # the wavelet has taken up some of the model's errors
            fit = self._with_wavelet(parameters)
            assert fit.wavelet is not None
            progress = replace(progress, wavelet=fit.wavelet)
        misfits = self._unseen(fit, parameters)
        least = progress.unseen[progress.best_round].mean()
        if is_lower(misfits, progress.unseen[0]) and misfits.mean() < least:
            progress = replace(progress, best=parameters, best_round=len(progress.unseen))
        return replace(progress, unseen=np.vstack([progress.unseen, misfits]))
