"""The data misfit."""

from functools import cached_property

import numpy as np
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.interfaces import Data, ForwardOperator, Objective
from macrovel.solvers import banded, losses

# A datum that cannot be predicted costs as much as a residual of this many scales. Were it
# free, a solver would gain by losing rays.
_LOST_RESIDUAL = 5.0


class Misfit(Objective):
    """``sum s**2 rho(r / s)``, with r the whitened residual ``(predicted - observed) / errors``.

    For small residuals that is ``|r|**2 / 2`` whatever the loss.

    Parameters
    ----------
    forward : ForwardOperator
    data : Data
    loss : "squares", "huber" or "cauchy"
    scale : float
        s, the size of a good datum's whitened residual.
    used : array of bool, optional
        False for each datum to leave out.
    likeness : sparse matrix, optional
        The Jacobian at a model nearby, for solvers to precondition with if `forward` has no
        `approximate_matrix`.

    References
    ----------
    Huber, P. J., 1964, Robust estimation of a location parameter: Annals of Mathematical
    Statistics, 35, 73-101.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> misfit = macrovel.solvers.Misfit(problem.forward, problem.data)
    >>> bool(np.isclose(misfit.value, misfit.residual @ misfit.residual / 2))
    True
    """

    def __init__(
        self,
        forward: ForwardOperator,
        data: Data,
        *,
        loss: str = "squares",
        scale: float = 1.0,
        used: np.ndarray | bool = True,
        likeness: sparse.csr_array | None = None,
    ) -> None:
        if loss not in losses.NAMES:
            raise ValueError(f"loss must be one of {', '.join(losses.NAMES)}, not '{loss}'")
        if data.shape[0] != forward.shape[0]:
            raise ValueError(f"{data.shape[0]} data are observed, but {forward.shape[0]} predicted")
        model = forward.model
        super().__init__(model.parameters, model.blocks, model.bounds, model.block_grids())
        self._forward, self._data, self._loss, self._scale = forward, data, loss, scale
        self._used, self._likeness = used, likeness

    @property
    def data(self) -> Data:
        """What it is compared with."""
        return self._data

    @property
    def forward(self) -> ForwardOperator:
        """The forward operator at these parameters."""
        return self._forward

    @cached_property
    def residual(self) -> np.ndarray:
        """r, zero where the forward operator is not valid."""
        whitened = self._data.matvec(self._forward.predicted - self._data.observed)
        return frozen(np.where(self._forward.valid, whitened, 0.0))

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight, from 0 to 1, that the loss gives each datum."""
        live = self._forward.valid & self._used
        return frozen(live * losses.weight(self._loss, self.residual / self._scale))

    @property
    def value(self) -> float:
        scaled = np.where(self._forward.valid, self.residual / self._scale, _LOST_RESIDUAL)
        return self._scale**2 * float(losses.cost(self._loss, scaled * self._used).sum())

    @cached_property
    def gradient(self) -> np.ndarray:
        return frozen(self._forward.rmatvec(self._data.rmatvec(self.weights * self.residual)))

    @property
    def square_root(self) -> sparse.csr_array | None:
        matrix = self._forward.approximate_matrix if self._likeness is None else self._likeness
        if matrix is None:
            return None
        sampled = self.weights[np.diff(matrix.indptr) > 0].sum()
        weights = self.weights * (self.weights.sum() / sampled if sampled else 1.0)
        return banded.whitened(banded.scale_rows(self._data.tosparse(), np.sqrt(weights)), matrix)

    def random_gradient(self, random: np.random.Generator) -> np.ndarray:
        noise = np.sqrt(self.weights) * random.standard_normal(self.weights.size)
        return self._forward.rmatvec(self._data.rmatvec(noise))

    def with_parameters(self, parameters: np.ndarray) -> "Misfit":
        forward = self._forward.at(self._forward.model.with_parameters(parameters))
        return Misfit(
            forward,
            self._data,
            loss=self._loss,
            scale=self._scale,
            used=self._used,
            likeness=self._likeness,
        )

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        whitened = self._data.matvec(self._forward.matvec(change))
        return self._forward.rmatvec(self._data.rmatvec(self.weights * whitened))


class ContinuousMisfit(Misfit):
    """A Misfit for L-BFGS-B, whose line search stops at the jump that a lost ray makes.

    A datum that can no longer be predicted keeps its last residual, and one that could not be
    at first stays out.
    """

    def __init__(self, misfit: Misfit, last: np.ndarray | None = None) -> None:
        valid = misfit.forward.valid
        used = misfit._used & valid if last is None else misfit._used
        super().__init__(
            misfit.forward,
            misfit._data,
            loss=misfit._loss,
            scale=misfit._scale,
            used=used,
            likeness=misfit._likeness,
        )
        self._last = self.residual if last is None else np.where(valid, self.residual, last)

    @property
    def value(self) -> float:
        costs = losses.cost(self._loss, self._used * self._last / self._scale)
        return self._scale**2 * float(costs.sum())

    def with_parameters(self, parameters: np.ndarray) -> "ContinuousMisfit":
        return ContinuousMisfit(super().with_parameters(parameters), self._last)
