"""Law and Trad's three runs of stereotomography, to their models A, B and C."""

from typing import Any

import numpy as np
from macrovel.kinematics import exact_slopes

import macrovel
from macrovel.solvers import robust_spread
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model
from macrovel_gallery.synthetics import with_errors


def run(size: Size) -> Reproduction:
    truth = scenario("demo" if size.quick else "lenses").truth
    picks = with_errors(
        exact_slopes(truth, 2500, spacing=300 if size.quick else 100), 1, outliers=0.1
    )

    def inverted(picks: Any, start: Any, down: float, across: float) -> macrovel.Result:
        settings = {"stages": 1, "spacing_z": down, "spacing_x": across, "loss": "squares"}
        options = {"stereo": settings, "anisotropy.kind": "none"}
        return macrovel.run(picks, method="stereo", start=start, v0=truth.v[0, 0], options=options)

    first = inverted(picks, None, 400, 4000)
    second = inverted(picks, first.inversion.model, 200, 250)
    residuals = np.nan_to_num(second.inversion.residuals, nan=np.inf)  # type: ignore[arg-type]
    kept = np.abs(residuals) < 3 * robust_spread(residuals)
    third = inverted(picks[kept], second.inversion.model, 200, 250)
    errors = [own.velocity.error(truth) for own in (first, second, third)]

    figure, axes = panels(2, 2)
    show_model(axes[0], truth, truth, "True model")
    for own, result, name in zip(axes[1:], (first, second, third), "ABC", strict=True):
        show_model(own, result, truth, f"Model {name}")
    return Reproduction(
        given=(
            "From a vertical gradient, nodes 400 by 4000 m apart give model A. That is "
            "interpolated to 200 by 250 m and gives model B. Model B and edited picks give model "
            "C."
        ),
        assumed=[
            "The first of each two spacings is the vertical one.",
            "The earth is a scenario of lenses, as the slides do not give theirs.",
            f"The {len(picks)} picks are by rays, with one standard error of noise, and ten in a "
            "tenth of them.",
            "The misfit is least squares. Editing leaves out what misses model B by over three "
            "robust spreads.",
        ],
        figure=figure,
        caption="The true model, and the three results with their reflector elements.",
        claims=[
            Claim(
                "The finer grid improves the model.",
                f"The error goes from {errors[0]:.1f} to {errors[1]:.1f} %.",
                errors[1] < errors[0],
            ),
            Claim(
                "Editing the picks improves it further.",
                f"Without {np.sum(~kept)} picks it is {errors[2]:.1f} %.",
                errors[2] < errors[1],
            ),
        ],
        numbers=dict(zip(("error_a", "error_b", "error_c"), errors, strict=True)),
    )
