"""The traces near a stretch of the line, as the kernels take them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from macrovel.data import ConditionedLine
from macrovel.kernels import kernel


class Gather(NamedTuple):
    """Analytic traces in order of midpoint, as kernels take them.

    Attributes
    ----------
    traces : complex array ``[trace, sample]``
        From time zero. The real part is the signal.
    midpoint, half_offset : array
        Of each trace, m. Half offsets are never negative.
    dt, period : float
        The sample interval and the dominant period, s.
    """

    traces: np.ndarray
    midpoint: np.ndarray
    half_offset: np.ndarray
    dt: float
    period: float


def read_gather(line: ConditionedLine, left: ArrayLike, right: ArrayLike) -> Gather:
    """Read the traces whose midpoints lie from `left` to `right`, of one stretch or several.

    Parameters
    ----------
    line : ConditionedLine
    left, right : float or array
        The ends of each stretch, m.

    Returns
    -------
    Gather
        The processed traces, in order of midpoint and then of offset.
    """
    midpoint, offset = line.line.midpoint, line.line.offset
    inside = (midpoint >= np.reshape(left, (-1, 1))) & (midpoint <= np.reshape(right, (-1, 1)))
    numbers = np.flatnonzero(inside.any(axis=0))
    numbers = numbers[np.lexsort((offset[numbers], midpoint[numbers]))]
    half_offset = np.abs(offset[numbers]) / 2
    return Gather(line.read(numbers), midpoint[numbers], half_offset, line.dt, line.period)


@kernel(inline=True, allocates=False)
def first_from(ordered: np.ndarray, value: float) -> int:
    """Return ``np.searchsorted(ordered, value)``, which itself takes a second to compile."""
    low, high = 0, ordered.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel(inline=True, allocates=False)
def between(gather: Gather, left: float, right: float) -> tuple[int, int]:
    """Return the range of the traces whose midpoints lie from `left` to before `right`.

    Parameters
    ----------
    gather : Gather
    left, right : float
        Positions along the line, m.

    Returns
    -------
    first, end : int
        The first such trace, and the one after the last.
    """
    return first_from(gather.midpoint, left), first_from(gather.midpoint, right)


@kernel(inline=True, allocates=False)
def sample(traces: np.ndarray, trace: int | np.uint64, place: float) -> complex:
    """Interpolate a trace linearly.

    Parameters
    ----------
    traces : complex array ``[trace, sample]``
    trace : int
    place : float
        The time, in samples from the first.

    Returns
    -------
    complex
        Zero outside the record.
    """
    if not 0.0 <= place < traces.shape[1] - 1:
        return 0j
    index = np.uint64(place)
    before, after = traces[trace, index], traces[trace, index + np.uint64(1)]
    share = place - index
    return complex(
        before.real + share * (after.real - before.real),
        before.imag + share * (after.imag - before.imag),
    )


@kernel(inline=True, allocates=False)
def power(value: complex) -> float:
    """Return the squared modulus, which for an analytic trace is its squared envelope.

    Parameters
    ----------
    value : complex

    Returns
    -------
    float
    """
    return value.real * value.real + value.imag * value.imag
