"""Law and Trad's slides on controlled directional reception: dip bars, and rays that must meet."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from macrovel.kinematics import RayPairs, RayState, exact_slopes

import macrovel
from macrovel.data import Reflectors, VelocityGrid
from macrovel.models import SplineModel
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model


def run(size: Size) -> Reproduction:
    truth = scenario("demo").truth
    figure, axes = panels(2, 2)
    if size.quick:
        picks: Any = exact_slopes(truth, 1500, spacing=200)
    else:
        with tempfile.TemporaryDirectory() as folder:
            macrovel.simulate("demo", Path(folder, "line.sgy"))
            line = macrovel.read_line(Path(folder, "line.sgy"))
            line.plot(axes[0])
            picks = macrovel.pick("slopes", line, v0=1700).picks
    picks = picks[picks.used & np.isfinite(picks.rms_velocity) & (abs(picks.xr - picks.xs) > 400)]
    x, z, dip = picks.dip_bars(picks.rms_velocity)
    printed = picks.xs + picks.xr - x  # the slide has the other sign before the second term
    model = SplineModel.fit(truth, (-500, 5500), 2400, (200, 100))
    right, wrong = (
        RayPairs(model.with_parameters(factor * model.parameters), picks) for factor in (1, 1.1)
    )
    points = right.end[..., RayState.X].mean(axis=0)
    ours, theirs = (float(np.nanmedian(np.abs(own - points)[right.ok])) for own in (x, printed))
    depth = _off_the_beds(truth, x, z)
    misses = [np.diff(own.end[:, own.ok, RayState.X], axis=0)[0] for own in (right, wrong)]
    near, far = (float(np.median(np.abs(own))) for own in misses)

    smooth = replace(truth, interfaces=None)
    show_model(
        axes[1], smooth, truth, "Dip bars over the true model", reflectors=Reflectors(x, z, dip)
    )
    axes[1].plot(truth.x, np.transpose(truth.interfaces), "w", linewidth=0.6)  # type: ignore[arg-type]
    chosen = np.flatnonzero(right.ok & wrong.ok & (z > 900) & (abs(picks.xr - picks.xs) > 1000))
    chosen = chosen[np.argsort(x[chosen])[[chosen.size // 6, chosen.size // 2, -chosen.size // 6]]]
    for pairs, colour, label in ((right, "k", "true model"), (wrong, "r", "10 % too fast")):
        for leg, stations in enumerate((picks.xs, picks.xr)):
            ends = pairs.end[leg, chosen]
            lines = axes[2].plot(
                [stations[chosen], ends[:, 0]], [0 * chosen, ends[:, 1]], colour, linewidth=1
            )
        lines[0].set_label(label)
    axes[2].set(
        title="From each station to its ray's end",
        xlabel="x (m)",
        ylabel="Depth (m)",
        ylim=(1900, 0),
    )
    axes[2].legend(loc="lower right", ncols=2)
    axes[3].hist(misses, np.linspace(-500, 200, 70), color=["k", "r"], histtype="step")
    axes[3].set(
        title="The unweighted miss",
        xlabel="x of the receiver's ray less the source's (m)",
        ylabel="Picks",
    )
    return Reproduction(
        given=(
            "Slopes on finite-difference shots give each event a velocity, a position and a dip by "
            "straight rays. Rays that are sent down at those slopes meet only in the correct model."
        ),
        assumed=[
            "The earth and the survey are those of the scenario `demo`, as the slides give "
            "neither.",
            "Offsets under 400 m are left out, where the velocity of a single pick is unstable.",
        ],
        figure=figure,
        caption=(
            "A shot, the dip bars with the true beds in white, three picks' rays, and the misses "
            "of all."
        ),
        claims=[
            Claim(
                "The dip bars image the reflectors.",
                f"Half of {len(picks)} bars lie within {depth:.0f} m of a bed, and the beds are "
                "190 m apart.",
                depth < 30,
            ),
            Claim(
                "The formula for the reflector's x has a plus sign.",
                f"With it, the median bar is {theirs:.0f} m from where the rays meet, and with a "
                f"minus {ours:.0f} m.",
                theirs <= ours,
            ),
            Claim(
                "The rays meet only in the correct model.",
                f"The median miss is {near:.1f} m, and {far:.0f} m in a model that is 10 % too "
                "fast.",
                far > 5 * near,
            ),
        ],
        numbers={"bar_error": depth, "true_miss": near, "wrong_miss": far},
    )


def _off_the_beds(truth: VelocityGrid, x: np.ndarray, z: np.ndarray) -> float:
    assert truth.interfaces is not None
    beds = np.array([np.interp(x, truth.x, bed) for bed in truth.interfaces])
    return float(np.nanmedian(np.abs(beds - z).min(axis=0)))
