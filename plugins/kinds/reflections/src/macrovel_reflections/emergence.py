"""From what is measured along the surface to the ray's own coordinates."""

from typing import Any

import numpy as np
from scipy import sparse

from macrovel.models import SplineModel

_STEEPEST_SINE = 0.99
_ORDERS = ((0, 0), (1, 0), (0, 1))


class Emergence:
    """The angle and curvature of up-going waves, from their traveltime along the surface.

    The surface is the model's, z = s(x), with ``N = sqrt(1 + s'**2)``. With ``S = p v / N`` and
    ``C = sqrt(1 - S**2)`` the sine and cosine of the ray's angle to its normal, the second
    derivative of traveltime across the ray is::

        M = ((m + s'' cos(a) / v) / N**2 + (v_t S (2 - S**2) + v_n S**2 C) / v**2) / C**2

    a is the ray's angle to the vertical, and v_t and v_n the derivatives of the velocity along the
    surface and down its normal.

    Parameters
    ----------
    model : SplineModel
    x : array
        Where each wave emerges, m.
    p, m : array
        The first and second derivatives of its one-way time by x along the surface, s/m and s/m^2.

    Attributes
    ----------
    depth : array
        Of the surface, where the rays start, m.
    angle : array
        The direction of the ray that runs back down, as `Rays` takes it; NaN if there is none.
    curvature : array
        M, s/m^2.
    velocity : array
        The velocity at the surface, m/s.
    angle_by_p, curvature_by_p, curvature_by_m : array
        Partial derivatives by the measurements.
    """

    def __init__(
        self, model: SplineModel, x: np.ndarray, p: np.ndarray, m: np.ndarray | float = 0.0
    ) -> None:
        self._model, self._x = model, x
        self.depth, slope, bend = (model.surface.depth(x, order) for order in range(3))
        v, vx, vz = (model.velocity(x, self.depth, order) for order in _ORDERS)
        stretch, tilt = np.hypot(1, slope), np.arctan(slope)
        along, normal = (vx + slope * vz) / stretch, (vz - slope * vx) / stretch
        p = p / stretch
        real = np.abs(p * v) < _STEEPEST_SINE
        sine = np.where(real, p * v, 0.0)
        cosine, upward = np.sqrt(1 - sine**2), tilt + np.arcsin(sine)
        real &= np.abs(upward) < np.arcsin(_STEEPEST_SINE)
        scale = 1 / (v * cosine) ** 2
        by_along, by_normal = scale * sine * (2 - sine**2), scale * sine**2 * cosine
        from_gradient = along * by_along + normal * by_normal

        self.velocity = v
        self.angle = np.where(real, -upward, np.nan)
        self.curvature_by_m = 1 / (stretch * cosine) ** 2
        from_bend = self.curvature_by_m * bend * np.cos(upward) / v
        self.curvature = m * self.curvature_by_m + from_bend + from_gradient
        by_sine = 2 * sine * self.curvature / cosine**2 + scale * (
            along * (2 - 3 * sine**2) + normal * (2 * sine * cosine - sine**3 / cosine)
        )
        by_sine -= from_bend * np.tan(upward) / cosine
        self.angle_by_p = -v / cosine / stretch
        self.curvature_by_p = v * by_sine / stretch
        self._angle_by_v = -p / cosine
        self._curvature_by = (
            p * by_sine - (2 * from_gradient + from_bend) / v,
            (by_along - slope * by_normal) / stretch,
            (by_normal + slope * by_along) / stretch,
        )

    def error(self, picks: Any, by_start: np.ndarray, by_curvature: np.ndarray) -> np.ndarray:
        """Return the standard error that wavefront picks' errors give an output of their rays.

        `by_start` is ``[(x, z, angle, time), ..., pick]``, the output's derivatives by the start
        of the ray, and `by_curvature` that by M.
        """
        by_x, _, by_angle, by_time = by_start
        partials = {
            "x": by_x,
            "t0": by_time * picks.one_way_time / picks.t0,
            "p": by_angle * self.angle_by_p + by_curvature * self.curvature_by_p,
            "m_nip": by_curvature * self.curvature_by_m,
        }
        return np.sqrt(sum((part * picks.error(name)) ** 2 for name, part in partials.items()))

    def chain(self, by_angle: np.ndarray, by_curvature: np.ndarray | float) -> sparse.csr_array:
        """Return ``[wave, parameter]``, the derivative of one output for each wave.

        The output depends on the model through the angle and the curvature, with these
        partial derivatives.
        """
        weights = [by_curvature * partial for partial in self._curvature_by]
        weights[0] = weights[0] + by_angle * self._angle_by_v
        matrix = self._model.sampling(self._x, self.depth)
        values = matrix.data.reshape(len(weights[0]), -1)
        values *= weights[0][:, None]
        for weight, order in zip(weights[1:], _ORDERS[1:], strict=True):
            if weight.any():
                own = self._model.sampling(self._x, self.depth, order).data
                values += weight[:, None] * own.reshape(values.shape)
        return matrix
