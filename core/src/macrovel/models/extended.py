"""A velocity model with further unknowns beside it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult, Restriction, VStack
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.data import VelocityGrid
from macrovel.interfaces import Model
from macrovel.interfaces.model import Anisotropy, Grids, lay_out
from macrovel.models.wrapping import WrappingModel


class ExtendedModel(WrappingModel):
    """The blocks of `base`, then named blocks of further fields and unknowns.

    Parameters
    ----------
    base : Model
        The velocity model.
    extra : mapping of str to array or Model
        An array holds unbounded unknowns such as scatter points, scaled to order one. Objectives
        share blocks of the same name, so begin such names with the method's. A Model is a field
        such as ``epsilon``, with its own grid, bounds and roughness; `grid` then holds it too.

    Examples
    --------
    >>> from macrovel.models import SplineModel
    >>> uniform = SplineModel.fit(lambda x, z: 2000.0, (0, 4000), 2000, (1000, 500))
    >>> macrovel.models.ExtendedModel(uniform, {"delays": np.zeros(3)}).blocks["delays"]
    slice(64, 67, None)
    """

    def __init__(self, base: Model, extra: Mapping[str, ArrayLike | Model]) -> None:
        if clash := set(extra) & set(base.blocks):
            raise ValueError(f"the model already has the block '{clash.pop()}'")
        self._fields = {name: own for name, own in extra.items() if isinstance(own, Model)}
        self._extra = {
            name: own.parameters if isinstance(own, Model) else frozen(own)
            for name, own in extra.items()
        }
        parts = [base.parameters, *(values.ravel() for values in self._extra.values())]
        self._parameters = frozen(np.concatenate(parts))
        super().__init__(base, self._parameters.size)

    @property
    def base(self) -> Model:
        """The velocity model."""
        return self._inner

    def with_base(self, base: Model) -> Self:
        """Return the same further unknowns beside another velocity model."""
        return type(self)(base, self._extra | self._fields)

    @property
    def anisotropy(self) -> Anisotropy | None:
        return self._inner.anisotropy

    @property
    def nmo(self) -> Model:
        return self._inner.nmo

    @property
    def extra(self) -> dict[str, np.ndarray]:
        """The blocks beyond those of `base`."""
        return dict(self._extra)

    def block(self, name: str) -> np.ndarray:
        """Return an extra block, in the shape in which it was given."""
        return self._extra[name]

    @property
    def parameters(self) -> np.ndarray:
        return self._parameters

    @property
    def blocks(self) -> dict[str, slice]:
        sizes = {name: block.stop - block.start for name, block in self._inner.blocks.items()}
        return lay_out(sizes | {name: values.size for name, values in self._extra.items()})

    def block_grids(self) -> Grids:
        own = {name: field.block_grids()["velocity"] for name, field in self._fields.items()}
        return self._inner.block_grids() | own

    def field_models(self) -> dict[str, Model]:
        return self._inner.field_models() | self._fields

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = np.full(self.shape[1], -np.inf), np.full(self.shape[1], np.inf)
        for model, place in self._parts():
            lower[place], upper[place] = model.bounds
        return lower, upper

    @property
    def roughness(self) -> LinearOperator:
        parts = [(model.roughness, place) for model, place in self._parts()]
        if all(isinstance(roughness, MatrixMult) for roughness, _ in parts):
            identity = sparse.eye_array(self.shape[1], format="csr")
            return MatrixMult(sparse.vstack([own.A @ identity[at] for own, at in parts], "csr"))
        index = np.arange(self.shape[1])
        return VStack([own @ Restriction(index.size, index[at]) for own, at in parts])

    @property
    def grid(self) -> VelocityGrid:
        grid = self._inner.grid
        fields = {name: own.grid(grid.x[:, None], grid.z) for name, own in self._fields.items()}
        return replace(grid, arrays={**grid.arrays, **fields}) if fields else grid

    def with_parameters(self, parameters: np.ndarray) -> Self:
        blocks = self.blocks
        extra = {
            name: parameters[blocks[name]].reshape(old.shape) for name, old in self._extra.items()
        }
        fields = {name: own.with_parameters(extra[name]) for name, own in self._fields.items()}
        base = self._inner.with_parameters(parameters[: self._inner.shape[1]])
        return type(self)(base, extra | fields)

    def _parts(self) -> list[tuple[Model, slice]]:
        """Return each Model inside this one, and where its parameters lie."""
        fields = [(model, self.blocks[name]) for name, model in self._fields.items()]
        return [(self._inner, slice(self._inner.shape[1])), *fields]

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._inner.matvec(change[: self._inner.shape[1]])

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return np.pad(self._inner.rmatvec(change), (0, self.shape[1] - self._inner.shape[1]))
