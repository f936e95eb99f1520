"""An Objective on the splines, as a function of the parameters of a `MappedModel`."""

from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel.interfaces import Objective
from macrovel.interfaces.model import lay_out
from macrovel.models import MappedModel


class Reparametrised(Objective):
    """`inner`, which stands at ``model.splines``, by the chain rule. Its other blocks stay."""

    def __init__(self, inner: Objective, model: MappedModel) -> None:
        sizes = {name: block.stop - block.start for name, block in inner.blocks.items()}
        others = slice(sizes["velocity"], None)
        super().__init__(
            np.append(model.parameters, inner.parameters[others]),
            lay_out(sizes | {"velocity": model.shape[1]}),
            (
                np.append(model.bounds[0], inner.bounds[0][others]),
                np.append(model.bounds[1], inner.bounds[1][others]),
            ),
            inner.block_grids(),
        )
        self.inner, self.model = inner, model

    @cached_property
    def _jacobian(self) -> sparse.csr_array:
        others = sparse.eye_array(self.shape[1] - self.model.shape[1])
        return sparse.block_diag([self.model.jacobian, others], format="csr")

    @property
    def value(self) -> float:
        return self.inner.value

    @property
    def gradient(self) -> np.ndarray:
        return self._jacobian.T @ self.inner.gradient

    @property
    def square_root(self) -> sparse.csr_array | None:
        root = self.inner.square_root
        return None if root is None else self.model.chained(root)

    def largest_change(self, step: np.ndarray) -> float:
        return self.inner.largest_change(self._jacobian @ step)

    def with_parameters(self, parameters: np.ndarray) -> "Reparametrised":
        own, others = np.split(parameters, [self.model.shape[1]])
        model = self.model.with_parameters(own)
        inner = self.inner.with_parameters(np.concatenate([model.splines.parameters, others]))
        return Reparametrised(inner, model)

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        return self._jacobian.T @ self.inner.matvec(self._jacobian @ change)
