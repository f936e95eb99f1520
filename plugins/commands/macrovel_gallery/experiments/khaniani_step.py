"""Khaniani, Bancroft and Margrave's figures 2 to 4: one step in the velocity."""

import numpy as np
from pylops import Identity, MatrixMult
from scipy import sparse

from macrovel_gallery.reproduction import Claim, Reproduction, Size, panels
from macrovel_time_fwi.operator import KirchhoffTime, TimeFwiOperator, TimeModel

UPPER, LOWER, DT = 2000.0, 2200.0, 0.008


def run(size: Size) -> Reproduction:
    x, tau = np.arange(-600, 601, 20.0 if size.quick else 5.0), DT * np.arange(100)
    kirchhoff = KirchhoffTime([0.0], [0.0], tau.size, DT, x, tau, UPPER, aperture=500)

    def forward_at(profile: np.ndarray) -> TimeFwiOperator:
        model = TimeModel(np.tile(profile, (x.size, 1)), x, DT)
        return TimeFwiOperator(model, kirchhoff, Identity(tau.size), fixed_times=True)

    def step_at(time: float) -> np.ndarray:
        return UPPER + (LOWER - UPPER) * (1 + np.tanh((tau - time) / DT / 1.5)) / 2

    true = step_at(0.3)
    observed = forward_at(true).predicted
    # The earth is the same in every column, and is known at the surface.
    spread = MatrixMult(sparse.kron(np.ones((x.size, 1)), np.tri(tau.size), "csr"))
    figure, axes = panels(2, 2)
    matches, sizes = [], []
    for row, start in zip(axes.reshape(2, 2), (0 * tau + UPPER, step_at(0.5)), strict=True):
        forward = forward_at(start)
        residual = observed - forward.predicted
        gradient = forward.rmatvec(residual).reshape(x.size, -1).sum(axis=0)
        jacobian = (forward @ spread).todense()
        update = 1000 * np.cumsum(np.linalg.lstsq(jacobian, residual, rcond=0.02)[0])
        matches.append([np.corrcoef(own, true - start)[0, 1] for own in (gradient, update)])
        sizes.append(float(update[(tau > 0.36) & (tau < 0.44)].mean()))
        row[0].plot(tau, true, "k", tau, start, "g--", tau, start + update, "r")
        row[0].legend(["true", "start", "after one linear inversion"])
        row[0].set(xlabel="Time (s)", ylabel="Velocity (m/s)")
        row[1].plot(
            tau, gradient / np.abs(gradient).max(), "b", tau, (true - start) / (LOWER - UPPER), "k"
        )
        row[1].legend(["minus the gradient", "what is missing"])
        row[1].set(xlabel="Time (s)", ylabel="Scaled to one")
    (step, linear_step), (boxcar, linear_boxcar) = matches
    return Reproduction(
        given=(
            "The earth has one step. From a constant start, the paper's gradient is a step "
            "function, and one iteration gives the true velocity. From a start with the step too "
            "deep, it is a boxcar."
        ),
        assumed=[
            f"The velocity goes from {UPPER:.0f} to {LOWER:.0f} m/s at 0.3 s, and in the second "
            "start at 0.5 s.",
            "The datum is one zero-offset trace with all frequencies, and the traveltimes are "
            "held fixed.",
        ],
        figure=figure,
        caption="From a constant start above, and from a misplaced step below.",
        claims=[
            Claim(
                "The gradient is a step, or a boxcar.",
                f"It correlates {step:.2f} and {boxcar:.2f} with them. Reflectivity is a "
                "derivative, so the adjoint differentiates again.",
                min(step, boxcar) > 0.8,
            ),
            Claim(
                "One update has the shape of what is missing.",
                f"The inverse of the linear problem has it, and correlates {linear_step:.2f} and "
                f"{linear_boxcar:.2f}.",
                min(linear_step, linear_boxcar) > 0.8,
            ),
            Claim(
                "One iteration gives the true velocity.",
                f"That inverse finds {sizes[0]:.0f} of the step's {LOWER - UPPER:.0f} m/s.",
                abs(sizes[0] / (LOWER - UPPER) - 1) < 0.1,
            ),
        ],
        numbers={
            "gradient_correlation": step,
            "inverse_correlation": linear_step,
            "step": sizes[0],
        },
    )
