"""Shot records of a survey, simulated side by side on all threads."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from macrovel import InputError
from macrovel.data import Shot, Survey, VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.dispersion import disperse, restore
from macrovel_acoustic.mesh import make_mesh
from macrovel_acoustic.plugin import AcousticOptions
from macrovel_acoustic.propagator import Propagator
from macrovel_acoustic.wavelets import HIGHEST, WAVELETS, band_limited_noise

_DIRECT_PERIODS = 3


def simulate(
    earth: VelocityGrid, survey: Survey, options: AcousticOptions, context: Context
) -> Iterator[np.ndarray]:
    """Yield each shot's record ``[receiver, sample]`` in order; few are held at once."""
    _check(survey)
    mesh = make_mesh(earth, survey, options)
    context.resolve("acoustic", spacing=mesh.spacing, dt=mesh.dt)
    # Removing the dispersion needs a record that fades out after its end.
    fade = np.cos(np.linspace(0, np.pi / 2, 2 * mesh.lead)) ** 2
    taper = np.concatenate([np.ones(mesh.lead + survey.samples), fade])
    steps = (taper.size - 1) * mesh.substeps + 1
    time = mesh.dt * (np.arange(steps) - mesh.lead * mesh.substeps)
    highest = 1.6 * HIGHEST * survey.frequency
    propagator = Propagator(mesh, steps, max(shot.receiver_x.size for shot in survey.shots))

    @lru_cache(maxsize=1)
    def wavelet(delay: float) -> np.ndarray:
        return disperse(WAVELETS[survey.wavelet](time - delay, survey.frequency), mesh.dt, highest)

    def record(number: int) -> np.ndarray:
        shot = survey.shots[number]
        traces = taper * propagator.record(shot, wavelet(shot.time))[:, :: mesh.substeps]
        traces = restore(traces, survey.dt, mesh.dt, highest)[:, mesh.lead : -fade.size]
        if survey.noise:
            random = np.random.default_rng([survey.seed, number])
            noise = band_limited_noise(traces.shape, survey.dt, survey.frequency, random)
            traces = traces + survey.noise * _reflection_level(traces, shot, earth, survey) * noise
        return traces.astype(np.float32)

    threads = numba.get_num_threads()
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        running: deque[Future[np.ndarray]] = deque()
        for number in range(len(survey.shots)):
            running.append(pool.submit(record, number))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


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
    direct = np.abs(shot.receiver_x - shot.x) / earth(shot.x, 0.0) + shot.time
    late = (
        survey.dt * np.arange(survey.samples) > direct[:, None] + _DIRECT_PERIODS / survey.frequency
    )
    return float(np.sqrt(np.mean((traces[late] if late.any() else traces).astype(float) ** 2)))
