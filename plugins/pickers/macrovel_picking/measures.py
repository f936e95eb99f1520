"""Small measures that pickers and processors share: groups, their medians, and peaks."""

from collections.abc import Sequence

import numpy as np


def groups_of(labels: np.ndarray, within: np.ndarray) -> list[np.ndarray]:
    """Return the numbers of the traces that share each label, in the order of `within`."""
    order = np.lexsort((within, labels))
    return np.split(order, 1 + np.flatnonzero(np.diff(labels[order])))


def group_medians(values: np.ndarray, group: np.ndarray, count: int, fewest: int = 1) -> np.ndarray:
    """Return the median of the values in each of `count` groups; zero with fewer than `fewest`."""
    sizes = np.bincount(group, minlength=count)
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    first = np.cumsum(sizes) - sizes
    middle = (ordered[first + (sizes - 1) // 2] + ordered[first + sizes // 2]) / 2
    return np.where(sizes >= fewest, middle, 0.0)


def median_polish(
    values: np.ndarray, groupings: Sequence[np.ndarray], sweeps: int, fewest: int = 1
) -> list[np.ndarray]:
    """Return the terms of ``values = median + sum of term[grouping]``. NaN is no value."""
    known = np.isfinite(values)
    rest = values[known] - np.median(values[known])
    terms = [np.zeros(group.max() + 1) for group in groupings]
    for _ in range(sweeps):
        for group, term in zip(groupings, terms, strict=True):
            change = group_medians(rest, group[known], term.size, fewest)
            term += change
            rest -= change[group[known]]
    return terms


def vertex(before: np.ndarray, at: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return how far after the middle sample the parabola through three peaks, from -1 to 1."""
    bend = 2 * at - before - after
    return np.clip((after - before) / np.where(bend > 0, 2 * bend, np.inf), -1, 1)


def upsampled(values: np.ndarray, factor: int, axis: int) -> np.ndarray:
    """Interpolate linearly from the centres of cells to their `factor` members."""
    size = values.shape[axis]
    place = np.clip((np.arange(size * factor) + 0.5) / factor - 0.5, 0, size - 1)
    low = place.astype(int)
    share = (place - low).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1 - axis))
    below, above = values.take(low, axis), values.take(np.minimum(low + 1, size - 1), axis)
    return below + share * (above - below)
