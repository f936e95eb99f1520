"""Biloti, Santos and Tygel's first example, with their figures 5 and 7."""

import numpy as np

import macrovel
from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels, scenario, show_model
from macrovel_gallery.synthetics import wavefronts_of


def run(size: Size) -> Reproduction:
    experiment = scenario("syncline")
    truth, picks = experiment.truth, wavefronts_of(experiment, size.quick)
    options = {"layer-stripping": {"gradients": False, "smoothing": 5, "refine": False}}
    result = macrovel.run(picks, method="layer-stripping", v0=1700, options=options)
    found, beds = result.velocity, truth.interfaces
    assert beds is not None
    assert found.interfaces is not None

    inside = (truth.x > 1500) & (truth.x < 8500)
    depths = np.array([np.interp(truth.x, found.x, own) for own in found.interfaces])
    # Each true interface is compared with the nearest one that was found.
    misses = np.sqrt(np.mean((beds[:, None] - depths)[..., inside] ** 2, axis=2))
    syncline = (truth.x > 6500) & (truth.x < 7500)
    in_syncline = float(np.abs(beds[1] - depths[misses[1].argmin()])[syncline].max())
    middles = (np.append(0, beds[:-1].mean(axis=1)) + beds.mean(axis=1)) / 2
    true, estimated = truth(4000, middles), found(4000, middles)
    worst = 100 * float(np.abs(estimated / true - 1).max())

    figure, axes = panels(2, 2)
    axes[0].plot(picks.x, picks.t0, "k.", markersize=2)
    axes[0].set(title="Picks", xlabel="x (m)", ylabel="Time (s)", ylim=(2.4, 0))
    near = (np.abs(picks.x - 7000) < 1200) & (np.abs(picks.t0 - 1.5) < 0.35)
    axes[1].plot(picks.x[near], np.degrees(np.arcsin(1700 * picks.p[near])), "k.", markersize=3)
    axes[1].set(
        title="The caustic of the second reflector", xlabel="x (m)", ylabel="Emergence angle (°)"
    )
    show_model(axes[2], truth, truth, "True model")
    show_model(axes[3], found, truth, "Found, with the true interfaces dashed")
    axes[3].plot(truth.x, beds.T, "w--", linewidth=1)
    velocities = ", ".join(
        f"{own:.0f} for {real:.0f}" for own, real in zip(estimated, true, strict=True)
    )
    return Reproduction(
        given=(
            "Three interfaces part four homogeneous layers, and the second has a syncline "
            "between 6.5 and 7.5 km that makes caustics. CRS attributes of noisy ray-traced data "
            "are smoothed five times, and inverted layer by layer. The first layer's velocity is "
            "known."
        ),
        assumed=[
            "The earth is the scenario `syncline`, since the paper's depths and velocities are "
            "only in its figure.",
            "Shots and receivers are 50 m apart, with offsets to 1500 m and a 25 Hz Ricker "
            "wavelet.",
            "The primaries are sums of diffractions along the interfaces, with noise of 3 % of "
            "their peak.",
            "The horizons are tracked automatically, where the paper has them chosen by the user.",
        ],
        figure=figure,
        caption="The picks and their triplication, and the true and the recovered layers.",
        claims=[
            Claim(
                "The velocities agree very well.",
                f"They are {velocities} m/s, within {worst:.1f} %.",
                worst < 2,
            ),
            Claim(
                "The interfaces agree very well.",
                f"Their RMS errors are {', '.join(f'{own:.0f}' for own in misses.min(axis=1))} m.",
                (misses.min(axis=1) < 0.02 * beds.mean(axis=1)).all(),
            ),
            Claim(
                "The interface is recovered through the caustic.",
                f"In the syncline, which is 220 m deep, it is off by up to {in_syncline:.0f} m.",
                in_syncline < 55,
            ),
        ],
        numbers={
            "velocity_error": worst,
            "syncline_error": in_syncline,
            "error": found.error(truth),
        },
    )
