"""Acoustic waveform inversion as a ForwardOperator, its Data, and an Objective that streams."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from pylops import FunctionOperator, LinearOperator

from macrovel.hooks import Workers
from macrovel.interfaces import Data, ForwardOperator, Objective
from macrovel.models import GriddedModel
from macrovel_acoustic.bands import Band
from macrovel_acoustic.mesh import resampling

__all__ = ["FwiOperator"]

Image = tuple[slice, np.ndarray, float]


def _predict(band: Band, change: np.ndarray | None, number: int) -> np.ndarray:
    shot = band.shots[number]
    record = band.waves.record(shot) if change is None else band.waves.born(shot, change)
    return band.observed(number)[1] * band.shaped(number, record)


def _migrate(band: Band, task: tuple[int, np.ndarray | None]) -> Image:
    """Migrate the given weighted traces of a shot, or with None its residual."""
    (number, traces), shot = task, band.shots[task[0]]
    observed, weights = band.observed(number)

    def source(record: np.ndarray) -> np.ndarray:
        nonlocal traces
        if traces is None:
            traces = weights * band.shaped(number, record) - observed
        return band.shaped(number, weights * traces, adjoint=True)

    image = band.waves.migrate(shot, source)
    assert traces is not None
    return band.mesh.window(shot), image, float(np.square(traces).sum())


def _normal(band: Band, change: np.ndarray, number: int) -> Image:
    return _migrate(band, (number, _predict(band, change, number)))


def _probe(band: Band, number: int) -> Image:
    shape = (band.traces[number].size, band.samples)
    return _migrate(band, (number, np.random.default_rng(number).standard_normal(shape)))


class FwiOperator(ForwardOperator):
    """The weighted shot records ``[trace, sample]`` of one band, shot after shot.

    Its Jacobian is Born modelling, and the adjoint of that is reverse-time migration. Both work in
    float32, one shot on each core. ``macrovel.problem("fwi", line)`` makes one.

    Parameters
    ----------
    model : GriddedModel
        The velocity at which the operator is linearised.
    band : Band
        The shots, weights and source of one frequency band.
    workers : Workers
        They simulate the shots.

    References
    ----------
    Tarantola, A., 1984, Linearized inversion of seismic reflection data: Geophysical Prospecting,
    32, 998-1015.
    """

    def __init__(self, model: GriddedModel, band: Band, workers: Workers) -> None:
        self._band, self._workers = band, workers
        self._ends = band.samples * np.cumsum([traces.size for traces in band.traces])
        super().__init__(model, int(self._ends[-1]))

    @cached_property
    def band(self) -> Band:
        """The band in this model."""
        return self._band.at(self.model.grid)

    @cached_property
    def predicted(self) -> np.ndarray:
        return np.concatenate(list(self.each(_predict, None)), axis=None)

    def at(self, model: GriddedModel) -> "FwiOperator":
        return FwiOperator(model, self._band, self._workers)

    def each(self, function: Callable[..., Any], *shared: Any, tasks: Any = None) -> Iterator[Any]:
        """Yield ``function(band, *shared, task)``; by default the tasks are the shots' numbers."""
        tasks = range(len(self._ends)) if tasks is None else tasks
        return self._workers.map(partial(function, self.band, *shared), tasks, threaded=True)

    @cached_property
    def to_mesh(self) -> LinearOperator:
        """From a change of the parameters to that of ``ln(courant)`` on the mesh."""
        grid, mesh = self.model.grid, self.band.mesh
        across, down = resampling(grid.x, mesh.x), resampling(grid.z, mesh.z)
        inner, outer = 2 / grid.v**3, self.band.waves.courant * (mesh.spacing / mesh.dt) ** 2
        return (
            FunctionOperator(
                lambda change: (
                    outer * (across @ (inner * change.reshape(inner.shape)) @ down.T)
                ).ravel(),
                lambda image: (
                    inner * (across.T @ (outer * image.reshape(outer.shape)) @ down)
                ).ravel(),
                outer.size,
                inner.size,
            )
            @ self.model
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "to_mesh"}

    def stacked(self, images: Iterator[Image]) -> tuple[np.ndarray, float]:
        """Sum the shots' images onto the parameters, and their traces' energies."""
        image, energy = np.zeros(self.band.mesh.v.shape), 0.0
        for window, own, squares in images:
            image[window] += own
            energy += squares
        return self.to_mesh.rmatvec(image.ravel()), energy

    def illumination(self) -> np.ndarray:
        """Return about the diagonal of ``J.T @ J``: the squared images of white noise."""
        return sum(self.stacked(iter([image]))[0] ** 2 for image in self.each(_probe))  # type: ignore[return-value]

    def _on_mesh(self, change: np.ndarray) -> np.ndarray:
        return self.to_mesh.matvec(change).reshape(self.band.mesh.v.shape)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return np.concatenate(list(self.each(_predict, self._on_mesh(change))), axis=None)

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        shots = (
            part.reshape(-1, self.band.samples) for part in np.split(residual, self._ends[:-1])
        )
        return self.stacked(self.each(_migrate, tasks=enumerate(shots)))[0]


class Records(Data):
    """The weighted records of a band, read only when asked for. Their error is their norm."""

    def __init__(self, band: Band) -> None:
        self._band, self._traces = band, sum(traces.size for traces in band.traces)
        super().__init__(self._traces * band.samples)

    @cached_property
    def observed(self) -> np.ndarray:
        shots = range(len(self._band.shots))
        return np.concatenate([self._band.observed(number)[0] for number in shots], axis=None)

    @property
    def errors(self) -> np.ndarray:
        return np.broadcast_to(np.sqrt(self._traces), self.shape[0])


class WaveformMisfit(Objective):
    """Half the residual's energy for each trace. It holds only the shots that are running."""

    def __init__(self, forward: FwiOperator) -> None:
        model = forward.model
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self.forward, self._traces = forward, forward.shape[0] // forward._band.samples

    @cached_property
    def _evaluated(self) -> tuple[np.ndarray, float]:
        tasks = ((number, None) for number in range(len(self.forward.band.shots)))
        return self.forward.stacked(self.forward.each(_migrate, tasks=tasks))

    @property
    def value(self) -> float:
        return self._evaluated[1] / self._traces / 2

    @property
    def gradient(self) -> np.ndarray:
        return self._evaluated[0] / self._traces

    def with_parameters(self, parameters: np.ndarray) -> "WaveformMisfit":
        return WaveformMisfit(self.forward.at(self.forward.model.with_parameters(parameters)))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        forward = self.forward
        return forward.stacked(forward.each(_normal, forward._on_mesh(change)))[0] / self._traces
