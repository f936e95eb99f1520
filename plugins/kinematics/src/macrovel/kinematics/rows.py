"""Sums of rows of sparse matrices, without the copies that slicing makes."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from macrovel.kernels import each, kernel

_CHUNKS = 16


class _Parts(NamedTuple):
    ends: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def add_rows(
    first: sparse.csr_array, second: sparse.csr_array, rows: np.ndarray
) -> sparse.csr_array:
    """Return the matrix whose row i is the sum of the rows ``rows[i]`` of both matrices.

    Parameters
    ----------
    first, second : sparse matrix
        They have the same shape.
    rows : array of int ``[row, term]``
        For each row of the result, the rows to add up.

    Returns
    -------
    sparse matrix
    """
    if first.shape != second.shape or (
        rows.size and not 0 <= rows.min() <= rows.max() < first.shape[0]
    ):
        raise ValueError("the matrices must have one shape, and hold these rows")
    one, other = (
        _Parts(
            m.indptr.astype(np.int64),
            m.indices.astype(np.int32, copy=False),
            m.data.astype(float, copy=False),
        )
        for m in (first, second)
    )
    rows, starts = np.array(rows, np.int64, order="C"), np.zeros(len(rows) + 1, np.int64)
    merge = partial(each, _merge, _CHUNKS, one, other, rows, first.shape[1])
    merge(starts, np.empty(0, np.int32), np.empty(0))
    starts = np.cumsum(starts)
    columns, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    if values.size:
        merge(starts, columns, values)
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    return sparse.csr_array((values, columns, starts), shape=(len(rows), first.shape[1]))


@kernel()
def _merge(
    chunk: int,
    first: _Parts,
    second: _Parts,
    rows: np.ndarray,
    width: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill the entries or, if there is no room for them, each row's count."""
    dense = np.zeros(width)
    for row in range(chunk * len(rows) // _CHUNKS, (chunk + 1) * len(rows) // _CHUNKS):
        low, high = width, 0
        for ends, places, data in (first, second):
            for own in rows[row]:
                for entry in range(ends[own], ends[own + 1]):
                    dense[places[entry]] += data[entry]
                    low, high = min(low, places[entry]), max(high, places[entry] + 1)
        count = 0
        for column in range(low, high):
            if dense[column] != 0.0:
                if values.size:
                    columns[starts[row] + count] = column
                    values[starts[row] + count] = dense[column]
                dense[column] = 0.0
                count += 1
        if not values.size:
            starts[row + 1] = count
