"""Compilation of numba kernels, the same way for core and plugins."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

__all__ = ["kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume away NaN and infinity, which kernels test for.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def _private_folder() -> str:
    """Compiled code is run, so it is kept only where no other user can put any."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"macrovel-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user or folder.lstat().st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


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
        with suppress(RuntimeError):  # neither the package nor the home folder can be written
            return numba.njit(cache=True, **settings)(function)
        with suppress(RuntimeError, OSError):
            numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined,unused-ignore]
            return numba.njit(cache=True, **settings)(function)
        return numba.njit(**settings)(function)

    return compile_function
