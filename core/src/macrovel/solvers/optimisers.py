"""Minimisers of any Objective, within its bounds."""

from collections.abc import Callable

import numpy as np
from pylops import Diagonal, FunctionOperator, LinearOperator
from pylops.optimization.cls_basic import CG
from scipy import optimize, sparse

from macrovel.interfaces import Objective
from macrovel.solvers import banded

Callback = Callable[[Objective], None]

_LARGEST_VELOCITY_STEP = 0.5
_HALVINGS = 8


def gauss_newton(
    objective: Objective,
    *,
    iterations: int = 20,
    tolerance: float = 1e-4,
    inner_iterations: int = 100,
    inner_tolerance: float = 1e-4,
    callback: Callback | None = None,
) -> Objective:
    """Minimise by Gauss-Newton steps with a line search; return the objective at the end.

    Each step is solved by PyLops's conjugate gradients, preconditioned where the objective has a
    `square_root`.

    Parameters
    ----------
    objective : Objective
        The cost at the start.
    iterations, inner_iterations : int
        The most steps, and the most conjugate-gradient iterations for each.
    tolerance : float
        It stops when a step lowers the value by less than this share.
    inner_tolerance : float
        Conjugate gradients stop when the preconditioned residual has fallen to this share.
    callback : callable, optional
        It is given the objective after each step.

    Returns
    -------
    Objective
        Its `parameters` are the solution.

    Examples
    --------
    >>> from macrovel.solvers import Roughness, gauss_newton
    >>> problem = macrovel.problem("focusing", "picks.csv", v0=1700)
    >>> best = gauss_newton(problem.objective + Roughness(problem.model), iterations=2)
    >>> best.value < problem.objective.value
    True
    """
    for _ in range(iterations):
        before = objective.value
        direction = _direction(objective, inner_iterations, inner_tolerance)
        objective = _line_search(objective, direction)
        if callback is not None:
            callback(objective)
        if before - objective.value <= tolerance * abs(before):
            break
    return objective


def _free(objective: Objective) -> np.ndarray:
    """Return 0 for each parameter that presses against a bound, and 1 for the others."""
    lower, upper = objective.bounds
    place, gradient = objective.parameters, objective.gradient
    held = ((place <= lower) & (gradient > 0)) | ((place >= upper) & (gradient < 0))
    return np.where(held, 0.0, 1.0)


def largest_gradient(objective: Objective) -> float:
    """Return the maximum norm of the gradient by the parameters that no bound holds."""
    return float(np.abs(_free(objective) * objective.gradient).max())


def _direction(objective: Objective, iterations: int, tolerance: float) -> np.ndarray:
    place, gradient = objective.parameters, objective.gradient
    change = _preconditioner(objective, _free(objective))
    right = -change.rmatvec(gradient)
    size = float(np.linalg.norm(right))
    if size == 0:
        return np.zeros_like(place)
    solver = CG(change.H @ objective @ change)
    # It compares its tolerance with the squared residual.
    solution = solver.solve(right / size, 0 * right, niter=iterations, tol=tolerance**2)[0]
    vars(solver).clear()  # it refers to itself, and would keep every step's matrices in memory
    return size * change.matvec(solution)


def _preconditioner(objective: Objective, free: np.ndarray) -> LinearOperator:
    """Return a P for which ``P.H @ H @ P`` is near the identity on the free parameters."""
    root = objective.square_root
    if root is None:
        return Diagonal(free)
    if not free.all():
        root = root @ sparse.diags_array(free)
    width = banded.bandwidth(root)
    if width * free.size > banded.LARGE and len(objective.blocks) > 1:
        # Unknowns that span the line spoil the band. Each block alone may still have one.
        index = np.arange(free.size)
        masks = [1.0 * np.isin(index, index[block]) for block in objective.blocks.values()]
        root = sparse.vstack([root @ sparse.diags_array(mask) for mask in masks], format="csr")
        width = banded.bandwidth(root)
    if width * free.size > banded.LARGEST:
        norms = np.sqrt(np.bincount(root.indices, root.data**2, free.size))
        return Diagonal(free / np.maximum(norms, 1e-6 * norms.max()))
    band = banded.normal_band(root, width)
    band[0] += (1 - free) * band[0].max()
    factor = banded.factorise(band)
    return FunctionOperator(
        lambda vector: free * banded.half_solve(factor, vector, True),
        lambda vector: banded.half_solve(factor, free * vector, False),
        free.size,
        free.size,
    )


def _line_search(objective: Objective, direction: np.ndarray) -> Objective:
    largest = objective.largest_change(direction)
    length = min(1.0, _LARGEST_VELOCITY_STEP / largest) if largest else 1.0
    for _ in range(_HALVINGS):
        moved = np.clip(objective.parameters + length * direction, *objective.bounds)
        trial = objective.with_parameters(moved)
        promised = float(objective.gradient @ (moved - objective.parameters))
        if trial.value < objective.value + 1e-4 * min(promised, 0.0):
            return trial
        length /= 2
    return objective


def lbfgsb(
    objective: Objective,
    *,
    iterations: int = 300,
    tolerance: float = 1e-7,
    scale: np.ndarray | None = None,
    callback: Callback | None = None,
) -> Objective:
    """Minimise by SciPy's L-BFGS-B, which stores no Hessian; return the objective at the end.

    Parameters
    ----------
    objective, iterations, callback
        As for `gauss_newton`.
    tolerance : float
        It stops when a step lowers the value by less than this share of the first value.
    scale : array, optional
        A preconditioner: the first trial step has a length of one in ``parameters / scale``.

    Returns
    -------
    Objective
        Its `parameters` are the solution.

    References
    ----------
    Byrd, R., P. Lu, and J. Nocedal, 1995, A limited memory algorithm for bound constrained
    optimization: SIAM Journal on Scientific Computing, 16, 1190-1208.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> macrovel.solvers.lbfgsb(problem.objective, iterations=3).value < problem.objective.value
    True
    """
    latest = objective
    first = abs(objective.value) or 1.0
    # The first trial step has length one; in these units that is a modest change.
    unit = np.full(objective.shape[1], 0.1) if scale is None else scale
    if scale is None and (root := objective.square_root) is not None:
        # Parameters that the objective holds firmly, as at a fixed surface, get smaller units.
        norms = np.sqrt(np.bincount(root.indices, root.data**2, unit.size))
        unit /= np.maximum(1, norms / (np.median(norms) or np.inf))

    def move(scaled: np.ndarray) -> Objective:
        nonlocal latest
        if not np.allclose(unit * scaled, latest.parameters, rtol=1e-15, atol=0):
            latest = latest.with_parameters(unit * scaled)
        return latest

    def evaluate(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        return move(scaled).value / first, unit * latest.gradient / first

    result = optimize.minimize(
        evaluate,
        objective.parameters / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(*(bound / unit for bound in objective.bounds)),
        callback=None if callback is None else lambda scaled: callback(move(scaled)),
        options={"maxiter": iterations, "ftol": tolerance, "gtol": 0.0, "maxcor": 30},
    )
    return move(result.x)
