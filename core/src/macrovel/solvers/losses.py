"""Losses rho(r) of a residual in standard errors. Each is ``r**2 / 2`` near zero."""

import numpy as np

# These thresholds keep 95 % of least squares' efficiency on normal errors.
_CAUCHY, _HUBER = 2.385, 1.345
NAMES = ("cauchy", "huber", "squares")


def cost(loss: str, residual: np.ndarray) -> np.ndarray:
    """Return rho(r)."""
    if loss == "cauchy":
        return _CAUCHY**2 / 2 * np.log1p((residual / _CAUCHY) ** 2)
    if loss == "huber":
        inner = np.minimum(np.abs(residual), _HUBER)
        return inner * (np.abs(residual) - inner / 2)
    return residual**2 / 2


def weight(loss: str, residual: np.ndarray) -> np.ndarray:
    """Return rho'(r) / r, the weight in reweighted least squares."""
    if loss == "cauchy":
        return 1 / (1 + (residual / _CAUCHY) ** 2)
    if loss == "huber":
        return _HUBER / np.maximum(np.abs(residual), _HUBER)
    return np.ones_like(residual)
