"""Compilation of numba kernels, the same way for core and plugins."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

__all__ = ["kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume away NaN and infinity, which kernels test for.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(*, parallel: bool = False, inline: bool = False) -> Callable[[Function], Function]:
    """Compile a function with numba, cached on disk where a folder can be written.

    Division by zero gives infinity, as in NumPy. With `parallel`, ``numba.prange`` loops use
    all threads. `inline` is for small functions that take arrays inside a hot loop.
    """

    def compile_function(function: Function) -> Function:
        settings = {
            "parallel": parallel,
            "nogil": True,
            "fastmath": _FAST_MATH,
            "error_model": "numpy",
            "forceinline": inline,
        }
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # numba found no folder to write to
            return numba.njit(**settings)(function)

    return compile_function
