"""Choosing what the headers cannot say, by which simulation fits the records."""

from dataclasses import asdict, replace

import numpy as np

from macrovel import InputError
from macrovel.data import VelocityGrid
from macrovel.hooks import Context
from macrovel_acoustic.acquisition import Acquisition
from macrovel_acoustic.fitting import Experiment, Physics, least_squares
from macrovel_acoustic.options import WaveformOptions

SHOTS = 6
"""So many are enough to choose on."""

# What recorded lines have is given up only for a misfit that is lower by this share.
_CLEARLY = 0.02


def usual_physics(acquisition: Acquisition, options: WaveformOptions) -> Physics:
    """Return that of recorded lines, but for what the options say."""
    if options.free_surface and not acquisition.towed:
        raise InputError(
            "a free surface needs a source depth and a negative receiver elevation in the "
            "headers: the pressure on it is zero"
        )
    water = acquisition.line.facts.get("water")
    usual = Physics(
        free_surface=acquisition.towed and (water is None or water.free_surface),
        density=True,
        point_source=True,
        dipoles=not acquisition.towed and water is None,
    )
    given = {name: getattr(options, name) for name in asdict(usual)}
    return replace(usual, **{name: own for name, own in given.items() if own is not None})


def with_best_physics(
    experiment: Experiment,
    grid: VelocityGrid,
    corner: float,
    shots: list[int],
    options: WaveformOptions,
    context: Context,
) -> Experiment:
    """Try each switch that the options leave open in turn, on some shots up to `corner` Hz."""
    acquisition = experiment.acquisition

    def misfit(physics: Physics) -> float:
        fit = replace(experiment, physics=physics).fit(grid, corner, acquisition.shallow)
        fit = fit.with_wavelet(grid.v, shots, context.workers)
        return float(np.mean(fit.misfits(grid.v, shots, least_squares, context.workers)))

    names = ["free_surface" if acquisition.towed else "dipoles", "point_source"]
    if experiment.water.any():  # in a smooth model, only the sea floor shows the density
        names.insert(1, "density")
    names = [name for name in names if getattr(options, name) is None]
    best = experiment.physics
    least = misfit(best) if names else 0.0
    for name in names:
        trial = replace(best, **{name: not getattr(best, name)})
        value = misfit(trial)
        if value < (1 - _CLEARLY) * least:
            best = trial
            least = value
    return replace(experiment, physics=best)


def state_assumptions(experiment: Experiment, section: str, context: Context) -> None:
    """Say which physics is simulated, and which processing the records have had."""
    physics, acquisition = experiment.physics, experiment.acquisition
    parts = [
        "a point source, corrected by sqrt(t)" if physics.point_source else "a line source",
        "vertical stations" if physics.dipoles else "stations of pressure",
        "a free surface" if physics.free_surface else "no free surface",
        "Gardner's density" if physics.density else "a constant density",
    ]
    context.assume(f"The waveforms are taken as acoustic, with {'; '.join(parts)}.")
    steps = [type(step).__name__ for step in acquisition.line.steps]
    if acquisition.shift.any():
        steps.append("static shifts")
    if np.isfinite(acquisition.mute).any():
        steps.append("the user's mute")
    context.resolve(section, **asdict(physics), processing=steps, shots=len(acquisition.shots))
