"""What all simulators do alike with a survey: its checks, its source and its noise."""

import numpy as np

from macrovel import InputError
from macrovel.data import Shot, Survey
from macrovel_acoustic.wavelets import HIGHEST, WAVELETS, band_limited_noise, with_bubble

_DIRECT_PERIODS = 3


def require_recordable(survey: Survey, pressure: bool) -> None:
    """Refuse a survey that is aliased, or whose stations, if they sense `pressure`, get none."""
    if HIGHEST * survey.frequency > 0.5 / survey.dt:
        raise InputError(
            f"a wavelet of {survey.frequency:g} Hz is aliased at survey.dt = {survey.dt:g} s; "
            f"that holds up to {0.5 / survey.dt / HIGHEST:g} Hz"
        )
    shallowest = min(min(shot.z, np.min(shot.receiver_z)) for shot in survey.shots)
    if shallowest < 0:
        raise InputError("sources and receivers must lie at or below z = 0")
    if pressure and survey.free_surface and shallowest == 0:
        raise InputError(
            "the pressure on a free surface is zero: set survey.source_depth and "
            "survey.receiver_depth above 0"
        )


def source_wavelet(survey: Survey, start: float, dt: float, steps: int) -> np.ndarray:
    """Return the survey's wavelet with its bubble, from the time `start` on, in s."""
    wavelet = WAVELETS[survey.wavelet](start + dt * np.arange(steps), survey.frequency)
    return with_bubble(wavelet, dt, survey.bubble) if survey.bubble else wavelet


def with_noise(traces: np.ndarray, number: int, survey: Survey, slowest: float) -> np.ndarray:
    """Return the record of the shot of this `number`, with the survey's noise.

    The reflections set its level. They come after the `slowest` wave along the surface, m/s.
    """
    if survey.noise:
        random = np.random.default_rng([survey.seed, number])
        noise = band_limited_noise(traces.shape, survey.dt, survey.frequency, random)
        level = _reflection_level(traces, survey.shots[number], survey, slowest)
        traces = traces + survey.noise * level * noise
    return traces.astype(np.float32)


def _reflection_level(traces: np.ndarray, shot: Shot, survey: Survey, slowest: float) -> float:
    """The RMS after the direct wave; or of all, where the source lies too deep to have one."""
    direct = np.abs(shot.receiver_x - shot.x) / slowest + shot.time
    late = (
        survey.dt * np.arange(survey.samples) > direct[:, None] + _DIRECT_PERIODS / survey.frequency
    )
    return float(np.sqrt(np.mean((traces[late] if late.any() else traces).astype(float) ** 2)))
