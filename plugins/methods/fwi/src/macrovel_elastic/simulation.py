"""Elastic shot records.

In water a source is an explosion, and a receiver records the pressure. In rock they are a
vertical force and the vertical particle velocity, both positive downwards.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.recording import require_recordable, source_wavelet, with_noise
from macrovel_acoustic.wavelets import lead_of
from macrovel_elastic.mesh import STENCIL, Mesh, make_mesh
from macrovel_elastic.options import ElasticOptions
from macrovel_elastic.rock import Rock
from macrovel_elastic.stepping import Stepper

# Stations are interpolated across by a Lanczos filter of so many lobes.
_LOBES = 4
# A dispersed train of surface waves ends at this share of the velocity at the surface.
_GROUP_SHARE = 0.65


def simulate(
    earth: VelocityGrid, survey: Survey, options: ElasticOptions, context: Context
) -> Iterator[np.ndarray]:
    """Yield each shot's record ``[receiver, sample]`` in order."""
    rock = Rock.of(earth, options)
    require_recordable(survey, pressure=bool(rock.is_fluid(earth.x, earth.z[0]).any()))
    mesh = make_mesh(rock, survey, options)
    context.resolve("elastic", spacing=mesh.spacing, dt=mesh.dt)
    numbers = range(survey.done, len(survey.shots))
    yield from context.workers.map(_Recorder(rock, survey, mesh), numbers, threaded=True)


@dataclass(frozen=True, eq=False)
class _Stations:
    """The grid points ``[station, point]`` around some stations, and their weights."""

    fluid: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    weights: np.ndarray

    @classmethod
    def at(cls, rock: Rock, mesh: Mesh, first: int, x: np.ndarray, z: Any) -> "_Stations":
        z = np.broadcast_to(z, x.shape)
        fluid = rock.is_fluid(x, z)
        column = (x - mesh.x[first]) / mesh.spacing
        columns = np.floor(column).astype(int)[:, None] + np.arange(1 - _LOBES, _LOBES + 1)
        distance = columns - column[:, None]
        across = np.sinc(distance) * np.sinc(distance / _LOBES)
        across /= across.sum(axis=1, keepdims=True)
        # The vertical velocity lies half a row below the pressure.
        row = mesh.row(z) - np.where(fluid, 0.0, 0.5)
        rows = np.floor(row).astype(int)[:, None] + np.arange(2)
        down = 1 - np.abs(rows - row[:, None])
        weights = (across[:, :, None] * down[:, None]).reshape(x.size, -1)
        return cls(fluid, columns.repeat(2, axis=1), np.tile(rows, 2 * _LOBES), weights)

    def read(self, values: np.ndarray) -> np.ndarray:
        return (values[self.columns, self.rows] * self.weights).sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Recorder:
    rock: Rock
    survey: Survey
    mesh: Mesh
    _steppers: dict[int, Stepper] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_steppers": {}}

    def __call__(self, number: int) -> np.ndarray:
        survey, thread = self.survey, threading.get_ident()
        if thread not in self._steppers:
            self._steppers[thread] = Stepper(self.mesh, survey.frequency)
        rock, shot = self.rock, survey.shots[number]
        traces = self._record(self._steppers[thread], shot)
        slowest = float(rock.sampled(rock.slowest, np.array(shot.x), np.array(shot.ground)))
        return with_noise(traces, number, survey, _GROUP_SHARE * slowest)

    def _record(self, stepper: Stepper, shot: Shot) -> np.ndarray:
        mesh, survey, fields = self.mesh, self.survey, stepper.fields
        first = round((shot.x - mesh.x[0]) / mesh.spacing) - mesh.before
        across, columns = mesh.across(shot, first)
        stepper.start(first, across)
        source = _Stations.at(self.rock, mesh, first, np.array([shot.x]), shot.z)
        receivers = _Stations.at(self.rock, mesh, first, shot.receiver_x, shot.receiver_z)
        lead = lead_of(survey)
        steps = (lead + survey.samples) * mesh.substeps
        wavelet = source_wavelet(survey, -lead * survey.dt - shot.time, mesh.dt, steps)
        points = source.columns[0], source.rows[0]
        density = source.weights[0] / (mesh.spacing * np.gradient(mesh.z)[source.rows[0]])
        if source.fluid[0]:
            # The pressure then obeys the acoustic simulator's equation, with its source.
            squared = fields["modulus"][points] * fields["lightness_x"][points] / mesh.dt
            strength = -density * squared
            wavelet = mesh.dt * np.cumsum(wavelet)
        else:
            strength = density * fields["lightness_z"][points]
        boxes = self._boxes(steps, shot, columns)
        traces = np.empty((steps // mesh.substeps, shot.receiver_x.size), np.float32)
        for step in range(steps):
            sample, between = divmod(step, mesh.substeps)
            if not between:
                pressure, earlier = -receivers.read(fields["szz"]), receivers.read(fields["vz"])
            if not source.fluid[0]:
                fields["vz"][points] += strength * wavelet[step]
            stepper.step(*boxes[step])
            if source.fluid[0]:
                for name in ("sxx", "szz"):
                    fields[name][points] += strength * wavelet[step]
            if not between:  # the velocity is known half a step before and after the stress
                velocity = (earlier + receivers.read(fields["vz"])) / 2
                traces[sample] = np.where(receivers.fluid, pressure, velocity)
        return traces[lead:].T

    def _boxes(self, steps: int, shot: Shot, columns: np.ndarray) -> list[list[int]]:
        """Return for each step the columns and the last row that waves have reached.

        Rows from which nothing can come back before the record ends are left out too.
        """
        mesh, time = self.mesh, self.mesh.dt * np.arange(steps)
        spare = 2 * (len(STENCIL) + _LOBES)
        reach = (mesh.fastest * time / mesh.spacing).astype(int) + spare
        deepest = max(shot.z, float(np.max(shot.receiver_z)))
        depth = deepest + mesh.fastest * np.minimum(time, time[::-1])
        left = np.maximum(mesh.before - reach, columns[0])
        right = np.minimum(mesh.before + reach, columns[-1])
        bottom = np.minimum(mesh.row(depth).astype(int) + spare, mesh.z.size - 1)
        return np.column_stack([left, right, bottom]).tolist()
