"""How well wavefront picks focus on the interfaces of a layered model."""

from functools import cached_property

import numpy as np
from macrovel.kinematics import WavefrontPicks
from scipy import sparse

from macrovel.interfaces import ForwardOperator, Observations
from macrovel_layer_stripping import kernels
from macrovel_layer_stripping.kernels import OUTPUTS
from macrovel_layer_stripping.model import LayeredModel

__all__ = ["LayerOperator", "LayeredModel"]


class LayerOperator(ForwardOperator):
    """Three data for each pick in turn, all zero in the true model.

    The pick's wave is sent back through the layers for its one-way time. The data are the error
    of its curvature, ``Q1 / Q2 - M`` in s/m^2; how far beyond its interface it ends, in s; and
    its slowness along that interface, in s/m.

    Parameters
    ----------
    model : LayeredModel
    picks : WavefrontPicks
        Their `horizon` counts the interfaces from 1 at the top.

    Attributes
    ----------
    ends : array ``[pick, (x, z, slope, velocity)]``
        The reflector element at each ray's end; NaN if the ray fails.

    References
    ----------
    Biloti, R., L. T. Santos, and M. Tygel, Multiparametric traveltime inversion.
    """

    def __init__(self, model: LayeredModel, picks: WavefrontPicks) -> None:
        if (
            picks.horizon is None
            or not np.isin(picks.horizon, 1 + np.arange(model.layout[0])).all()
        ):
            raise ValueError(f"each pick needs a horizon from 1 to {model.layout[0]}")
        super().__init__(model, OUTPUTS * len(picks))
        self._picks = picks
        table = np.column_stack([picks.x, picks.one_way_time, picks.p, picks.m_nip]).astype(complex)
        horizons = picks.horizon.astype(np.int64) - 1
        self._arguments = (model.parameters.astype(complex), model.layout, table, horizons)
        values = np.full((len(picks), 7), np.nan)
        kernels.predict(*self._arguments, values)
        self._values, self.ends = values[:, :OUTPUTS].ravel(), values[:, OUTPUTS:]

    @property
    def predicted(self) -> np.ndarray:
        return np.where(self.valid, self._values, 0.0)

    @property
    def valid(self) -> np.ndarray:
        return np.isfinite(self._values)

    @cached_property
    def _derivatives(self) -> tuple[sparse.csr_array, np.ndarray]:
        count, width = len(self._picks), 6 * self._arguments[1][0]
        columns = np.zeros((count, width), np.int64)
        by_model, by_pick = np.zeros((count, OUTPUTS, width)), np.zeros((count, OUTPUTS, 4))
        kernels.differentiate(*self._arguments, columns, by_model, by_pick)
        starts = width * np.arange(self.shape[0] + 1)
        parts = (by_model.ravel(), np.repeat(columns, OUTPUTS, axis=0).ravel(), starts)
        matrix = sparse.csr_array(parts, shape=self.shape)
        matrix.eliminate_zeros()
        return matrix, by_pick

    @property
    def matrix(self) -> sparse.csr_array:
        return self._derivatives[0]

    def data(self) -> Observations:
        """Return zeros, with the errors that the picks' errors give them."""
        errors = np.column_stack([self._picks.error(name) for name in ("x", "t0", "p", "m_nip")])
        spread = np.linalg.norm(self._derivatives[1] * (errors * [1, 0.5, 1, 1])[:, None], axis=2)
        # At a caustic, a pick's own errors do not change its dip, but the interface's still do.
        spread[:, 2] = np.maximum(spread[:, 2], errors[:, 2] / 2)
        return Observations(np.zeros(self.shape[0]), np.where(self.valid, spread.ravel(), 1.0))

    def at(self, model: LayeredModel) -> "LayerOperator":
        return LayerOperator(model, self._picks)
