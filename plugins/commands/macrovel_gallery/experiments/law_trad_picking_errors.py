"""Law and Trad's conclusion that CDR, unlike stereotomography, is sensitive to picking errors."""

from typing import Any

import numpy as np
from macrovel.kinematics import exact_slopes

import macrovel
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model
from macrovel_gallery.synthetics import with_errors

VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "CDR, unweighted": ("cdr", {"weighted": False, "loss": "squares"}),
    "stereotomography": ("stereo", {"loss": "squares"}),
    "CDR, weighted": ("cdr", {"loss": "squares"}),
}


def run(size: Size) -> Reproduction:
    truth = scenario("demo").truth
    exact = exact_slopes(truth, 1500, spacing=400 if size.quick else 80)
    levels, seeds = ([3], [0]) if size.quick else ([0.3, 1, 3, 6], [0, 1, 2])
    grid = {"stages": 1, "spacing_x": 600, "spacing_z": 300} if size.quick else {}
    figure, axes = panels(2, 2)
    errors = {}
    for own, (label, (method, settings)) in zip(axes[1:], VARIANTS.items(), strict=True):
        options = {method: settings | grid, "anisotropy.kind": "none"}
        found = np.empty((len(levels), len(seeds)))
        for (row, seed), _ in np.ndenumerate(found):
            picks = with_errors(exact, levels[row], seed=seed)
            model = macrovel.run(picks, method=method, v0=1700, options=options).velocity
            found[row, seed] = model.error(truth)
        errors[label] = float(found[-1].mean())
        axes[0].loglog(levels, found.mean(axis=1), "o-", label=label)
        show_model(own, model, truth, f"{label}, at the most noise")
    axes[0].set(xlabel="Noise, in standard errors of a pick", ylabel="RMS error (%)")
    axes[0].set_xticks(levels, [f"{level:g}" for level in levels])
    axes[0].set_xticks([], minor=True)
    axes[0].legend()
    plain, stereo, weighted = errors.values()
    return Reproduction(
        given=(
            "CDR tomography fits the horizontal miss of each pick's rays, and stereotomography "
            "fits every datum. The slides compare the two in words, and give no numbers."
        ),
        assumed=[
            f"The earth is the scenario `demo`, with {len(exact)} exact picks by rays, and "
            "Gaussian noise.",
            "All three are least squares, with the grid and the roughness weight that macrovel "
            "chooses.",
            f"The errors are means over {len(seeds)} seeds of the noise.",
        ],
        figure=figure,
        caption="The error against the noise, and each method's model at the highest level.",
        claims=[
            Claim(
                "CDR is more sensitive to picking errors than stereotomography.",
                f"At {levels[-1]} standard errors, the unweighted miss leaves {plain:.1f} %, and "
                f"stereotomography {stereo:.1f} %.",
                plain > 1.2 * stereo,
            ),
            Claim(
                "That is inherent in the algorithm.",
                "With each miss divided by its spreading and its error, CDR leaves "
                f"{weighted:.1f} %.",
                weighted > 1.2 * stereo,
            ),
        ],
        numbers={"unweighted_error": plain, "stereo_error": stereo, "weighted_error": weighted},
    )
