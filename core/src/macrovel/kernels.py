"""Compilation of numba kernels, the same way for core and plugins."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

__all__ = ["kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume away NaN and infinity, which kernels test for.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_COMPILER_S_OWN = ("numba", "numpy", "math", "cmath", "builtins")


class _Cache(FunctionCache):
    """numba's cache, which by itself watches only a kernel's own file, keyed by all it uses."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        parts = [*sorted(_FAST_MATH), *_described(self._py_func, set())]
        return *super()._index_key(sig, codegen), hashlib.sha256(repr(parts).encode()).hexdigest()


def _described(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[object]:
    """Yield what compilation freezes of a value: its code, callees and constants, in any module.

    Of a module, only the attributes with these `names` count.
    """
    if is_jitted(value):
        options = value.targetoptions
        yield [options.get(name) for name in ("parallel", "error_model", "forceinline")]
        value = value.py_func
    if isinstance(value, FunctionType | ModuleType):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
        if home.partition(".")[0] in _COMPILER_S_OWN or (key := id(value) ^ hash(names)) in seen:
            yield value.__name__
            return
        seen.add(key)
        if isinstance(value, ModuleType):
            used = [vars(value).get(name) for name in names]
        else:
            names = _names(value.__code__)
            used = [value.__code__, value.__defaults__, *map(value.__globals__.get, names)]
            used += [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _described(tuple(used), seen, names)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _described(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for part in value:
            yield from _described(part, seen, names)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield value
    else:  # such as the class of a named tuple
        yield getattr(value, "_fields", None)


def _names(code: CodeType) -> tuple[str, ...]:
    inner = [own for own in code.co_consts if isinstance(own, CodeType)]
    return code.co_names + tuple(name for own in inner for name in _names(own))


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

    It is compiled again when a function or constant that it uses has changed, in any package.
    """

    def compile_function(function: Function) -> Function:
        settings = {
            "parallel": parallel,
            "nogil": True,
            "fastmath": _FAST_MATH,
            "error_model": "numpy",
            "forceinline": inline,
        }
        compiled: Any = numba.njit(**settings)(function)
        with suppress(RuntimeError):  # neither the package nor the home folder can be written
            compiled._cache = _Cache(function)
            return compiled
        with suppress(RuntimeError, OSError):
            numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined,unused-ignore]
            compiled._cache = _Cache(function)
        return compiled

    return compile_function
