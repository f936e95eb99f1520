"""Methods with unknowns of each pick's own, and their elimination pick by pick."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from macrovel.interfaces import Data, ForwardOperator, Observations
from macrovel.models import ExtendedModel, SplineModel

_ITERATIONS = 2
# A pick this many errors from its best fit needs no better one; linear steps would overshoot.
_FARTHEST = 30.0


class PickOperator(ForwardOperator):
    """A ForwardOperator whose model's last block is ``[pick, unknown]``.

    Its data are ``[pick, datum]``, flattened, and each depends on the velocity and on its own
    pick's unknowns alone. If it is `matrix_free`, it gives ``_matvec`` and ``_rmatvec``, and
    `by_velocity` need only be what `approximate_matrix` is.

    Parameters
    ----------
    model : ExtendedModel
        The velocity, and then the block of the picks' unknowns.
    data_per_pick : int
    """

    matrix_free: ClassVar[bool] = False

    def __init__(self, model: ExtendedModel, data_per_pick: int) -> None:
        self._block = list(model.blocks)[-1]
        self.unknowns = model.block(self._block)
        self._base = model.base
        super().__init__(model, len(self.unknowns) * data_per_pick)

    @property
    @abstractmethod
    def by_unknowns(self) -> np.ndarray:
        """``[pick, datum, unknown]``: the derivatives by the pick's own unknowns."""

    @abstractmethod
    def by_velocity(self, weights: np.ndarray) -> sparse.csr_array:
        """Differentiate the sums ``weights[pick, row] . data[pick]`` by the velocity parameters."""

    def with_unknowns(self, unknowns: np.ndarray) -> Self:
        """Return the operator at the same velocity and other unknowns."""
        return self.at(ExtendedModel(self._base, {self._block: unknowns}))

    @cached_property
    def matrix(self) -> sparse.csr_array | None:
        if self.matrix_free:
            return None
        picks, data, _ = self.by_unknowns.shape
        own = sparse.bsr_array((self.by_unknowns, np.arange(picks), np.arange(picks + 1)))
        shared = self.by_velocity(np.broadcast_to(np.eye(data), (picks, data, data)))
        return sparse.hstack([shared, own], format="csr")


class Eliminated(ForwardOperator):
    """A `PickOperator` with each pick's unknowns at their best fit (variable projection).

    A pick must have one datum more than unknowns. What is then left of its whitened residual
    lies along one direction n, and this operator predicts that signed length. Its Jacobian is
    ``n . J / errors``, the Schur complement of the full one, with one row for each pick.

    Parameters
    ----------
    model : SplineModel
    locate : callable
        Gives the PickOperator for a velocity model, with a first guess of the unknowns.
    data : Data
        The PickOperator's.

    Attributes
    ----------
    full : PickOperator
        At the best unknowns.
    """

    def __init__(
        self, model: SplineModel, locate: Callable[[SplineModel], PickOperator], data: Data
    ) -> None:
        self._locate, self._data = locate, data
        full = locate(model)
        super().__init__(model, len(full.unknowns))
        self._errors = data.errors.reshape(self.shape[0], -1)
        for _ in range(_ITERATIONS):
            full = self._improved(full)
        self.full = full
        jacobian = full.by_unknowns / self._errors[:, :, None]
        # Cofactors give the normal to the columns a sign that changes smoothly.
        minors = [np.delete(jacobian, row, axis=1) for row in range(jacobian.shape[1])]
        normal = np.column_stack([(-1) ** k * np.linalg.det(m) for k, m in enumerate(minors)])
        length = np.linalg.norm(normal, axis=1)
        self._valid = np.isfinite(self._cost(full)) & (length > 0)
        self._normal = normal / np.where(self._valid, length, np.inf)[:, None]

    def data(self) -> Observations:
        """Return what this operator should predict: zero, with an error of one."""
        return Observations(np.zeros(self.shape[0]), 1.0)

    @property
    def predicted(self) -> np.ndarray:
        return (self._normal * self._residual(self.full)).sum(axis=1)

    @property
    def valid(self) -> np.ndarray:
        return self._valid

    @property
    def matrix(self) -> sparse.csr_array | None:
        return None if self.full.matrix_free else self.approximate_matrix

    @cached_property
    def approximate_matrix(self) -> sparse.csr_array:
        return self.full.by_velocity((self._normal / self._errors)[:, None])

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        if not self.full.matrix_free:
            return super()._matvec(change)
        data = self.full.matvec(np.pad(change, (0, self.full.unknowns.size)))
        return (self._normal / self._errors * data.reshape(self._errors.shape)).sum(axis=1)

    def _rmatvec(self, residual: np.ndarray) -> np.ndarray:
        if not self.full.matrix_free:
            return super()._rmatvec(residual)
        data = self._normal / self._errors * residual[:, None]
        return self.full.rmatvec(data.ravel())[: self.shape[1]]

    def at(self, model: SplineModel) -> "Eliminated":
        return Eliminated(model, self._locate, self._data)

    def _residual(self, full: PickOperator) -> np.ndarray:
        return (full.predicted - self._data.observed).reshape(self._errors.shape) / self._errors

    def _cost(self, full: PickOperator) -> np.ndarray:
        valid = full.valid.reshape(self._errors.shape).all(axis=1)
        return np.where(valid, (self._residual(full) ** 2).sum(axis=1), np.inf)

    def _improved(self, full: PickOperator) -> PickOperator:
        """Take one Gauss-Newton step for each pick that gains by it."""
        cost, jacobian = self._cost(full), full.by_unknowns / self._errors[:, :, None]
        normal = jacobian.mT @ jacobian
        normal += np.eye(normal.shape[1]) * (1e-12 * normal + 1e-9)
        step = -np.linalg.solve(normal, jacobian.mT @ self._residual(full)[:, :, None])[:, :, 0]
        step *= np.minimum(1, _FARTHEST / np.sqrt(cost + 1e-30))[:, None]
        trial = full.with_unknowns(full.unknowns + step)
        worse = self._cost(trial) > cost * (1 + 1e-6) + 1e-6
        return full.with_unknowns(full.unknowns + step * ~worse[:, None]) if worse.any() else trial
