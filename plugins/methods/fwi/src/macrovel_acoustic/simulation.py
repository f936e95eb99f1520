"""Shot records of a survey, simulated side by side on all threads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from macrovel import InputError
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.dispersion import disperse, restore
from macrovel_acoustic.mesh import Mesh, make_mesh
from macrovel_acoustic.options import AcousticOptions
from macrovel_acoustic.propagator import Propagator
from macrovel_acoustic.wavelets import HIGHEST, WAVELETS, band_limited_noise, with_bubble

_DIRECT_PERIODS = 3
_WARPED = 1.6 * HIGHEST


def simulate(
    earth: VelocityGrid, survey: Survey, options: AcousticOptions, context: Context
) -> Iterator[np.ndarray]:
    """Yield each shot's record ``[receiver, sample]`` in order; few are held at once."""
    _check(survey)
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
def _wavelet(kind: str, frequency: float, dt: float, steps: int, start: float) -> np.ndarray:
    wavelet = WAVELETS[kind](start + dt * np.arange(steps), frequency)
    return disperse(wavelet, dt, _WARPED * frequency)


@dataclass(frozen=True, eq=False)
class _Recorder:
    earth: VelocityGrid
    survey: Survey
    mesh: Mesh
    propagator: Propagator

    def __call__(self, number: int) -> np.ndarray:
        survey, mesh, shot = self.survey, self.mesh, self.survey.shots[number]
        start = -mesh.lead * survey.dt - shot.time
        wavelet = _wavelet(survey.wavelet, survey.frequency, mesh.dt, self.propagator.steps, start)
        if survey.bubble:
            wavelet = with_bubble(wavelet, mesh.dt, survey.bubble)
        traces = self.propagator.record(shot, wavelet)
        traces[:, -2 * mesh.lead :] *= np.cos(np.linspace(0, np.pi / 2, 2 * mesh.lead)) ** 2
        traces = restore(traces, survey.dt, mesh.dt, _WARPED * survey.frequency)
        traces = traces[:, mesh.lead : mesh.lead + survey.samples]
        if survey.noise:
            random = np.random.default_rng([survey.seed, number])
            noise = band_limited_noise(traces.shape, survey.dt, survey.frequency, random)
            traces = (
                traces + survey.noise * _reflection_level(traces, shot, self.earth, survey) * noise
            )
        return traces.astype(np.float32)


def _check(survey: Survey) -> None:
    if HIGHEST * survey.frequency > 0.5 / survey.dt:
        raise InputError(
            f"a wavelet of {survey.frequency:g} Hz is aliased at survey.dt = {survey.dt:g} s; "
            f"that holds up to {0.5 / survey.dt / HIGHEST:g} Hz"
        )
    shallowest = min(min(shot.z, np.min(shot.receiver_z)) for shot in survey.shots)
    if shallowest < 0:
        raise InputError("sources and receivers must lie at or below z = 0")
    if survey.free_surface and shallowest == 0:
        raise InputError(
            "the pressure on a free surface is zero: set survey.source_depth and "
            "survey.receiver_depth above 0"
        )


def _reflection_level(traces: np.ndarray, shot: Shot, earth: VelocityGrid, survey: Survey) -> float:
    """The RMS after the direct wave; or of all, where the source lies too deep to have one."""
    direct = np.abs(shot.receiver_x - shot.x) / earth(shot.x, shot.ground) + shot.time
    late = (
        survey.dt * np.arange(survey.samples) > direct[:, None] + _DIRECT_PERIODS / survey.frequency
    )
    return float(np.sqrt(np.mean((traces[late] if late.any() else traces).astype(float) ** 2)))
