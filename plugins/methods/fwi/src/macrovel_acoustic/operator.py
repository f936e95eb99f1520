"""Acoustic waveform inversion as a ForwardOperator, its Data, and an Objective that streams."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from macrovel.hooks import Workers
from macrovel.interfaces import Data, ForwardOperator, Objective
from macrovel.models import GriddedModel
from macrovel_acoustic.fitting import Comparison, Fit
from macrovel_acoustic.scattering import Scattering

__all__ = ["FwiOperator"]

Sources = Mapping[int, np.ndarray | None]
"""By each shot's number, the response of its source; None if that is yet to be estimated."""


class _Image(NamedTuple):
    """A shot's `values` on its `columns`, the misfit that they come from, and its source."""

    columns: slice
    values: np.ndarray
    misfit: float
    source: np.ndarray | None


def _source(fit: Fit, waves: Scattering, task: tuple[int, None]) -> np.ndarray:
    number = task[0]
    record = waves.record(fit.experiment.acquisition.shots[number])
    return fit.source(number, record, *fit.records.read(number))


def _predict(
    fit: Fit, waves: Scattering, changes: np.ndarray | None, task: tuple[int, np.ndarray]
) -> np.ndarray:
    number, source = task
    shot = fit.experiment.acquisition.shots[number]
    record = waves.record(shot) if changes is None else waves.born(shot, changes)
    return fit.records.read(number)[1] * fit.records.axis.filtered(record, source)


def _migrate(fit: Fit, waves: Scattering, task: tuple[int, np.ndarray, np.ndarray]) -> _Image:
    number, source, traces = task
    shot = fit.experiment.acquisition.shots[number]
    record = fit.records.axis.filtered(fit.records.read(number)[1] * traces, source.conj())
    return _Image(waves.domain.window(shot), waves.images(shot, [record])[0], 0.0, source)


def _normal(
    fit: Fit, waves: Scattering, changes: np.ndarray, task: tuple[int, np.ndarray]
) -> _Image:
    return _migrate(fit, waves, (*task, _predict(fit, waves, changes, task)))


def _gradient(
    fit: Fit, waves: Scattering, compare: Comparison, task: tuple[int, np.ndarray | None]
) -> _Image:
    number, source = task
    shot, axis = fit.experiment.acquisition.shots[number], fit.records.axis
    recorded, weights = fit.records.read(number)
    misfit = 0.0

    def adjoint_source(record: np.ndarray) -> np.ndarray:
        nonlocal source, misfit
        if source is None:
            source = fit.source(number, record, recorded, weights)
        misfit, traces = compare(weights * axis.filtered(record, source), recorded, axis.interval)
        return axis.filtered(weights * traces, source.conj())

    image = waves.migrate(shot, adjoint_source)
    return _Image(waves.domain.window(shot), image, misfit, source)


class FwiOperator(ForwardOperator):
    """The weighted shot records ``[trace, sample]`` of one band, shot after shot.

    Its Jacobian is Born modelling, and the adjoint of that is reverse-time migration. Both work in
    float32, one shot on each core. ``macrovel.problem("fwi", line)`` makes one.

    Parameters
    ----------
    model : GriddedModel
        The velocity at which the operator is linearised.
    fit : Fit
        The records, weights and grid of one frequency band.
    sources : mapping
        The spectrum of each shot's source, by the shot's number.
    workers : Workers
        They simulate the shots.

    References
    ----------
    Tarantola, A., 1984, Linearized inversion of seismic reflection data: Geophysical Prospecting,
    32, 998-1015.
    """

    def __init__(self, model: GriddedModel, fit: Fit, sources: Sources, workers: Workers) -> None:
        self.fit = fit
        self.sources = sources
        self.workers = workers
        self.traces = [fit.experiment.acquisition.traces[number].size for number in sources]
        super().__init__(model, sum(self.traces) * fit.records.axis.samples)

    @cached_property
    def waves(self) -> Scattering:
        """The simulator in this model."""
        return self.fit.waves(self.model.grid.v)

    @cached_property
    def predicted(self) -> np.ndarray:
        return np.concatenate(list(self.each(_predict, None)), axis=None)

    def at(self, model: GriddedModel) -> "FwiOperator":
        return FwiOperator(model, self.fit, self.sources, self.workers)

    def with_sources(self) -> "FwiOperator":
        """Return the operator with each shot's source as it is estimated in this model."""
        sources = dict(zip(self.sources, self.each(_source), strict=True))
        return FwiOperator(self.model, self.fit, sources, self.workers)

    def each(self, function: Callable[..., Any], *shared: Any, tasks: Any = None) -> Iterator[Any]:
        """Yield ``function(fit, waves, *shared, task)``; a task is a shot's number and source."""
        tasks = self.sources.items() if tasks is None else tasks
        work = partial(function, self.fit, self.waves, *shared)
        return self.workers.map(work, tasks, threaded=True)

    def changes(self, change: np.ndarray) -> np.ndarray:
        """Return the changes of the simulator's coefficients for one of the parameters."""
        v = self.model.grid.v
        return self.waves.earth.changes(self.model.matvec(change).reshape(v.shape) / v)

    def on_parameters(self, images: np.ndarray) -> np.ndarray:
        """Apply the transpose of `changes`."""
        return self.model.rmatvec((self.waves.earth.gradient(images) / self.model.grid.v).ravel())

    def blank(self) -> np.ndarray:
        """Return zeros in the shape of `changes`."""
        earth = self.waves.earth
        return np.zeros((1 + (earth.potential is not None), *earth.courant.shape))

    def stacked(self, images: Iterator[_Image]) -> np.ndarray:
        """Sum the shots' images onto the parameters."""
        total = self.blank()
        for image in images:
            total[:, image.columns] += image.values
        return self.on_parameters(total)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return np.concatenate(list(self.each(_predict, self.changes(change))), axis=None)

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        traces = residual.reshape(-1, self.fit.records.axis.samples)
        records = np.split(traces, np.cumsum(self.traces)[:-1])
        tasks = zip(self.sources, self.sources.values(), records, strict=True)
        return self.stacked(self.each(_migrate, tasks=tasks))


class RecordedData(Data):
    """An operator's weighted records, read only when asked for. Their error is their norm."""

    def __init__(self, forward: FwiOperator) -> None:
        self._records = forward.fit.records
        self._shots = list(forward.sources)
        self._traces = sum(forward.traces)
        super().__init__(forward.shape[0])

    @cached_property
    def observed(self) -> np.ndarray:
        return np.concatenate([self._records.read(number)[0] for number in self._shots], axis=None)

    @property
    def errors(self) -> np.ndarray:
        return np.broadcast_to(np.sqrt(self._traces), self.shape[0])


class Evaluation(NamedTuple):
    """A misfit's value and gradient, and the `sources` that it has used.

    `scatter` is the sum of the squares of the shots' images, on the simulator's grid.
    """

    value: float
    gradient: np.ndarray
    sources: Sources
    scatter: np.ndarray


class WaveformMisfit(Objective):
    """The mean of ``compare(simulated, recorded, dt)`` over the traces.

    It holds only the shots that are running. Its Hessian is that of least squares.
    """

    def __init__(self, forward: FwiOperator, compare: Comparison) -> None:
        model = forward.model
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self.forward = forward
        self._compare = compare

    @cached_property
    def evaluation(self) -> Evaluation:
        """All that one pass over the shots gives."""
        forward = self.forward
        total = forward.blank()
        scatter = np.zeros(total.shape[1:])
        value = 0.0
        sources = {}
        for number, image in zip(
            forward.sources, forward.each(_gradient, self._compare), strict=True
        ):
            total[:, image.columns] += image.values
            scatter[image.columns] += np.square(image.values[0], dtype=float)
            value += image.misfit
            sources[number] = image.source
        traces = sum(forward.traces)
        return Evaluation(value / traces, forward.on_parameters(total) / traces, sources, scatter)

    @property
    def value(self) -> float:
        return self.evaluation.value

    @property
    def gradient(self) -> np.ndarray:
        return self.evaluation.gradient

    def with_parameters(self, parameters: np.ndarray) -> "WaveformMisfit":
        forward = self.forward.at(self.forward.model.with_parameters(parameters))
        return WaveformMisfit(forward, self._compare)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        forward = self.forward
        return forward.stacked(forward.each(_normal, forward.changes(change))) / sum(forward.traces)
