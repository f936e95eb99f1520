"""A test of Harlan and Burridge's claim on which changes of velocity a tomography resolves."""

from dataclasses import replace
from typing import Any

import numpy as np
from macrovel.kinematics import exact_slopes, exact_wavefronts

import macrovel
from macrovel.data import VelocityGrid
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, show_values
from macrovel_gallery.synthetics import with_errors

X, Z = np.arange(0, 1201.0, 4), np.arange(0, 481.0, 4)
SCORED = ((X > 300) & (X < 900))[:, None] & (Z > 40) & (Z < 380)


def run(size: Size) -> Reproduction:
    periods = [500] if size.quick else [50, 100, 200, 500]
    spacing = 100 if size.quick else 16
    beds = np.repeat(np.arange(60.0, 450, 64 if size.quick else 32)[:, None], X.size, axis=1)
    background = VelocityGrid(X, Z, np.tile(2000 + 0.5 * Z, (X.size, 1)), interfaces=beds)
    figure, axes = panels(len(periods), 3)
    matches: dict[str, list[float]] = {"exact": [], "noisy": [], "dix": []}
    for row, period in zip(axes.reshape(-1, 3), periods, strict=True):
        pattern = 20 * np.outer(np.sin(2 * np.pi * X / period), np.sin(2 * np.pi * Z / period))
        earth = replace(background, v=background.v + pattern)
        slopes = exact_slopes(earth, 700, spacing)
        grid = {
            "spacing_x": period / 3,
            "spacing_z": period / 3,
            "aspect": 1,
            "stages": 1,
            "depth": 480,
            "left": 0,
            "right": 1200,
        }
        options = {"raypath": grid, "anisotropy.kind": "none"}
        smoothing = {"dix": {"smoothing_x": period, "smoothing_z": period, "depth": 480}}
        runs: dict[str, tuple[Any, str, Any]] = {
            "exact": (slopes, "raypath", options),
            "noisy": (with_errors(slopes, 1), "raypath", options),
            "dix": (exact_wavefronts(earth, spacing), "dix", smoothing),
        }
        titles = ("Tomography, exact picks", "Tomography, noisy picks", "Dix, exact picks")
        for own, title, (name, (picks, method, settings)) in zip(
            row, titles, runs.items(), strict=True
        ):
            found = macrovel.run(picks, method=method, start=background, v0=2000, options=settings)
            change = found.velocity(X[:, None], Z) - background.v
            matches[name].append(float(np.corrcoef(change[SCORED], pattern[SCORED])[0, 1]))
            show_values(
                own, X[75:226], Z[:100], change[75:226, :100], f"{title}, {period} m", "Depth (m)"
            )

    def listed(name: str) -> str:
        return ", ".join(
            f"{own:.2f} at {period} m" for own, period in zip(matches[name], periods, strict=True)
        )

    return Reproduction(
        given=(
            "The paper has no experiment. It claims that tomography resolves changes of velocity "
            "with periods of about 50 to 500 m, vertical and horizontal, better than RMS methods "
            "do."
        ),
        assumed=[
            "The earth is 1200 by 480 m, with chequers of 1 % in 2000 + 0.5 z, and dense flat "
            "beds.",
            "Offsets reach 700 m. Picks are by rays, which ignore that a wave cannot resolve "
            "less than its Fresnel zone.",
            "The tomography is `raypath`, with moving scatter points. The RMS method is `dix`, "
            "smoothed at the period.",
            "A period counts as resolved if the change that is found correlates above 0.5 with "
            "the chequers.",
        ],
        figure=figure,
        caption=(
            "The change from the background that each method finds, for each period. Each panel "
            "has a scale of its own."
        ),
        claims=[
            Claim(
                "Tomography resolves periods of 50 to 500 m.",
                f"With exact picks it correlates {listed('exact')}.",
                min(matches["exact"]) > 0.5,
            ),
            Claim(
                "It does so with picks of usual errors.",
                f"It correlates {listed('noisy')}.",
                min(matches["noisy"]) > 0.5,
            ),
            Claim(
                "It does better than RMS methods.",
                f"Dix's, with exact picks, correlates {listed('dix')}.",
                np.greater(matches["exact"], matches["dix"]).all(),
            ),
        ],
        numbers={"periods": periods, **matches},
    )
