"""The dot test and the Taylor test."""

import numpy as np
from pylops import LinearOperator

from macrovel.interfaces import ForwardOperator, Objective


def dot_test(operator: LinearOperator, *, seed: int = 0) -> float:
    """Return ``|<A x, y> - <x, A' y>|`` for random x and y, over the size that they have.

    Parameters
    ----------
    operator : LinearOperator
    seed : int
        Of the random vectors.

    Returns
    -------
    float
        A true adjoint gives rounding error: about 1e-15 in float64, and 1e-6 in float32.

    Examples
    --------
    >>> from macrovel.testing import dot_test
    >>> dot_test(macrovel.problem("dix", "picks.csv").forward) < 1e-10
    True
    """
    random = np.random.default_rng(seed)
    y, x = (random.standard_normal(size).astype(operator.dtype) for size in operator.shape)
    forward, backward = operator.matvec(x).astype(float), operator.rmatvec(y).astype(float)
    size = max(np.linalg.norm(forward), np.linalg.norm(backward))
    return float(abs(forward @ y - x @ backward) / size) if size else float("nan")


def taylor_slope(
    subject: ForwardOperator | Objective,
    *,
    step: float = 1e-3,
    direction: np.ndarray | None = None,
    seed: int = 0,
) -> float:
    """Return the order with which ``f(m + h d) - f(m) - h f'(m) d`` vanishes as h does.

    Parameters
    ----------
    subject : ForwardOperator or Objective
    step : float
        The first h, which is then halved four times.
    direction : array, optional
        d. By default it is random.
    seed : int
        That of the random direction.

    Returns
    -------
    float
        2 for a right Jacobian or gradient, and 1 for a wrong one.

    Examples
    --------
    >>> problem = macrovel.problem("dix", "picks.csv", v0=1800)
    >>> round(macrovel.testing.taylor_slope(problem.forward))
    2
    """
    if direction is None:
        direction = np.random.default_rng(seed).standard_normal(subject.shape[1])
    steps = step / 2.0 ** np.arange(5)
    if isinstance(subject, Objective):
        values = [subject.with_parameters(subject.parameters + h * direction).value for h in steps]
        remainders = np.abs(
            np.array(values) - subject.value - steps * (subject.gradient @ direction)
        )
    else:
        model = subject.model
        moved = [subject.at(model.with_parameters(model.parameters + h * direction)) for h in steps]
        valid = np.all([subject.valid, *(other.valid for other in moved)], axis=0)
        changes = np.array([other.predicted - subject.predicted for other in moved])
        excess = changes - np.outer(steps, subject.matvec(direction))
        remainders = np.linalg.norm(excess[:, valid], axis=1)
    return float(np.polyfit(np.log(steps), np.log(remainders), 1)[0])
