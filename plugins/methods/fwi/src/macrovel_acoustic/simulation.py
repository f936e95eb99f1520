"""Shot records of a survey, simulated side by side on all threads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from macrovel import InputError
from macrovel.data import Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.dispersion import disperse, restore
from macrovel_acoustic.mesh import Mesh, make_mesh
from macrovel_acoustic.options import AcousticOptions
from macrovel_acoustic.propagator import Propagator
from macrovel_acoustic.recording import require_recordable, source_wavelet, with_noise
from macrovel_acoustic.wavelets import HIGHEST

_WARPED = 1.6 * HIGHEST


def simulate(
    earth: VelocityGrid, survey: Survey, options: AcousticOptions, context: Context
) -> Iterator[np.ndarray]:
    """Yield each shot's record ``[receiver, sample]`` in order; few are held at once."""
    require_recordable(survey, pressure=True)
    if survey.free_surface and np.any(earth.arrays.get("surface", 0)):
        raise InputError(
            "an acoustic free surface must be flat at z = 0, but the model has relief; the "
            "simulator elastic takes any ground"
        )
    mesh = make_mesh(earth, survey, options)
    context.resolve("acoustic", spacing=mesh.spacing, dt=mesh.dt)
    receivers = max(shot.receiver_x.size for shot in survey.shots)
    # Removing the dispersion needs a record that fades out after its end.
    recorder = _Recorder(
        earth, survey, mesh, Propagator(mesh, survey.samples + 3 * mesh.lead, receivers)
    )
    with threadpool_limits(1, "blas"):
        yield from context.workers.map(
            recorder, range(survey.done, len(survey.shots)), threaded=True
        )


@lru_cache(maxsize=1)
def _wavelet(survey: Survey, start: float, dt: float, steps: int) -> np.ndarray:
    return disperse(source_wavelet(survey, start, dt, steps), dt, _WARPED * survey.frequency)


@dataclass(frozen=True, eq=False)
class _Recorder:
    earth: VelocityGrid
    survey: Survey
    mesh: Mesh
    propagator: Propagator

    def __call__(self, number: int) -> np.ndarray:
        survey, mesh, shot = self.survey, self.mesh, self.survey.shots[number]
        start = -mesh.lead * survey.dt - shot.time
        wavelet = _wavelet(survey, start, mesh.dt, self.propagator.steps)
        traces = self.propagator.record(shot, wavelet)
        traces[:, -2 * mesh.lead :] *= np.cos(np.linspace(0, np.pi / 2, 2 * mesh.lead)) ** 2
        traces = restore(traces, survey.dt, mesh.dt, _WARPED * survey.frequency)
        traces = traces[:, mesh.lead : mesh.lead + survey.samples]
        return with_noise(traces, number, survey, float(self.earth(shot.x, shot.ground)))
