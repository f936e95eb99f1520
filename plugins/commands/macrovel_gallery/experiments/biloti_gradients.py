"""Biloti, Santos and Tygel's second example, with their figure 8."""

import numpy as np

import macrovel
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model
from macrovel_gallery.synthetics import wavefronts_of


def run(size: Size) -> Reproduction:
    experiment = scenario("gradient-layers")
    truth, picks = experiment.truth, wavefronts_of(experiment, size.quick)
    paper, ours = (
        macrovel.run(
            picks, method="layer-stripping", v0=1750, options={"layer-stripping.refine": refine}
        ).velocity
        for refine in (False, True)
    )
    percent = 100 * np.abs(paper(truth.x[:, None], truth.z) / truth.v - 1)
    within, error = 100 * float(np.mean(percent[truth.scored] < 5)), paper.error(truth)

    figure, axes = panels(2, 2)
    show_model(axes[0], truth, truth, "True model")
    show_model(axes[1], paper, truth, "Found layer by layer")
    extent = (truth.x[0], truth.x[-1], truth.z[-1], 0)
    shown = np.where(truth.scored, percent, np.nan).T  # type: ignore[arg-type]
    picture = axes[2].imshow(shown, "magma_r", vmin=0, vmax=10, aspect="auto", extent=extent)
    figure.colorbar(picture, axes[2].inset_axes((1.03, 0, 0.035, 1)), label="%")
    axes[2].set(title="Its error", xlabel="x (m)", ylabel="Depth (m)")
    show_model(axes[3], ours, truth, "With macrovel's joint refinement")
    return Reproduction(
        given=(
            "Of four layers, the second and the third vary both down and across. CRS attributes of "
            "noisy ray-traced data are inverted for layers with vertical gradients alone."
        ),
        assumed=[
            "The earth is the scenario `gradient-layers`, whose middle layers vary by 4 % either "
            "way across.",
            "The survey, the primaries and the noise are those of `biloti-syncline`.",
            "The paper's norm of 3.9 is read as an RMS error in per cent, above the last "
            "interface.",
        ],
        figure=figure,
        caption="The true model, the one that is found and its error, and the refined one.",
        claims=[
            Claim(
                "The error is below 5 % almost everywhere.",
                f"It is in {within:.0f} % of the model.",
                within > 90,
            ),
            Claim(
                "The norm of the relative error is about 3.9.",
                f"It is {error:.1f} %, and {ours.error(truth):.1f} % after the joint refinement.",
                error < 1.2 * 3.9,
            ),
        ],
        numbers={"error": error, "refined_error": ours.error(truth), "within_5_percent": within},
    )
