"""Znak, Kashtan and Gajewski's synthetic example, with their figures 1 to 4."""

import time
from typing import Any

import numpy as np
from macrovel.kinematics import WavefrontPicks, exact_wavefronts

import macrovel
from macrovel.data import VelocityGrid
from macrovel_focusing.operator import FocusingOperator
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model
from macrovel_gallery.synthetics import crs_picking, primaries

PAPER = {
    "solver": "lbfgsb",
    "loss": "squares",
    "weighted": False,
    "roughness": 0,
    "stages": 1,
    "left": 0,
    "right": 16_000,
    "depth": 3500,
    "spacing_x": 1000,
    "spacing_z": 350,
    "minimum_velocity": 2200,
    "maximum_velocity": 4400,
    "iterations": 81,
}


def run(size: Size) -> Reproduction:
    truth = scenario("salt").truth
    figure, axes = panels(5, 2)
    if size.quick:
        picks = exact_wavefronts(truth, spacing=800)
    else:
        line = primaries(truth, 50, np.arange(0, 2001, 50), frequency=40, noise=1 / 40 / 2**0.5)
        picking = crs_picking(line, 2200, pick_spacing=50)
        picks = picking.picks  # type: ignore[assignment]
        picking.sections["stack"].plot(axes[0]).set_title("Stack")
        picking.sections["coherence"].plot(axes[1]).set_title("Coherence, with the picks")
    axes[1].plot(picks.x, picks.t0, "r.", markersize=1)
    for own, name, unit in ((axes[2], "p", "s/m"), (axes[3], "m_nip", "s/m²")):
        values = getattr(picks, name)
        low, high = np.percentile(values, [2, 98])
        dots = own.scatter(picks.x, picks.t0, 2, values, vmin=low, vmax=high)
        figure.colorbar(dots, own.inset_axes((1.03, 0, 0.035, 1)), label=unit)
        own.set(title=f"{name} of the picks", xlabel="x (m)", ylabel="Time (s)", ylim=(2.6, 0))

    gradient = np.interp(truth.z, [0, 3300], [2200, 4400])
    start = VelocityGrid(truth.x[[0, -1]], truth.z, np.tile(gradient, (2, 1)))
    settings = PAPER | {"iterations": 10} if size.quick else PAPER
    paper = macrovel.run(
        picks, method="focusing", start=start, v0=2200, options={"focusing": settings}
    )
    ours = macrovel.run(
        picks, method="focusing", v0=2200, options={"focusing.stages": 1} if size.quick else None
    )
    errors = [own.error(truth) for own in (start, paper.velocity, ours.velocity)]
    found = paper.velocity(truth.x[:, None], truth.z)
    match = np.corrcoef(found[truth.scored], truth.v[truth.scored])[0, 1]
    trend = np.corrcoef(start(truth.x[:, None], truth.z)[truth.scored], truth.v[truth.scored])[0, 1]
    show_model(axes[4], truth, truth, "True model")
    show_model(axes[5], start, truth, "Start")
    show_model(axes[6], paper, truth, "The paper's settings")
    show_model(axes[7], ours, truth, "macrovel's defaults")
    history = paper.inversion.history[1:]
    for own, name in ((axes[8], "objective"), (axes[9], "gradient")):
        own.semilogy(np.arange(len(history)) + 1, [getattr(step, name) for step in history])
        own.set(xlabel="Iteration", title=name.capitalize())
    last = (history[-2].objective or 0) / (history[-1].objective or 1) - 1
    gain = _seconds(paper.inversion.model, picks, "frechet") / _seconds(
        paper.inversion.model, picks, "adjoint"
    )
    return Reproduction(
        given=(
            "A salt body is recorded by a land streamer with receivers 50 m apart and offsets to "
            "2 km, with a 40 Hz Ricker wavelet and a signal-to-noise ratio of 40. CRS picks of "
            "every other CMP are inverted on nodes 1000 by 350 m apart by L-BFGS-B, from a "
            "gradient of 2.2 to 4.4 km/s, within those bounds and with no regularisation."
        ),
        assumed=[
            "The earth is the scenario `salt`, since the paper only pictures its own.",
            "The primaries are sums of diffractions along the interfaces, and not Gaussian beams.",
            "The signal-to-noise ratio is as Seismic Unix defines it, by the traces' peak.",
            "Picks are selected by macrovel's own rules, as the paper's threshold is not given.",
        ],
        figure=figure,
        caption=(
            "The sections and the picks, the models with their reflector elements, and the "
            "convergence."
        ),
        claims=[
            Claim(
                "The image correlates highly with the true model.",
                f"It correlates {match:.2f}, and the start {trend:.2f}. The error goes from "
                f"{errors[0]:.1f} to {errors[1]:.1f} % on {len(picks)} picks.",
                match > 0.9 and errors[1] < errors[0],
            ),
            Claim(
                "The splines' smoothness is regularisation enough.",
                "macrovel's defaults, with a roughness penalty and weighted picks, leave "
                f"{errors[2]:.1f} %.",
                errors[1] < 1.2 * errors[2],
            ),
            Claim(
                "L-BFGS-B converges within 81 iterations.",
                f"It ends after {len(history)}, and the last lowers the objective by "
                f"{100 * last:.2g} %.",
                last < 0.01,
            ),
            Claim(
                "The adjoint state gives the gradient about 1.5 times as fast as Fréchet "
                "derivatives.",
                f"It is {gain:.1f} times as fast.",
                gain > 1.2,
            ),
        ],
        numbers={
            "start_error": errors[0],
            "error": errors[1],
            "default_error": errors[2],
            "correlation": match,
        },
    )


def _seconds(model: Any, picks: WavefrontPicks, gradient: Any) -> float:
    """Return the least processor time, of a few tries, for the rays and one gradient."""
    tries = []
    for _ in range(5):
        began = time.process_time()
        forward = FocusingOperator(model, picks, gradient=gradient)
        forward.rmatvec(forward.predicted)
        tries.append(time.process_time() - began)
    return min(tries)
