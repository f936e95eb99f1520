"""A velocity model with further unknowns beside it."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator, MatrixMult, Restriction
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.data import VelocityGrid
from macrovel.interfaces import Model
from macrovel.interfaces.model import lay_out


class ExtendedModel(Model):
    """The blocks of `base`, then named blocks of unbounded unknowns.

    Parameters
    ----------
    base : Model
        The velocity model.
    extra : mapping of str to array
        Further unknowns such as scatter points, scaled to order one. Objectives share blocks
        of the same name, so begin the names with the method's.
    """

    def __init__(self, base: Model, extra: Mapping[str, ArrayLike]) -> None:
        if clash := set(extra) & set(base.blocks):
            raise ValueError(f"the model already has the block '{clash.pop()}'")
        self._base = base
        self._extra = {name: frozen(values) for name, values in extra.items()}
        parts = [base.parameters, *(values.ravel() for values in self._extra.values())]
        self._parameters = frozen(np.concatenate(parts))
        super().__init__(self._parameters.size, base.shape[0])

    @property
    def base(self) -> Model:
        """The velocity model."""
        return self._base

    def with_base(self, base: Model) -> Self:
        """Return the same further unknowns beside another velocity model."""
        return type(self)(base, self._extra)

    def block(self, name: str) -> np.ndarray:
        """Return an extra block, in the shape in which it was given."""
        return self._extra[name]

    @property
    def parameters(self) -> np.ndarray:
        return self._parameters

    @property
    def blocks(self) -> dict[str, slice]:
        sizes = {name: block.stop - block.start for name, block in self._base.blocks.items()}
        return lay_out(sizes | {name: values.size for name, values in self._extra.items()})

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        free = np.full(self.shape[1] - self._base.shape[1], np.inf)
        lower, upper = self._base.bounds
        return np.concatenate([lower, -free]), np.concatenate([upper, free])

    @property
    def roughness(self) -> LinearOperator:
        roughness, size = self._base.roughness, self._base.shape[1]
        if isinstance(roughness, MatrixMult):
            return MatrixMult(roughness.A @ sparse.eye_array(size, self.shape[1], format="csr"))
        return roughness @ Restriction(self.shape[1], np.arange(size))

    @property
    def grid(self) -> VelocityGrid:
        return self._base.grid

    def with_parameters(self, parameters: np.ndarray) -> Self:
        blocks = self.blocks
        return type(self)(
            self._base.with_parameters(parameters[: self._base.shape[1]]),
            {
                name: parameters[blocks[name]].reshape(old.shape)
                for name, old in self._extra.items()
            },
        )

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._base.matvec(change[: self._base.shape[1]])

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return np.pad(self._base.rmatvec(change), (0, self.shape[1] - self._base.shape[1]))
