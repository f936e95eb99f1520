"""One layer's v = a z + b, from the focusing of its horizon's picks.

A gradient shows only in how the mean velocity changes with the layer's depth along the line, and
lateral change inside the layer mimics that. So the fit allows for as much lateral change as the
picks make probable, and leans on the line's overall trend for what they then leave open.
"""

from dataclasses import dataclass, replace

import numpy as np
from macrovel.kinematics import WavefrontPicks

from macrovel import InputError
from macrovel.solvers import robust_spread
from macrovel_layer_stripping.kernels import OUTPUTS, UNIT
from macrovel_layer_stripping.model import GRADIENTS, LayeredModel
from macrovel_layer_stripping.operator import LayerOperator

CAUCHY = 2.385
# A gradient whose standard error exceeds this even in a uniform layer is not fixed, 1/s.
_LOOSEST_GRADIENT = 0.3
# Trial sizes of the lateral change, as shares of the velocity, and its number of cosines.
_LATERAL = (0.0, 0.005, 0.01, 0.02, 0.04)
_COSINES = 5
_ITERATIONS = 8


@dataclass(frozen=True)
class Law:
    """b in km/s and a in 1/s. `lateral` is the share by which the layer seems to vary across."""

    b: float
    a: float
    constant: bool
    lateral: float = 0.0

    def put(self, model: LayeredModel, layer: int) -> LayeredModel:
        """Return the model with this law in one layer."""
        parameters = model.parameters.copy()
        parameters[2 * layer : 2 * layer + 2] = self.b, self.a
        return model.with_parameters(parameters)


def fit_velocity(
    model: LayeredModel,
    picks: WavefrontPicks,
    layer: int,
    *,
    scale: float,
    trend: float | None,
    surface: float | None,
) -> Law:
    """Fit a layer under those that are known.

    `scale` is the picks' scatter over their errors. `trend` is the line's mean gradient in 1/s,
    or None for a constant layer. `surface` fixes b, in m/s.
    """

    def typical_misfit(b: float) -> float:
        forward = LayerOperator(Law(b, 0, True).put(model, layer), picks)
        misfit = np.abs(forward.predicted[::OUTPUTS]) / picks.error("m_nip")
        return float(np.median(np.where(forward.valid[::OUTPUTS], misfit, np.inf)))

    start = surface / UNIT if surface else min(np.geomspace(0.4, 7.5, 60), key=typical_misfit)
    if np.isinf(typical_misfit(start)):
        raise InputError(
            f"the rays of horizon {layer + 1} cannot pass the layers above it; it may be a "
            "multiple, so leave its picks out, or use a smooth model with --method focusing"
        )
    law = Law(start, 0.0, trend is None)
    forward = LayerOperator(law.put(model, layer), picks)
    for _ in range(_ITERATIONS):
        trial = _improved(law, forward, layer, scale, trend or 0.0, bool(surface))
        forward = LayerOperator(trial.put(model, layer), picks)
        if not forward.valid[::OUTPUTS].any():  # wild picks have led where no ray can follow
            return replace(law, constant=trial.constant and not law.a, lateral=trial.lateral)
        law = trial
    return law


def _improved(
    law: Law, forward: LayerOperator, layer: int, scale: float, trend: float, fixed: bool
) -> Law:
    """Take one reweighted Gauss-Newton step."""
    rows = OUTPUTS * np.flatnonzero(forward.valid[::OUTPUTS])
    errors = scale * forward.data().errors[rows]
    residual = forward.predicted[rows] / errors
    spread = max(1.0, robust_spread(residual))
    root = (1 + (residual / spread / CAUCHY) ** 2) ** -0.5
    by_law = forward.matrix[rows][:, 2 * layer : 2 * layer + 2].toarray() * (root / errors)[:, None]
    x, _, _, v = forward.ends[rows // OUTPUTS].T
    orders = np.arange(1, _COSINES + 1)
    shapes = np.cos(np.pi * orders * (x[:, None] - x.min()) / np.ptp(x)) / orders
    by_lateral = by_law[:, :1] * v[:, None] / UNIT * shapes

    by_b, by_a = by_law.T
    own = by_a if fixed else by_a - by_b * (by_a @ by_b) / (by_b @ by_b)
    constant = law.constant or bool(np.linalg.norm(own) * _LOOSEST_GRADIENT < 1)
    # The trend is shared between the steps at the interfaces and the layers' own gradients.
    expected, prior_width = (0.0, 1e-6) if constant else (trend / 2, max(0.3 * abs(trend), 0.15))
    fits = []
    for lateral in _LATERAL:
        prior = np.diag([1e6 * fixed + 1e-6, 1 / prior_width, *np.ones(_COSINES)])
        design = np.vstack([np.hstack([by_law, lateral * by_lateral]), prior])
        target = np.concatenate(
            [-root * residual, [0, (expected - law.a) / prior_width], 0 * orders]
        )
        normal = design.T @ design
        step = np.linalg.solve(normal, design.T @ target)
        improbability = np.sum((design @ step - target) ** 2) + np.linalg.slogdet(normal)[1]
        fits.append((improbability, lateral, step))
    least, lateral, _ = min(fits, key=lambda fit: fit[0])
    # Averaged by their probability, so that the law does not jump where two sizes tie.
    step = np.average([fit[2] for fit in fits], 0, [np.exp((least - fit[0]) / 2) for fit in fits])
    a = 0.0 if constant else float(np.clip(law.a + step[1], *GRADIENTS))
    # Where the bound has cut the gradient's step, b makes up for it.
    excess = (law.a + step[1] - a) * (by_a @ by_b) / (by_b @ by_b)
    return Law(law.b if fixed else law.b + step[0] + excess, a, constant, lateral)
