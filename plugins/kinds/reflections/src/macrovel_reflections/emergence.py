"""From what is measured along the surface to the ray's own coordinates."""

from typing import Any

import numpy as np
from scipy import sparse

from macrovel.models import SplineModel

_STEEPEST_SINE = 0.99
_ORDERS = ((0, 0), (1, 0), (0, 1))


class Emergence:
    """The angle and curvature of up-going waves, from their traveltime along the surface.

    With ``S = p v`` and ``C = sqrt(1 - S**2)`` the sine and cosine of the emergence angle, the
    second derivative of traveltime across the ray is::

        M = (m + (v_x S (2 - S**2) + v_z S**2 C) / v**2) / C**2

    Parameters
    ----------
    model : SplineModel
    x : array
        Where each wave emerges, m.
    p, m : array
        The first and second derivatives of its one-way time along the surface, s/m and s/m^2.

    Attributes
    ----------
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
        v, vx, vz = (model.velocity(x, 0.0, order) for order in _ORDERS)
        real = np.abs(p * v) < _STEEPEST_SINE
        sine = np.where(real, p * v, 0.0)
        cosine = np.sqrt(1 - sine**2)
        scale = 1 / (v * cosine) ** 2
        by_vx, by_vz = scale * sine * (2 - sine**2), scale * sine**2 * cosine
        from_gradient = vx * by_vx + vz * by_vz

        self.velocity = v
        self.angle = np.where(real, -np.arcsin(sine), np.nan)
        self.curvature = m / cosine**2 + from_gradient
        by_sine = 2 * sine * self.curvature / cosine**2 + scale * (
            vx * (2 - 3 * sine**2) + vz * (2 * sine * cosine - sine**3 / cosine)
        )
        self.angle_by_p = -v / cosine
        self.curvature_by_p = v * by_sine
        self.curvature_by_m = 1 / cosine**2
        self._angle_by_v = -p / cosine
        self._curvature_by = (p * by_sine - 2 * from_gradient / v, by_vx, by_vz)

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
        matrix = self._model.sampling(self._x, 0.0)
        values = matrix.data.reshape(len(weights[0]), -1)
        values *= weights[0][:, None]
        for weight, order in zip(weights[1:], _ORDERS[1:], strict=True):
            if weight.any():
                own = self._model.sampling(self._x, 0.0, order).data
                values += weight[:, None] * own.reshape(values.shape)
        return matrix
