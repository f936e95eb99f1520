"""Khaniani, Bancroft and Margrave's numerical example, with their figures 6 to 9."""

from typing import Any

import numpy as np
from pylops.signalprocessing import Convolve1D
from scipy import fft, signal
from scipy.ndimage import gaussian_filter, uniform_filter1d

from macrovel.data import VelocityGrid
from macrovel.interfaces import Observations
from macrovel.solvers import Misfit
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_values
from macrovel_time_fwi.operator import KirchhoffTime, TimeFwiOperator, TimeModel, steepest_step

DT, WELL = 0.008, 1800.0


def run(size: Size) -> Reproduction:
    earth = size.model or scenario("beds").earth
    x, samples = np.arange(0, 3501, 50.0 if size.quick else 25.0), 120 if size.quick else 230
    shots = np.linspace(1250, 2250, 3 if size.quick else 21)
    offsets = np.linspace(-1000, 1000, 21 if size.quick else 201)
    frequencies = [5, 12] if size.quick else np.repeat(np.linspace(5, 12, 9), 5)
    # The smoother's whole width, of four standard deviations, is 700 m.
    smooth = gaussian_filter(earth.v, 700 / 4 / np.array(earth.spacing), mode="nearest")
    true = TimeModel.from_depth(earth, x, samples, DT)
    start = TimeModel.from_depth(VelocityGrid(earth.x, earth.z, smooth), x, samples, DT)
    xs, xr = np.repeat(shots, offsets.size), (shots[:, None] + offsets).ravel()
    kirchhoff = KirchhoffTime(xs, xr, samples, DT, x, true.tau, start.rms_velocity, aperture=700)

    def forward_at(model: TimeModel, frequency: float) -> TimeFwiOperator:
        wavelet = Convolve1D(kirchhoff.dimsd, _minimum_phase(frequency), method="fft")
        return TimeFwiOperator(model, kirchhoff, wavelet, fixed_times=True)

    models = [start]
    for frequency in frequencies:
        observed = Observations(forward_at(true, frequency).predicted, 1.0)
        misfit = steepest_step(Misfit(forward_at(models[-1], frequency), observed))
        models.append(start.with_parameters(misfit.parameters))

    records = [
        forward_at(own, 12).predicted.reshape(shots.size, offsets.size, -1)
        for own in (true, start, models[-1])
    ]
    left = float(np.sum((records[2] - records[0]) ** 2) / np.sum((records[1] - records[0]) ** 2))
    under = (x >= 1250) & (x <= 2250)
    wanted, found = (
        (own.interval_velocity - start.interval_velocity)[under] for own in (true, models[-1])
    )
    match = float(np.corrcoef(wanted.ravel(), found.ravel())[0, 1])
    errors = [
        100 * float(np.sqrt(np.mean((own / true.interval_velocity[under]) ** 2)))
        for own in (wanted, wanted - found)
    ]

    figure, axes = panels(3, 3)
    limits = {"vmin": true.interval_velocity.min(), "vmax": true.interval_velocity.max()}
    for own, model, title in zip(
        axes, (true, start, models[-1]), ("True", "Start", "Found"), strict=False
    ):
        _show_times(own, model.interval_velocity, (x[0], x[-1], true.tau[-1], 0), limits)
        own.set(title=f"{title} velocity", xlabel="x (m)")
    column = np.searchsorted(x, WELL)
    for model, style in zip((true, start, models[-1]), ("r", "g--", "k-."), strict=True):
        axes[3].plot(true.tau, model.interval_velocity[column], style, linewidth=1)
    axes[3].set(title="At 1800 m", xlabel="Time (s)", ylabel="Velocity (m/s)")
    axes[3].legend(["true", "start", "found"])
    profiles = np.array([own.interval_velocity[column] for own in models])
    _show_times(axes[4], profiles, (0, len(frequencies), true.tau[-1], 0), limits)
    axes[4].set(title="The profile at 1800 m", xlabel="Iteration")
    earth.plot(axes[5], **limits).set(title="True velocity in depth", xlim=(0, 3500))
    shot = np.abs(shots - WELL).argmin()
    for own, record, title in zip(
        axes[6:],
        records,
        ("Observed", "Predicted at the start", "Predicted at the end"),
        strict=True,
    ):
        level = np.sqrt(np.abs(uniform_filter1d(record[shot] ** 2, round(0.2 / DT))))
        gained = record[shot] / (level + 0.01 * level.max())
        show_values(own, shots[shot] + offsets, true.tau, gained, title, "Time (s)")
    earth_used = "Marmousi is not shipped, so the scenario `beds` stands in. `--model` takes it."
    if size.model is not None:
        earth_used = "The model is the one that was given."
    return Reproduction(
        given=(
            "21 shots from 1250 to 2250 m, each into a split spread of 201 receivers, record the "
            "left part of Marmousi. The start is smoothed by 700 m. 45 steps of steepest "
            "descent, each from nine trial lengths, take a minimum-phase wavelet from 5 to 12 Hz."
        ),
        assumed=[
            earth_used,
            "The observed shots come from the same Kirchhoff operator, and the wavelet is known.",
            "Receivers are 10 m apart, and the frequency rises in nine equal steps.",
            "700 m is the smoother's whole width, of four standard deviations.",
        ],
        figure=figure,
        caption=(
            "The models in vertical time, the profile at 1800 m, and the shot there at 12 Hz "
            "with a gain window of 0.2 s."
        ),
        claims=[
            Claim(
                "The velocities of the layers are recovered.",
                f"Under the shots, the update correlates {match:.2f} with what the start lacks.",
                match > 0.5,
            ),
            Claim(
                "The result estimates the true model overall.",
                f"The error goes from {errors[0]:.1f} to {errors[1]:.1f} %.",
                errors[1] < 0.9 * errors[0],
            ),
            Claim(
                "The predicted shot comes to match the observed one.",
                f"{100 * left:.0f} % of the start's misfit is left.",
                left < 0.3,
            ),
        ],
        numbers={
            "correlation": match,
            "start_error": errors[0],
            "error": errors[1],
            "misfit_left": left,
        },
    )


def _minimum_phase(frequency: float) -> np.ndarray:
    """Return the causal wavelet with the amplitude spectrum of a Ricker."""
    ratio = np.abs(fft.fftfreq(512, DT)) / frequency
    logarithm = np.log(ratio**2 * np.exp(-(ratio**2)) + 1e-4)
    return fft.ifft(np.exp(np.conj(signal.hilbert(logarithm)))).real[:80]


def _show_times(axes: Any, velocity: np.ndarray, extent: tuple, limits: dict[str, float]) -> None:
    picture = axes.imshow(velocity.T, aspect="auto", extent=extent, **limits)
    axes.figure.colorbar(picture, axes.inset_axes((1.03, 0, 0.035, 1)), label="m/s")
    axes.set_ylabel("Time (s)")
