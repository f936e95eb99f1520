"""The Objective interface, with its sums and multiples."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from macrovel._arrays import frozen
from macrovel.interfaces.model import Grids, Model, lay_out
from macrovel.interfaces.operator import Operator
from macrovel.interfaces.proximal import ProximalMap


class Objective(Operator):
    """The value and gradient of a cost at one parameter vector.

    As an operator it is the Gauss-Newton Hessian H, so ``cg(objective, -objective.gradient)`` is
    a Gauss-Newton step. Sums and multiples of Objectives are Objectives; a sum shares the blocks
    of the same name.

    It is also a function of the parameters, as ``scipy.optimize`` and PyProximal expect one:
    ``objective(x)`` is the value, `grad` the gradient, `hessp` the Hessian's product, and `prox`
    the proximal operator.

    Parameters
    ----------
    parameters, blocks, bounds
        Those of the Model at which it stands.
    grids : dict, optional
        The model's `block_grids`. With it, a model or an Objective on another grid is refused.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> nearer = problem.objective.prox(problem.model.parameters, tau=0.01)
    >>> problem.objective(nearer) < problem.objective.value
    True
    """

    hasgrad = True
    """Tells PyProximal that this is a smooth term."""
    _latest: Objective | None = None
    _proximal: ProximalMap | None = None

    def __init__(
        self,
        parameters: np.ndarray,
        blocks: dict[str, slice],
        bounds: tuple[np.ndarray, np.ndarray],
        grids: Grids | None = None,
    ) -> None:
        super().__init__(dtype=np.float64, shape=(parameters.size, parameters.size))
        self._parameters = frozen(parameters)
        self._blocks = dict(blocks)
        self._bounds = (frozen(bounds[0]), frozen(bounds[1]))
        self._block_grids = grids or {}

    @property
    def parameters(self) -> np.ndarray:
        """The read-only vector at which the objective is evaluated."""
        return self._parameters

    @property
    def blocks(self) -> dict[str, slice]:
        """Where each named block lies in `parameters`."""
        return dict(self._blocks)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest value of each parameter."""
        return self._bounds

    def block_grids(self) -> Grids:
        """Say where the blocks lie, as `Model.block_grids` does."""
        return self._block_grids

    @property
    @abstractmethod
    def value(self) -> float:
        """The cost."""

    @property
    @abstractmethod
    def gradient(self) -> np.ndarray:
        """The derivative of the cost by the parameters."""

    @property
    def square_root(self) -> sparse.csr_array | None:
        """A sparse A with ``A.T @ A`` equal or near to H, or None. Solvers precondition with it."""
        return None

    def random_gradient(self, random: np.random.Generator) -> np.ndarray:
        """Return the gradient that random errors would give. Its covariance is H."""
        root = self.square_root
        if root is None:
            raise NotImplementedError(f"{type(self).__name__} needs `square_root` for a std")
        return root.T @ random.standard_normal(root.shape[0])

    def largest_change(self, step: np.ndarray) -> float:
        """Return the most that a step changes the velocity, in km/s or as a share of it."""
        return float(np.abs(step[self._blocks.get("velocity", slice(0))]).max(initial=0.0))

    @abstractmethod
    def with_parameters(self, parameters: np.ndarray) -> Objective:
        """Return the same objective at another parameter vector."""

    def at(self, model: Model) -> Objective:
        """Return the objective at `model`; blocks that the model lacks keep their values."""
        parameters = self.parameters.copy()
        for name, source in model.blocks.items():
            if name in self._blocks:
                _require_same_size(name, parameters[self._blocks[name]], model.parameters[source])
                parameters[self._blocks[name]] = model.parameters[source]
        _require_same_grids(self._block_grids, model.block_grids())
        return self.with_parameters(parameters)

    def __call__(self, parameters: np.ndarray) -> float:
        """Return the value at a parameter vector."""
        return float(self._moved(parameters).value)

    def grad(self, parameters: np.ndarray) -> np.ndarray:
        """Return the gradient at a parameter vector."""
        return np.array(self._moved(parameters).gradient)

    def hessp(self, parameters: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Return the Gauss-Newton Hessian at a parameter vector, times `change`."""
        return self._moved(parameters).matvec(change)

    def prox(self, parameters: np.ndarray, tau: float) -> np.ndarray:
        """Return the y, in bounds, at which ``f(y) + |y - parameters|**2 / (2 tau)`` is least.

        It is found by Gauss-Newton steps, each with the robust weights of its own residuals.
        """
        if self._proximal is None:
            self._proximal = ProximalMap(self)
        return self._proximal(np.ravel(parameters), float(tau))

    def proxdual(self, parameters: np.ndarray, tau: float) -> np.ndarray:
        """Return the proximal operator of the convex conjugate, by Moreau's identity."""
        return parameters - tau * self.prox(parameters / tau, 1 / tau)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factors that `prox` keeps, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_proximal"}

    def _moved(self, parameters: np.ndarray) -> Objective:
        """Keep the last one, since solvers ask for the value and the gradient one at a time."""
        parameters = np.array(parameters, dtype=float).ravel()
        if parameters.size != self.shape[1]:
            raise ValueError(f"the objective has {self.shape[1]} parameters, not {parameters.size}")
        for known in (self, self._latest):
            if known is not None and np.array_equal(known.parameters, parameters):
                return known
        self._latest = moved = self.with_parameters(parameters)
        return moved

    def _rmatvec(self, change: np.ndarray) -> np.ndarray:
        return self._matvec(change)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Objective):
            return _Sum([(1.0, self), (1.0, other)])
        return super().__add__(other)

    def __radd__(self, other: Any) -> Any:
        # The built-in sum() starts from 0.
        return self if isinstance(other, Real) and other == 0 else NotImplemented

    def __mul__(self, other: Any) -> Any:
        return _Sum([(float(other), self)]) if isinstance(other, Real) else super().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        return self * other if isinstance(other, Real) else super().__rmul__(other)


def _require_same_size(name: str, first: np.ndarray, second: np.ndarray) -> None:
    if first.size != second.size:
        raise ValueError(
            f"the block '{name}' has {first.size} parameters on one side and {second.size} on "
            "the other; both must use the same grid"
        )


def _require_same_grids(first: Grids, second: Grids) -> None:
    for name in first.keys() & second.keys():
        for what in sorted(first[name].keys() & second[name].keys()):
            own, other = first[name][what], second[name][what]
            if len(own) != len(other) or not np.allclose(own, other, rtol=1e-9):
                raise ValueError(
                    f"the block '{name}' has the {what} {np.round(own, 2)} m on one side and "
                    f"{np.round(other, 2)} m on the other; both must use the same grid"
                )


class _Sum(Objective):
    """A weighted sum of Objectives, on the union of their blocks."""

    def __init__(self, terms: Sequence[tuple[float, Objective]]) -> None:
        # A sum of sums would copy each square root once for every level.
        terms = [(weight * own, inner) for weight, term in terms for own, inner in terms_of(term)]
        values: dict[str, np.ndarray] = {}
        grids: Grids = {}
        for _, term in terms:
            _require_same_grids(grids, term.block_grids())
            grids = term.block_grids() | grids
            for name, block in term.blocks.items():
                shared = values.setdefault(name, term.parameters[block])
                _require_same_size(name, shared, term.parameters[block])
                if not np.array_equal(shared, term.parameters[block]):
                    raise ValueError(
                        f"the Objectives stand at different values of the block '{name}'; "
                        "move one with .at(model) before adding them"
                    )
        blocks = lay_out({name: value.size for name, value in values.items()})
        parameters = np.concatenate(list(values.values()))
        index = np.arange(parameters.size)
        self._terms = [
            (weight, term, np.concatenate([index[blocks[name]] for name in term.blocks]))
            for weight, term in terms
        ]
        lower, upper = np.full(index.size, -np.inf), np.full(index.size, np.inf)
        for _, term, place in self._terms:
            lower[place] = np.maximum(lower[place], term.bounds[0])
            upper[place] = np.minimum(upper[place], term.bounds[1])
        super().__init__(parameters, blocks, (lower, upper), grids)

    @property
    def value(self) -> float:
        return sum(weight * term.value for weight, term, _ in self._terms)

    @cached_property
    def gradient(self) -> np.ndarray:
        total = np.zeros(self.shape[1])
        for weight, term, place in self._terms:
            total[place] += weight * term.gradient
        return frozen(total)

    @property
    def square_root(self) -> sparse.csr_array | None:
        parts = []
        for weight, term, place in self._terms:
            root = term.square_root
            if root is None or weight < 0:
                return None
            in_place = np.array_equal(place, np.arange(place.size))
            columns = root.indices if in_place else place.astype(root.indices.dtype)[root.indices]
            rows = (root.data if weight == 1 else np.sqrt(weight) * root.data, columns, root.indptr)
            parts.append(sparse.csr_array(rows, shape=(root.shape[0], self.shape[1])))
        return sparse.vstack(parts, format="csr")

    def random_gradient(self, random: np.random.Generator) -> np.ndarray:
        total = np.zeros(self.shape[1])
        for weight, term, place in self._terms:
            total[place] += np.sqrt(weight) * term.random_gradient(random)
        return total

    def largest_change(self, step: np.ndarray) -> float:
        return max(term.largest_change(step[place]) for _, term, place in self._terms)

    def with_parameters(self, parameters: np.ndarray) -> Objective:
        return _Sum(
            [(weight, term.with_parameters(parameters[at])) for weight, term, at in self._terms]
        )

    def _matvec(self, change: np.ndarray) -> np.ndarray:
        total = np.zeros(self.shape[0])
        for weight, term, place in self._terms:
            total[place] += weight * term.matvec(change[place])
        return total


def terms_of(objective: Objective) -> list[tuple[float, Objective]]:
    """Return the weights and terms of a sum from the left, or the objective itself."""
    if isinstance(objective, _Sum):
        return [term[:2] for term in objective._terms]
    return [(1.0, objective)]
