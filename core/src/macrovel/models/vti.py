"""VTI models, in what surface data see: the NMO velocity, eta and delta."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator
from scipy import sparse

from macrovel.data import Medium, VelocityGrid
from macrovel.interfaces.model import Anisotropy, Grids, Model
from macrovel.models.extended import ExtendedModel
from macrovel.models.spline import SplineModel
from macrovel.models.wrapping import WrappingModel


class VtiModel(WrappingModel):
    """The blocks ``velocity``, which is the NMO velocity, and those of the `free` fields.

    Its product and its `grid` are the vertical velocity, ``nmo / sqrt(1 + 2 delta)``.

    Parameters
    ----------
    nmo : Model
    eta, delta : SplineModel
        With ``unit=1``, both on one lattice.
    free : int
        The number of fields that are unknowns: none, eta, or eta and delta.

    References
    ----------
    Alkhalifah, T., and I. Tsvankin, 1995, Velocity analysis for transversely isotropic media:
    Geophysics, 60, 1550-1566.
    """

    def __init__(self, nmo: Any, eta: SplineModel, delta: SplineModel, free: int = 0) -> None:
        if (eta.extent, eta.spacing) != (delta.extent, delta.spacing):
            raise ValueError("eta and delta must lie on one lattice")
        self.eta, self.delta, self.free = eta, delta, free
        self._whole = ExtendedModel(nmo, dict([("eta", eta), ("delta", delta)][:free]))
        super().__init__(nmo, self._whole.shape[1])

    @property
    def nmo(self) -> Any:
        return self._inner

    @property
    def anisotropy(self) -> Anisotropy:
        return Anisotropy(self.eta, self.delta, self.free)

    @property
    def parameters(self) -> np.ndarray:
        return self._whole.parameters

    @property
    def blocks(self) -> dict[str, slice]:
        return self._whole.blocks

    def block_grids(self) -> Grids:
        return self._whole.block_grids()

    def field_models(self) -> dict[str, Model]:
        return {"velocity": self, "eta": self.eta, "delta": self.delta}

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self._whole.bounds

    @property
    def roughness(self) -> LinearOperator:
        return self._whole.roughness

    @cached_property
    def grid(self) -> VelocityGrid:
        nmo = self.nmo.grid
        medium = self.medium(nmo.x[:, None], nmo.z)
        arrays = {**nmo.arrays, "epsilon": medium.epsilon, "delta": medium.delta}
        return VelocityGrid(nmo.x, nmo.z, nmo.v / medium.nmo_ratio, arrays=arrays)

    def medium(self, x: ArrayLike, z: ArrayLike) -> Medium:
        """Return the anisotropy at points."""
        return Medium.from_eta(self.eta.velocity(x, z), self.delta.velocity(x, z))

    def with_parameters(self, parameters: np.ndarray) -> Self:
        whole = self._whole.with_parameters(parameters)
        fields: dict[str, Any] = self.field_models() | whole.field_models()
        return type(self)(whole.base, fields["eta"], fields["delta"], self.free)

    def with_free(self, free: int) -> Self:
        return type(self)(self.nmo, self.eta, self.delta, free)

    def refined(self) -> Self:
        return self.with_nmo(self.nmo.refined())

    def with_nmo(self, nmo: Model) -> Self:
        return type(self)(nmo, self.eta, self.delta, self.free)

    @cached_property
    def _partials(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array, sparse.csr_array]:
        """The derivatives by the NMO velocity and by delta, and delta's bases on the grid."""
        grid = self.grid
        ratio = grid.medium.nmo_ratio
        return 1 / ratio.ravel(), -grid.v / ratio**2, *self.delta.bases(grid.x, grid.z)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        by_nmo, by_delta, across, down = self._partials
        result = by_nmo * self.nmo.matvec(change.ravel()[self.blocks["velocity"]])
        if "delta" in self.blocks:
            delta = change[self.blocks["delta"]].reshape(across.shape[1], -1)
            result += (by_delta * (across @ delta @ down.T)).ravel()
        return result

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        by_nmo, by_delta, across, down = self._partials
        result = np.zeros(self.shape[1])
        result[self.blocks["velocity"]] = self.nmo.rmatvec(by_nmo * change.ravel())
        if "delta" in self.blocks:
            delta = by_delta * change.reshape(by_delta.shape)
            result[self.blocks["delta"]] = (across.T @ delta @ down).ravel()
        return result


class VtiSplines(VtiModel):
    """A `VtiModel` that rays take. Its `coefficients` are those of `nmo`.

    Parameters
    ----------
    nmo : SplineModel
        The NMO velocity, m/s.
    eta, delta : SplineModel
        With ``unit=1``, both on one lattice.
    free : int
        The number of fields that are unknowns: none, eta, or eta and delta.

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> field = SplineModel(np.full((5, 5), 0.105), (0, 0), (4000, 2000), unit=1)
    >>> round(macrovel.models.VtiSplines(uniform, field, field).grid(0, 0).item())
    1818
    """

    @property
    def coefficients(self) -> np.ndarray:
        """``c[i, j]`` of the NMO velocity, m/s."""
        return self.nmo.coefficients


def field_on(
    values: Callable[[np.ndarray, np.ndarray], ArrayLike],
    extent: tuple[float, float, float, float],
    spacing: tuple[float, float],
    bounds: tuple[float, float] = (-0.5, 2.0),
) -> SplineModel:
    """Fit a field with no unit, such as eta. It keeps within the range of its `values`."""
    x, z = np.linspace(*extent[:2], 200), np.linspace(*extent[2:], 200)
    sample = values(x[:, None], z)
    limits = float(np.min(sample)), float(np.max(sample))
    fitted = SplineModel.fit(values, extent[:2], extent[3], spacing, limits=limits)
    return SplineModel(fitted.coefficients, (extent[0], 0.0), spacing, limits=bounds, unit=1)


def in_medium(
    nmo: SplineModel, given: VelocityGrid | None, delta: float | None, spacing: tuple[float, float]
) -> VtiSplines:
    """Return splines of the NMO velocity in the anisotropy of `given`, and with any `delta`."""
    at = (lambda x, z: Medium()) if given is None else given.medium_at
    eta = field_on(lambda x, z: at(x, z).eta, nmo.extent, spacing)
    own = field_on(lambda x, z: at(x, z).delta if delta is None else delta, nmo.extent, spacing)
    return VtiSplines(nmo, eta, own)
