"""What models that are built around another one share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from macrovel.interfaces import Model


class WrappingModel(Model):
    """A model whose velocity is that of `inner`, and whose first parameters are that one's too."""

    def __init__(self, inner: Model, parameter_count: int) -> None:
        super().__init__(parameter_count, inner.shape[0])
        self._inner, self.surface = inner, inner.surface

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return self._inner.extent

    @property
    def spacing(self) -> tuple[float, float]:
        return self._inner.spacing

    @property
    def smooth(self) -> bool:
        return self._inner.smooth

    def velocity(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        return self._inner.velocity(x, z, derivative)

    def sampling(
        self, x: ArrayLike, z: ArrayLike, derivative: tuple[int, int] = (0, 0)
    ) -> sparse.csr_array:
        matrix = self._inner.sampling(x, z, derivative)
        matrix.resize((matrix.shape[0], self.shape[1]))
        return matrix

    def slopes(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        across, down = self._inner.slopes()
        own = sparse.eye_array(across.shape[1], self.shape[1], format="csr")
        return across @ own, down @ own
