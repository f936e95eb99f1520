"""The front of a fast march: a binary heap of nodes by their times.

Maps are flat, ``[column * rows + row]``, with `PAD` closed nodes all round so that no stencil needs
a test of bounds. ``place[node]`` is where the node stands in the heap, or `FAR` or `CLOSED`.
"""

import numpy as np

from macrovel.kernels import kernel

PAD = 2
FAR, CLOSED = -1, -2


@kernel(inline=True)
def new_front(size: int, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `keys`, `heap` and `place` for a map that no wave has reached."""
    place = np.full(size, CLOSED, np.int32)
    for column in range(PAD, size // rows - PAD):
        place[column * rows + PAD : (column + 1) * rows - PAD] = FAR
    return np.empty(size + 1), np.empty(size + 1, np.int32), place


@kernel(inline=True, allocates=False)
def rise(
    keys: np.ndarray, heap: np.ndarray, place: np.ndarray, at: int, node: int, key: float
) -> None:
    """Put a node into the heap at `at`, and lift it as far as its key allows."""
    while at > 0 and keys[np.uint64((at - 1) >> 1)] > key:
        parent, here = np.uint64((at - 1) >> 1), np.uint64(at)
        keys[here], heap[here] = keys[parent], heap[parent]
        place[np.uint64(heap[here])] = at
        at = (at - 1) >> 1
    keys[np.uint64(at)], heap[np.uint64(at)], place[np.uint64(node)] = key, node, at


@kernel(inline=True, allocates=False)
def drop_first(keys: np.ndarray, heap: np.ndarray, place: np.ndarray, count: int) -> None:
    """Take the top off a heap that then holds `count` nodes."""
    last, key, at = heap[count], keys[count], 0
    keys[count] = np.inf
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += keys[np.uint64(child + 1)] < keys[np.uint64(child)]
        keys[np.uint64(at)], heap[np.uint64(at)] = keys[np.uint64(child)], heap[np.uint64(child)]
        place[np.uint64(heap[np.uint64(at)])] = at
        at = child
    if count:
        rise(keys, heap, place, at, last, key)
