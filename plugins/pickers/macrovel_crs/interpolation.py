"""Linear interpolation of complex64 traces at scattered times, in steps that vectorise.

A loop that both looks samples up and computes runs one element at a time. So `locate`, `fetch`
and `blend` each get a loop of their own, and only the copy in `fetch` stays scalar.
"""

import numpy as np

from macrovel.kernels import kernel

_ONE = np.uint64(1)


@kernel(inline=True, allocates=False)
def locate(place: np.float32, end: np.float32) -> tuple[np.int32, np.float32]:
    """Split a place in samples into index and share. From `end` on, the share is 1 or more."""
    whole = np.int32(place) if place < end else np.int32(0)
    return whole, place - np.float32(whole)


@kernel(inline=True, allocates=False)
def fetch(samples: np.ndarray, indices: np.ndarray, pairs: np.ndarray) -> None:
    """Copy each indexed sample and the next into `pairs`; both arrays are viewed as uint64."""
    for k in range(indices.size):
        index = np.uint64(indices[k])
        pairs[2 * k], pairs[2 * k + 1] = samples[index], samples[index + _ONE]


@kernel(inline=True, allocates=False)
def blend(pairs: np.ndarray, k: int, share: np.float32) -> tuple[np.float32, np.float32]:
    """Return the real and imaginary value within pair `k`, viewed as float32; zero if outside."""
    inside = np.float32(share < np.float32(1))
    real, imaginary = pairs[4 * k], pairs[4 * k + 1]
    share = share if share < np.float32(1) else np.float32(0)
    return (
        inside * (real + share * (pairs[4 * k + 2] - real)),
        inside * (imaginary + share * (pairs[4 * k + 3] - imaginary)),
    )
