"""How well the data fix a model, from its Objective alone."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from macrovel._arrays import robust_spread
from macrovel.interfaces import Model, Objective, Problem
from macrovel.interfaces.objective import terms_of
from macrovel.solvers import banded
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.penalties import Roughness

# The standard error is itself good to one part in the root of twice this.
_SAMPLES = 200
_LARGEST_DENSE = 5000
_HELD = 1e12
# In a model this deep, a roughness of weight one expects lenses of about a tenth.
_ORDINARY_DEPTH = 3000.0

Sampler = Callable[[np.random.Generator], np.ndarray]


def _sampler(objective: Objective) -> Sampler | None:
    """Draw parameter changes of covariance ``inverse(H + I)``; I says they are of order one."""
    size, root = objective.shape[1], objective.square_root
    ridge = 1 + _HELD * np.equal(*objective.bounds)
    if root is None:
        if size > _LARGEST_DENSE:
            return None
        hessian = np.array([objective.matvec(unit) for unit in np.eye(size)])
        values, vectors = linalg.eigh((hessian + hessian.T) / 2 + np.diag(ridge))
        return lambda random: (
            vectors @ (random.standard_normal(size) / np.sqrt(np.maximum(values, 1)))
        )
    if size * (width := banded.bandwidth(root)) <= banded.LARGEST:
        band = banded.normal_band(root, width)
        band[0] += ridge
        factor = banded.factorise(band)
        return lambda random: banded.half_solve(factor, random.standard_normal(size), True)
    # Unknowns of each pick's own spoil the band, but leave the matrix sparse.
    root = sparse.vstack([root, sparse.diags_array(np.sqrt(ridge))], format="csr")
    settings = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    solver = sparse.linalg.splu((root.T @ root).tocsc(), "COLAMD", **settings)
    return lambda random: solver.solve(root.T @ random.standard_normal(root.shape[0]))


def _own(model: Model, objective: Objective, values: np.ndarray) -> np.ndarray:
    """Take the model's blocks out of a vector of the objective's."""
    result = np.zeros(model.shape[1])
    for name, block in model.blocks.items():
        if name in objective.blocks:
            result[block] = values[objective.blocks[name]]
    return result


def posterior_std(model: Model, objective: Objective) -> np.ndarray | None:
    """Return the standard error of the velocity ``[x, z]`` on the model's grid, m/s.

    `objective` is minus the logarithm of the posterior, at its minimum. The error is the root of
    the diagonal of ``M inverse(H) M.T``, with M the Model and H the Objective as operators, and so
    is marginal over all other blocks. It is None if H has no `square_root` and is too large.
    """
    if (draw := _sampler(objective)) is None:
        return None
    random = np.random.default_rng(0)
    variance = sum(model.matvec(_own(model, objective, draw(random))) ** 2 for _ in range(_SAMPLES))
    return np.sqrt(variance / _SAMPLES).reshape(model.grid.v.shape)


def with_ordinary_roughness(prior: Objective, model: Model) -> Objective:
    """Return the prior with no more weight on roughness than an ordinary earth bears out.

    The picks may be smooth only because they miss an anomaly, and `std` must leave room for it.
    """
    most = (model.grid.z[-1] / _ORDINARY_DEPTH) ** 2
    terms = [
        term * (min(weight, most) if isinstance(term, Roughness) else weight)
        for weight, term in terms_of(prior)
    ]
    return sum(terms[1:], terms[0])


def data_coverage(model: Model, misfit: Objective) -> np.ndarray:
    """Return about how many data feel each point ``[x, z]`` of the model's grid.

    That holds where each parameter is the velocity of its own neighbourhood. Without a
    `square_root` to count them in, it is 1 where any does, and else 0.
    """
    size, root = misfit.shape[1], misfit.square_root
    if root is None:
        felt = np.abs(misfit.matvec(np.random.default_rng(0).standard_normal(size)))
        count = 1.0 * (felt > 1e-3 * np.percentile(felt, 90))
    else:
        # A parameter at the edge of a ray's reach counts for less than one on it.
        sizes = abs(root)
        sizes.data /= np.repeat(sizes.max(axis=1).toarray().ravel() + 1e-300, np.diff(sizes.indptr))
        count = sizes.sum(axis=0)
    ones = np.zeros(model.shape[1])
    ones[model.blocks["velocity"]] = 1.0
    share = model.matvec(ones * _own(model, misfit, count)) / (model.matvec(ones) + 1e-300)
    return np.clip(share, 0, count.max()).reshape(model.grid.v.shape)


def calibrated(problem: Problem) -> tuple[Objective, Objective]:
    """Return a misfit and a prior for a problem that stands at its solution.

    The errors are scaled to the residuals. The roughness gets the weight at which a posterior
    sample is as rough as the prior expects (MacKay, 1992).
    """
    residual = Misfit(problem.forward, problem.data).residual[problem.forward.valid]
    misfit = problem.objective * max(robust_spread(residual), 0.01) ** -2
    roughness, random = Roughness(problem.model), np.random.default_rng(0)
    free = problem.model.blocks["velocity"].stop
    rough = 2 * roughness.value + 1e-6
    weight = 0.1 * free / rough
    for _ in range(4):
        if (draw := _sampler(misfit + weight * roughness)) is None:
            break
        samples = [_own(problem.model, misfit, draw(random)) for _ in range(20)]
        fixed = free - weight * np.mean([sample @ roughness.matvec(sample) for sample in samples])
        weight = max(float(fixed), 1.0) / rough
    return misfit, weight * roughness
