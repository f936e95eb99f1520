"""Regularisers beside plain curvature: total variation, curvature along beds, and a user's own."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from macrovel.data import Bedding, VelocityGrid
from macrovel.interfaces import Model, Objective
from macrovel.models import SplineModel
from macrovel.models.lattice import LEVELLING_DEPTHS, VELOCITY_UNIT
from macrovel.solvers import banded
from macrovel.solvers.penalties import Penalty
from macrovel.solvers.steering import cell_points

# In 1/s. Gentler changes than this count as in least squares, which keeps the cost smooth.
_GENTLE_SLOPE = 0.1
# Velocity changes more slowly along the beds than along the horizontal, by about this factor.
_ALONG_BEDS = 4 / 3
# Across the strongest reflectors, curvature counts at this share of the usual.
_AT_REFLECTORS = 0.7
# The outermost coefficients hardly reach into the model. This much plain curvature holds them.
_PLAIN = 0.3


class Variation(Objective):
    """The sum of ``weight (sqrt(|g|**2 + knee**2) - knee)`` over points with the slopes g.

    The Hessian is that of reweighted least squares. A subclass gives `with_parameters`.

    Parameters
    ----------
    model : Model
    matrix : sparse matrix
        The derivative of the flattened `slopes` by the parameters.
    slopes : array ``[(across, down), point]``
    knee, weight : float or array
    """

    def __init__(
        self, model: Model, matrix: sparse.csr_array, slopes: np.ndarray, knee: Any, weight: Any
    ) -> None:
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        size = np.sqrt((slopes**2).sum(axis=0) + knee**2)
        self._value = float((weight * (size - knee)).sum())
        self._gradient = matrix.T @ (slopes * weight / size).ravel()
        self._root = banded.scale_rows(matrix, np.tile(np.sqrt(weight / size), 2))

    @property
    def value(self) -> float:
        return self._value

    @property
    def gradient(self) -> np.ndarray:
        return self._gradient

    @property
    def square_root(self) -> sparse.csr_array:
        return self._root

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._root.T @ (self._root @ change)


class TotalVariation(Variation):
    """The integral of ``sqrt((aspect v_x)**2 + (v_z - k)**2 + e**2) - e``, with lengths in km.

    A step costs no more than a ramp of its height, so the boundaries of layers stay sharp. v is in
    km/s, and e is 0.1 / s.

    Parameters
    ----------
    model : Model
        For a `MappedModel` with a parameter for each node, the parameters take the place of v.
    trend : float, optional
        k in 1/s, by default the model's mean v_z. That gradient costs nothing: else the cost would
        level off the velocity at depth.

    References
    ----------
    Rudin, L. I., S. Osher, and E. Fatemi, 1992, Nonlinear total variation based noise removal
    algorithms: Physica D, 60, 259-268.

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> macrovel.solvers.TotalVariation(uniform).value < 1e-12
    True
    """

    def __init__(self, model: Model, trend: float | None = None) -> None:
        matrix = sparse.vstack(model.slopes(), format="csr")
        slopes = (matrix @ model.parameters).reshape(2, -1)
        self._model, self._trend = model, float(slopes[1].mean()) if trend is None else trend
        slopes[1] -= self._trend
        area = model.spacing[0] * model.spacing[1] / 1e6
        super().__init__(model, matrix, slopes, _GENTLE_SLOPE, area)

    def with_parameters(self, parameters: np.ndarray) -> "TotalVariation":
        return TotalVariation(self._model.with_parameters(parameters), self._trend)


class BedRoughness(Penalty):
    """The curvature of a model, measured along and across the beds.

    With lengths in km, v in km/s, and ``D = d/dx + dip d/dz`` the derivative along a bed, it is
    half the integral of::

        b**2 v_zz**2 + 2 a**2 (D v_z)**2 + a**4 (D D v)**2 + (a D v / L)**2

    So a velocity that is constant along folded beds is as smooth as a layer cake. a is 4/3 of the
    model's aspect, and falls to 1 at faults. b is 1, and falls to 0.7 at strong reflectors. L is a
    tenth of the depth. Its PyLops `operator` has a row for each term at four points of each cell.

    Parameters
    ----------
    model : SplineModel
    bedding : Bedding

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> ones = np.ones((2, 2))
    >>> beds = macrovel.data.Bedding(np.array([0, 4e3]), np.array([0, 2e3]), 0.2 * ones, ones, ones)
    >>> macrovel.solvers.BedRoughness(uniform, beds).value < 1e-12
    True
    """

    def __init__(self, model: SplineModel, bedding: Bedding) -> None:
        super().__init__(model, _along_beds(model.extent, model.spacing, model.aspect, bedding))


@lru_cache(maxsize=2)
def _along_beds(
    extent: tuple[float, ...], spacing: tuple[float, float], aspect: float, bedding: Bedding
) -> sparse.csr_array:
    cells = np.round(np.diff(extent)[::2] / spacing).astype(int)
    model = SplineModel(np.ones(cells + 4), (extent[0], extent[2]), spacing, aspect=1)
    x, z, size = cell_points(model)
    dip, continuity, contrast = (
        VelocityGrid(bedding.x, bedding.z, own)(x[:, None], z)
        for own in (bedding.dip, bedding.continuity, bedding.contrast)
    )
    bend = 1000 * (np.gradient(dip, x, axis=0) + dip * np.gradient(dip, z, axis=1))
    a = 1 + (_ALONG_BEDS * aspect - 1) * continuity

    def term(weights: np.ndarray, *order: int) -> sparse.csr_array:
        rows = model.sampling(x[:, None], z, (order[0], order[1]))
        return sparse.diags_array(weights.ravel() * 1000.0 ** sum(order) / VELOCITY_UNIT) @ rows

    mixed, along, slope = np.sqrt(2) * a, a**2, a / (LEVELLING_DEPTHS * extent[3] / 1000)
    terms = [
        term(1 - (1 - _AT_REFLECTORS) * contrast, 0, 2),
        term(mixed, 1, 1) + term(mixed * dip, 0, 2),
        term(along, 2, 0)
        + term(2 * along * dip, 1, 1)
        + term(along * dip**2, 0, 2)
        + term(along * bend, 0, 1),
        term(slope, 1, 0) + term(slope * dip, 0, 1),
    ]
    return sparse.vstack([size * sparse.vstack(terms), _PLAIN * model.roughness.A], format="csr")


class Factorised(Objective):
    """A penalty that has no `square_root`, with the Cholesky factor of its Hessian for one."""

    def __init__(self, inner: Objective) -> None:
        super().__init__(inner.parameters, inner.blocks, inner.bounds, inner.block_grids())
        self._inner = inner

    @property
    def value(self) -> float:
        return self._inner.value

    @property
    def gradient(self) -> np.ndarray:
        return self._inner.gradient

    @cached_property
    def square_root(self) -> sparse.csr_array:
        lower = sparse.tril(self._inner.tosparse(), format="coo")
        band = np.zeros(((lower.row - lower.col).max() + 1, self.shape[1]))
        band[lower.row - lower.col, lower.col] = lower.data
        factor = sparse.dia_array((banded.factorise(band), -np.arange(len(band))), self.shape)
        return sparse.csr_array(factor.T)

    def with_parameters(self, parameters: np.ndarray) -> "Factorised":
        return Factorised(self._inner.with_parameters(parameters))

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._inner.matvec(change)
