"""From what is measured along the surface to the ray's own coordinates."""

from functools import cached_property
from typing import Any

import numpy as np
from macrovel.kinematics.phase import phase_ratio, vertical_slowness
from macrovel.kinematics.reflections.surface_waves import SurfaceWaves
from scipy import sparse

from macrovel.models import SplineModel

_STEEPEST_SINE = 0.99
# Of Newton's method for the angle under a sloping surface. It starts within a degree or two.
_NEWTON_STEPS = 5


class Emergence:
    """The angle and curvature of up-going waves, from their traveltime along the surface.

    It solves the equations of `SurfaceWaves` for the angle, and for M, the second derivative of
    traveltime along the wavefront.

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
        The velocity at the surface, m/s; in a VTI model, the NMO velocity.
    angle_by_p, curvature_by_p, curvature_by_m : array
        Partial derivatives by the measurements.

    Examples
    --------
    >>> from macrovel.kinematics import Emergence
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> abs(np.degrees(Emergence(uniform, np.array([2e3]), np.array([2.5e-4])).angle)).round()
    array([30.])
    """

    def __init__(
        self, model: SplineModel, x: np.ndarray, p: np.ndarray, m: np.ndarray | float = 0.0
    ) -> None:
        self._model, self._x, self._m = model, x, m
        self.depth, slope = (model.surface.depth(x, order) for order in range(2))
        self.velocity = model.velocity(x, self.depth)
        sine, tilt = p * self.velocity / np.hypot(1, slope), np.arctan(slope)
        if model.anisotropy is not None:
            eta, delta, _ = model.anisotropy
            fields = eta.velocity(x, self.depth), delta.velocity(x, self.depth)
            upward = _vti_angle(*fields, sine, tilt)
        else:
            upward = tilt + np.arcsin(np.where(np.abs(sine) < _STEEPEST_SINE, sine, np.nan))
        real = np.abs(upward) < np.arcsin(_STEEPEST_SINE)
        self.angle = np.where(real, -upward, np.nan)
        self._arriving = np.pi - np.where(real, upward, tilt)

    @cached_property
    def _plane(self) -> SurfaceWaves:
        return SurfaceWaves(self._model, self._x, self._arriving)

    @cached_property
    def _flat(self) -> SurfaceWaves:
        return SurfaceWaves(self._model, self._x, self._arriving, np.zeros(self._arriving.shape))

    @cached_property
    def _curved(self) -> SurfaceWaves:
        return SurfaceWaves(self._model, self._x, self._arriving, self.curvature)

    @cached_property
    def curvature(self) -> np.ndarray:
        return (self._m - self._flat.measured[1]) * self.curvature_by_m

    @property
    def angle_by_p(self) -> np.ndarray:
        return 1 / self._plane.by("angle")[0]

    @property
    def curvature_by_m(self) -> np.ndarray:
        return 1 / self._flat.by("curvature")[1]

    @property
    def curvature_by_p(self) -> np.ndarray:
        return -self._curved.by("angle")[1] * self.angle_by_p * self.curvature_by_m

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
        by_p = by_angle * self.angle_by_p
        if not np.any(by_curvature):
            return self._plane.by_model(-by_p[:, None, None])
        weights = [by_p + by_curvature * self.curvature_by_p, by_curvature * self.curvature_by_m]
        return self._curved.by_model(-np.column_stack(weights)[:, None])


def _vti_angle(
    eta: np.ndarray, delta: np.ndarray, slowness: np.ndarray, tilt: np.ndarray
) -> np.ndarray:
    """Return the phase angle whose slowness along the surface is this share of the NMO one."""
    real = np.abs(slowness) * np.sqrt(1 + 2 * eta) < _STEEPEST_SINE
    slowness = np.where(real, slowness, 0.0)
    angle = np.arctan2(slowness, vertical_slowness(eta, delta, slowness))
    for _ in range(_NEWTON_STEPS if tilt.any() else 0):
        ratio, _, _, by_angle = phase_ratio(eta, delta, tilt + angle)
        angle -= (miss := np.sin(angle) - slowness * ratio) / (np.cos(angle) - slowness * by_angle)
    if tilt.any():
        real &= (np.abs(miss) < 1e-6) & (np.abs(angle) < np.pi / 2)
    return np.where(real, tilt + angle, np.nan)
