"""A test of Harlan and Burridge's claim on what diffractions tell of the velocity at depth."""

import numpy as np
from macrovel.kinematics import SlopePicks

from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels
from macrovel_gallery.synthetics import with_errors

VELOCITY, FAR_OFFSET, TRACES, TIME_ERROR = 2500.0, 1500.0, 41, 0.002
DEPTHS = np.array([500.0, 1000.0, 2000.0, 4000.0])


def run(size: Size) -> Reproduction:
    seeds = range(20 if size.quick else 400)
    ways = {
        "reflection, over offset": _reflection,
        "diffraction, over midpoint": _diffraction,
        "diffraction, raypath by raypath": _raypaths,
    }
    figure, axes = panels(1, 1)
    errors = {}
    for label, way in ways.items():
        found = np.array([[way(depth, seed) for seed in seeds] for depth in DEPTHS])
        errors[label] = 100 * np.sqrt(np.mean((found / VELOCITY - 1) ** 2, axis=1))
        axes[0].loglog(DEPTHS, errors[label], "o-", label=label)
    axes[0].set(xlabel="Depth (m)", ylabel="RMS error of the velocity (%)")
    axes[0].set_xticks(DEPTHS, [f"{depth:.0f}" for depth in DEPTHS])
    axes[0].set_xticks([], minor=True)
    axes[0].legend(fontsize="small")
    reflection, diffraction, raypaths = errors.values()

    def span(own: np.ndarray) -> str:
        return f"{own[0]:.2g} % at {DEPTHS[0]:.0f} m to {own[-1]:.2g} % at {DEPTHS[-1]:.0f} m"

    return Reproduction(
        given=(
            "The paper has no experiment. It claims that limited offsets weaken what continuous "
            "beds tell of the velocity at depth, and that diffractions are equally strong at all "
            "depths."
        ),
        assumed=[
            f"The earth is uniform, at {VELOCITY:.0f} m/s. Each event has {TRACES} traces, with "
            "errors of 2 ms.",
            f"Offsets reach {FAR_OFFSET:.0f} m, and a diffraction is followed out to 45 degrees "
            "on both sides.",
            "The raypaths are those of the longest offset, each solved by the paper's eqs. 2 and "
            "3, and their median is taken.",
        ],
        figure=figure,
        caption=(
            f"The error of the velocity that one event gives, over {len(seeds)} seeds of the noise."
        ),
        claims=[
            Claim(
                "Reflections weaken with depth.",
                f"Their error goes from {span(reflection)}.",
                reflection[-1] > 2 * reflection[0],
            ),
            Claim(
                "Diffractions do not.",
                f"Fitted as whole curves, theirs goes from {span(diffraction)}.",
                diffraction[-1] < 1.2 * diffraction[0],
            ),
            Claim(
                "The paper's independent raypaths make use of that.",
                f"Their error goes from {span(raypaths)}. Nothing tells them that they share a "
                "point, so only their offset counts.",
                raypaths[-1] < 1.2 * raypaths[0],
            ),
        ],
        numbers={label: own.tolist() for label, own in errors.items()},
    )


def _from_hyperbola(distance: np.ndarray, depth: float, seed: int) -> float:
    """Fit ``t**2 = t0**2 + (2 distance / v)**2`` to noisy times."""
    t = 2 * np.hypot(distance, depth) / VELOCITY
    t += TIME_ERROR * np.random.default_rng(seed).standard_normal(t.size)
    return float(2 / np.sqrt(np.polyfit(distance**2, t**2, 1, w=1 / t)[0]))


def _reflection(depth: float, seed: int) -> float:
    return _from_hyperbola(np.linspace(0, FAR_OFFSET / 2, TRACES), depth, seed)


def _diffraction(depth: float, seed: int) -> float:
    return _from_hyperbola(np.linspace(-depth, depth, TRACES), depth, seed)


def _raypaths(depth: float, seed: int) -> float:
    xs, xr = np.linspace(-depth, depth, TRACES) + np.array([[-1], [1]]) * FAR_OFFSET / 2
    down, up = np.hypot(xs, depth), np.hypot(xr, depth)
    picks = SlopePicks(
        xs=xs, xr=xr, t=(down + up) / VELOCITY, ps=xs / down / VELOCITY, pr=xr / up / VELOCITY
    )
    return float(np.nanmedian(with_errors(picks, 1, seed=seed).rms_velocity))
