"""The horizontal miss of each pick's two rays."""

from functools import cached_property

import numpy as np
from macrovel.kinematics import RayPairs, RayState, SlopePicks
from macrovel.kinematics.traced import TracedOperator
from scipy import sparse

from macrovel.interfaces import Observations
from macrovel.models import SplineModel


class CdrOperator(TracedOperator):
    """``x_receiver - x_source`` of the two rays, in m, at the depth where they use up the time.

    The rays leave their stations at the picked slopes. In the true model they meet.

    Parameters
    ----------
    model : SplineModel
    picks : SlopePicks
    normalised : bool
        Divide the miss by the sum of the rays' spreadings Q2, which gives s/m. An error of slope
        moves a ray by Q2 times itself, so a fit of the plain miss is drawn towards small Q2.

    References
    ----------
    Law, B., and D. Trad, Velocity model building by slope tomography. They give Sword's method of
    controlled directional reception.
    """

    def __init__(self, model: SplineModel, picks: SlopePicks, *, normalised: bool = False) -> None:
        super().__init__(model, len(picks))
        self._picks, self._normalised = picks, normalised
        self._pairs = RayPairs(model, picks)
        end, self._ok = self._pairs.end, self._pairs.ok
        self._scale = np.where(self._ok & normalised, end[..., RayState.Q2].sum(axis=0), 1.0)
        self._predicted = self._ok * (end[1, :, RayState.X] - end[0, :, RayState.X]) / self._scale

    @cached_property
    def _linearised(self) -> tuple[sparse.csr_array, np.ndarray]:
        seeds = np.zeros_like(self._pairs.end)
        seeds[..., RayState.X] = [[-1], [1]] / self._scale
        seeds[..., RayState.Q2] = -self._predicted / self._scale * self._normalised
        return self._pairs.linearise(seeds)

    @property
    def matrix(self) -> sparse.csr_array:
        return self._linearised[0]

    def data(self) -> Observations:
        """Return the observed miss, zero, with the error that the picks' errors give it."""
        return Observations(np.zeros(self.shape[0]), self._linearised[1])

    def at(self, model: SplineModel) -> "CdrOperator":
        return CdrOperator(model, self._picks, normalised=self._normalised)
