"""What the four interfaces share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from pylops import LinearOperator
from scipy import sparse


class Operator(LinearOperator):
    """A PyLops operator whose ``_matvec`` and ``_rmatvec`` are always handed flat vectors.

    PyLops and SciPy also pass columns of shape (n, 1), which would broadcast against flat arrays.
    """

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for name in ("_matvec", "_rmatvec"):
            if name in vars(cls):
                setattr(cls, name, _on_flat_vectors(vars(cls)[name]))


def _on_flat_vectors(product: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    @wraps(product)
    def flat_product(self: Operator, vector: np.ndarray) -> np.ndarray:
        return product(self, np.ravel(vector))

    return flat_product


def matrix_of(operator: LinearOperator) -> sparse.csr_array:
    """Return an operator's matrix, by one product for each row or column, whichever are fewer."""
    rows, columns = operator.shape
    product = operator.rmatvec if rows < columns else operator.matvec
    lines = []
    for number in range(min(rows, columns)):
        unit = np.zeros(min(rows, columns))
        unit[number] = 1.0
        lines.append(sparse.csr_array(np.reshape(product(unit), (1, -1))))
    matrix = sparse.vstack(lines, format="csr", dtype=float)
    return matrix if rows < columns else sparse.csr_array(matrix.T)
