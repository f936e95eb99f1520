"""A layer's base, as a cubic spline through the ends of its horizon's rays."""

import numpy as np
from macrovel.kinematics import WavefrontPicks

from macrovel_layer_stripping.kernels import UNIT
from macrovel_layer_stripping.model import LayeredModel
from macrovel_layer_stripping.operator import LayerOperator
from macrovel_layer_stripping.velocities import CAUCHY

# The cost of each degree of freedom of an interface, against its squared residuals.
_FREEDOM = 4.0


def fit_interface(
    model: LayeredModel, picks: WavefrontPicks, layer: int
) -> tuple[LayeredModel, float]:
    """Fit a layer's base to the depths and dips at the rays' ends.

    Returns the model, and the weight of its second differences that is best by Akaike's criterion.
    """
    ends = LayerOperator(model, picks).ends
    arrived = np.isfinite(ends).all(axis=1)
    x, z, slope, v = ends[arrived].T
    stretch = 1 + slope**2
    errors = np.concatenate(
        [
            v * picks.error("t0")[arrived] / 2 * np.sqrt(stretch),
            v * picks.error("p")[arrived] * stretch,
        ]
    )
    design = UNIT * np.vstack([model.basis(x), model.basis(x, 1)]) / errors[:, None]
    target = np.concatenate([z, slope]) / errors
    bends = np.diff(np.eye(design.shape[1]), 2, axis=0)
    weights = np.ones(target.size)
    for _ in range(4):
        normal, right = design.T @ (weights[:, None] * design), design.T @ (weights * target)
        fits = []
        for penalty in np.trace(normal) / len(normal) * np.geomspace(1e-3, 1e5, 17):
            inverse = np.linalg.inv(normal + penalty * bends.T @ bends)
            residual = design @ (inverse @ right) - target
            score = weights @ residual**2 + _FREEDOM * np.sum(inverse * normal)
            fits.append((score, penalty, inverse @ right, residual))
        _, penalty, coefficients, residual = min(fits, key=lambda fit: fit[0])
        weights = 1 / (1 + (residual / CAUCHY / max(1, np.median(np.abs(residual)))) ** 2)
    parameters = model.parameters.copy()
    parameters[model.blocks["interfaces"]].reshape(model.layout[0], -1)[layer] = coefficients
    return model.with_parameters(parameters), float(penalty)
