"""The geometrical spreading of back-propagated NIP waves."""

from functools import cached_property
from typing import Literal

import numpy as np
from macrovel.kinematics import Emergence, Rays, RayState, WavefrontPicks
from macrovel.kinematics.traced import TracedOperator
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import SplineModel

_TYPICAL_SPREADING_ERROR = 0.025


class FocusingOperator(TracedOperator):
    """The spreading of each pick's wavefront, sent back down its ray for its one-way time::

        Q = Q1 - M Q2

    Q1 and Q2 are the plane-wave and point-source solutions of dynamic ray tracing, and M is
    the second derivative of traveltime across the emerging ray. Q is 1 at the surface and, in
    the true model, 0 at the reflector. It has no unit.

    Parameters
    ----------
    model : SplineModel
    picks : WavefrontPicks
    gradient : "adjoint" or "frechet"
        How the transpose is applied: by one sweep back along the rays, which stores nothing,
        or by the matrix of Frechet derivatives. Once that matrix exists it is always used.
    normalised : bool
        Predict ``Q / Q2``, in s/m^2. Noise in M enters Q times Q2, so a fit of Q itself is
        drawn towards models that make Q2 small; a fit of the ratio is not.

    References
    ----------
    Znak, P., B. Kashtan, and D. Gajewski, Velocity model building by geometrical spreading
    focusing.
    """

    def __init__(
        self,
        model: SplineModel,
        picks: WavefrontPicks,
        *,
        gradient: Literal["adjoint", "frechet"] = "adjoint",
        normalised: bool = False,
    ) -> None:
        super().__init__(model, len(picks))
        self._picks, self._gradient, self._normalised = picks, gradient, normalised
        self._emergence = Emergence(model, picks.x, picks.p, picks.m_nip)
        self._rays = Rays(
            model, picks.x, self._emergence.depth, self._emergence.angle, picks.one_way_time
        )
        self._ok, q1 = self._rays.ok, self._rays.end[:, RayState.Q1]
        q2 = np.where(self.valid, self._rays.end[:, RayState.Q2], 1.0)
        scale = self.valid / (q2 if normalised else 1.0)
        self._predicted = scale * (q1 - self._emergence.curvature * q2)
        self._seeds = np.zeros((len(picks), len(RayState)))
        self._seeds[:, RayState.Q1] = scale
        self._seeds[:, RayState.Q2] = -scale * (
            q1 / q2 if normalised else self._emergence.curvature
        )
        self._by_curvature = -scale * q2

    @property
    def matrix(self) -> sparse.csr_array:
        return self._derivatives[0]

    def data(self) -> Observations:
        """Return the observed spreading, zero, with the error that the picks' errors give it."""
        errors = self._emergence.error(self._picks, self._derivatives[1].T, self._by_curvature)
        return Observations(np.zeros(self.shape[0]), np.where(self.valid, errors, 1.0))

    def unweighted_data(self) -> Observations:
        """Return the same zeros with one error for all, as the paper has it."""
        return Observations(np.zeros(self.shape[0]), _TYPICAL_SPREADING_ERROR)

    def at(self, model: SplineModel) -> "FocusingOperator":
        return FocusingOperator(
            model, self._picks, gradient=self._gradient, normalised=self._normalised
        )

    @cached_property
    def _derivatives(self) -> tuple[sparse.csr_array, np.ndarray]:
        along_ray, by_start = self._rays.derivatives(self._seeds[:, None])
        at_surface = self._emergence.chain(by_start[:, 0, RayState.ANGLE], self._by_curvature)
        return along_ray + at_surface, by_start[:, 0]

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        if self._gradient == "frechet" or "_derivatives" in vars(self):
            return self.matrix.T @ residual
        along_rays, by_start = self._rays.gradient(residual[:, None] * self._seeds)
        at_surface = self._emergence.chain(
            by_start[:, RayState.ANGLE], residual * self._by_curvature
        )
        return along_rays + at_surface.sum(axis=0)
