"""The Model interface."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator
from scipy import sparse

from macrovel.data.adapted import Labelled, Plotted
from macrovel.data.surface import FLAT, Surface
from macrovel.interfaces.operator import Operator

if TYPE_CHECKING:
    from macrovel.data import Region, VelocityGrid

Grids = dict[str, dict[str, tuple[float, ...]]]
"""For each block that lies on a grid, named lengths in m that say where."""


def lay_out(sizes: dict[str, int]) -> dict[str, slice]:
    """Place blocks of the given sizes one after another in a parameter vector."""
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


class Anisotropy(NamedTuple):
    """The Models of `eta` and `delta`, and how many of them are unknowns: none, eta, or both."""

    eta: Any
    delta: Any
    free: int


class Model(Operator, Plotted, Labelled):
    """A parameter vector that describes the velocity, and perhaps further unknowns.

    As an operator it maps a change of the parameters to the change of velocity, in m/s, on
    its `grid`, flattened from ``[x, z]``. Parameters are scaled to order one.

    This class is all that solvers, priors and rays may ask of a model. A subclass gives
    `parameters`, `bounds`, `roughness`, `grid`, `with_parameters` and the two products. The rest
    follows from those, and a subclass overrides what it can do better.

    Parameters
    ----------
    parameter_count, grid_size : int
        The number of parameters, and that of the points of `grid`.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> (problem.model @ np.ones(problem.model.shape[1])).mean().round().item()  # 1 km/s
    1000.0
    """

    surface: Surface = FLAT
    """Where rays start and end."""

    def __init__(self, parameter_count: int, grid_size: int) -> None:
        super().__init__(dtype=np.float64, shape=(grid_size, parameter_count))

    @property
    @abstractmethod
    def parameters(self) -> np.ndarray:
        """The read-only parameter vector."""

    @property
    def blocks(self) -> dict[str, slice]:
        """Where each named block lies in `parameters`; ``"velocity"`` comes first."""
        return lay_out({"velocity": self.shape[1]})

    def block_grids(self) -> Grids:
        """Say where the blocks lie, so that those of different grids are never taken for one."""
        return {"velocity": {"x range": tuple(self.grid.x[[0, -1]])}}

    def field_models(self) -> dict[str, Model]:
        """Return the Model of each named field, whose product is that field on its grid."""
        return {"velocity": self}

    @property
    @abstractmethod
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of each parameter."""

    @property
    @abstractmethod
    def roughness(self) -> LinearOperator:
        """The operator R for which ``|R @ parameters|**2`` measures how rough the velocity is."""

    @property
    @abstractmethod
    def grid(self) -> VelocityGrid:
        """The velocity on a regular grid."""

    @abstractmethod
    def with_parameters(self, parameters: np.ndarray) -> Self:
        """Return the model of the same layout with other parameters."""

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, top and bottom edges, m."""
        grid = self.grid
        return grid.x[0], grid.x[-1], grid.z[0], grid.z[-1]

    @property
    def spacing(self) -> tuple[float, float]:
        """The size of the finest detail that it holds, across and down, m."""
        return self.grid.spacing

    @property
    def smooth(self) -> bool:
        """Whether `velocity` has three derivatives, as rays need."""
        return False

    def velocity(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        """Return the velocity at points in m/s; with `anisotropy`, the NMO velocity.

        `derivative` gives the orders by x and by z, for a model that is `smooth`.
        """
        self._require_no(derivative)
        return self.grid(x, z)

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        """Return the derivative of `velocity` by the parameters, with a row for each point."""
        self._require_no(derivative)
        rows = self.grid.interpolation(x, z)
        each = [self.rmatvec(rows[[number]].toarray().ravel()) for number in range(rows.shape[0])]
        return sparse.csr_array(np.reshape(each, (-1, self.shape[1])))

    def averaged(
        self, x: ArrayLike, z: ArrayLike, size: ArrayLike
    ) -> tuple[np.ndarray, sparse.csr_array]:
        """Return the velocity of cells of this `size` in m, flattened, and its derivative.

        An eikonal solver needs it where the velocity steps, so that times follow the interfaces.
        """
        return self.velocity(x, z).ravel(), self.sampling(x, z)

    @property
    def regions(self) -> tuple[Region, ...]:
        """The layers and the bodies at whose interfaces the velocity steps, if it has any."""
        return ()

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the matrices that give ``v_x`` and ``v_z``, in 1/s, at one point of each cell.

        That of ``v_x`` is scaled by as much as the model is expected to be smoother across.
        """
        raise NotImplementedError(f"a {type(self).__name__} does not give its slopes")

    def refined(self) -> Model:
        """Return the same velocity on cells of half the size; by default, the model itself."""
        return self

    @property
    def base(self) -> Model:
        """The earth alone, without further unknowns such as scatter points."""
        return self

    def with_base(self, base: Model) -> Model:
        """Return the same further unknowns beside another earth."""
        return base

    @property
    def anisotropy(self) -> Anisotropy | None:
        """The fields that make the velocity depend on direction, if it does."""
        return None

    @property
    def nmo(self) -> Model:
        """The model of the block ``velocity``, without any `anisotropy`."""
        return self

    def with_nmo(self, nmo: Model) -> Model:
        """Return another velocity in the same `anisotropy`."""
        return nmo

    def with_free(self, free: int) -> Model:
        """Return the same earth, with this many fields of its `anisotropy` as unknowns."""
        return self

    def _require_no(self, derivative: tuple[int, int]) -> None:
        if any(derivative):
            raise TypeError(f"a {type(self).__name__} is not smooth, and has no derivatives")
