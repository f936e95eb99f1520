"""The prior, the errors and the coverage that a standard error rests on."""

from collections.abc import Callable

import numpy as np

from macrovel._arrays import robust_spread
from macrovel.interfaces import Model, Objective, Problem
from macrovel.interfaces.objective import terms_of
from macrovel.solvers.hessian import Hessian, moved, on_grid
from macrovel.solvers.misfit import Misfit
from macrovel.solvers.penalties import Roughness
from macrovel.solvers.weight import UNEVEN

# In s. In a model whose depth over its mean velocity is this, a roughness of weight one expects
# lenses of about a tenth.
_ORDINARY_TIME = 1.0
# Of such a lens, as shares of the model's depth: its centre, and its half width and half height.
_LENS_DEPTH, _LENS_SIZE = 0.3, (0.3, 0.1)
_NEARLY_ALL = 0.95
# With this share of the roughness weight, a model has about twice the resolution in depth.
_SLACK = 0.05


def with_ordinary_roughness(prior: Objective, model: Model) -> Objective:
    """Return the prior with no more weight on roughness than an ordinary earth bears out.

    The picks may be smooth only because they miss an anomaly, and `std` must leave room for it.
    """
    base, grid = model.base, model.grid
    if not base.smooth:  # its roughness has other units
        return prior
    most, lens = (grid.z[-1] / grid.v.mean() / _ORDINARY_TIME) ** 2, _lens(model)

    def cost(term: Objective) -> float:
        change = moved(lens, model, term)
        return float(change @ term.matvec(change))

    # A regulariser of any kind is weighed by what it makes a lens cost.
    ordinary = most * cost(Roughness(base))
    # The driver lets splines be rougher than the likelihood asks, for the sake of their few
    # lenses. The error of a usual cell is that of the likelihood's own weight.
    return _reweighed(
        prior, lambda weight, term: min(weight / UNEVEN, ordinary / (cost(term) + 1e-300))
    )


def held_back(model: Model, hessian: Hessian, misfit: Objective, prior: Objective) -> np.ndarray:
    """Return the change of velocity ``[x, z]``, m/s, that the roughness has held back.

    The roughness expects curvature evenly, but a thin slow or fast unit has it all at one depth.
    The model smooths such a unit out along its whole length, and rings above and below it.
    """
    slack = Hessian(misfit + _reweighed(prior, lambda weight, _: _SLACK * weight))
    return on_grid(model, slack.objective, [slack.step - hessian.step])[0]


def _reweighed(prior: Objective, new_weight: Callable[[float, Objective], float]) -> Objective:
    """Return the prior with a ``new_weight(weight, term)`` on its regulariser alone."""
    first, *others = [
        term * (new_weight(weight, term) if _is_regulariser(term) else weight)
        for weight, term in terms_of(prior)
    ]
    return sum(others, first)


def _lens(model: Model) -> np.ndarray:
    """Return a change of the velocity's parameters that is a lens in the model's upper half."""
    grid, change = model.grid, np.zeros(model.shape[1])
    x, z = (grid.x - grid.x.mean()) / grid.z[-1], grid.z / grid.z[-1] - _LENS_DEPTH
    shape = np.exp(-((x[:, None] / _LENS_SIZE[0]) ** 2) - (z / _LENS_SIZE[1]) ** 2)
    block = model.blocks["velocity"]
    sums = [model.rmatvec(own.ravel())[block] for own in (shape, np.ones(shape.shape))]
    change[block] = sums[0] / (sums[1] + 1e-300)
    return change


def _is_regulariser(term: Objective) -> bool:
    """Whether a penalty bears on nearly all of the velocity, as wells and water do not."""
    if (root := term.square_root) is None or "velocity" not in term.blocks:
        return isinstance(term, Roughness)
    touched = np.bincount(root.indices, minlength=root.shape[1])[term.blocks["velocity"]] > 0
    return bool(touched.mean() > _NEARLY_ALL)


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
    share = model.matvec(ones * moved(count, misfit, model)) / (model.matvec(ones) + 1e-300)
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
        hessian = Hessian(misfit + weight * roughness)
        drawn = [moved(hessian.draw(random), misfit, problem.model) for _ in range(20)]
        fixed = free - weight * np.mean([sample @ roughness.matvec(sample) for sample in drawn])
        weight = max(float(fixed), 1.0) / rough
    return misfit, weight * roughness
