"""Compilation of numba kernels, the same way for core and plugins."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from enum import Enum
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

__all__ = ["cache_folder", "each", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume away NaN and infinity, which kernels test for.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_CONSTANTS = (int, float, complex, str, bytes, tuple, np.generic, np.ndarray)
_LONGEST_WAIT = 120  # s; no kernel takes so long to compile
_LIBRARIES = {"numba", "numpy", "scipy", "pylops", *sys.stdlib_module_names}


def _made_of(names: dict[str, Any], seen: set[str]) -> Iterator[bytes]:
    """Yield the source and constants of a module with these `names`, and of what it has imported.

    numba's cache watches only a kernel's own file, and would keep an old callee or constant.
    """
    yield Path(names["__file__"]).read_bytes()
    for name, value in list(names.items()):
        if isinstance(value, _CONSTANTS) and not name.startswith("__"):
            yield value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            continue
        # A kernel can use other kernels, enumerations and named tuples, or these in a module.
        usable = is_jitted(value) or (inspect.isclass(value) and issubclass(value, Enum | tuple))
        home = inspect.getmodule(value) if usable or inspect.ismodule(value) else None
        if home and home.__name__ not in seen and home.__name__.split(".")[0] not in _LIBRARIES:
            seen.add(home.__name__)
            yield from _made_of(vars(home), seen) if hasattr(home, "__file__") else ()


def _compile_alone(compile: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """Wait for any other process that compiles this kernel: numba's index allows one writer."""
    with global_compiler_lock, ExitStack() as held:
        with suppress(OSError):  # a folder that is read-only has no writer
            held.enter_context(FileLock(lock, _LONGEST_WAIT))
        return compile(signature)


def cache_folder() -> Path:
    """Return the folder of the compiled kernels: in ``NUMBA_CACHE_DIR``, or in the user's cache.

    Returns
    -------
    Path
    """
    given = numba.config.CACHE_DIR  # type: ignore[attr-defined,unused-ignore]
    usual = platformdirs.user_cache_path("macrovel", False) / "kernels"
    for folder in [Path(given, "macrovel"), usual] if given else [usual]:
        with suppress(OSError):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    # Compiled code is run, so it is kept only where no other user can put any.
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"macrovel-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != user or folder.lstat().st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def kernel(
    *, parallel: bool = False, inline: bool = False, allocates: bool = True
) -> Callable[[Function], Function]:
    """Compile a function with numba, cached on disk where a folder can be written.

    Division by zero gives infinity, as in NumPy. It is compiled again when its module has changed,
    or any kernel or constant that this imports.

    Parameters
    ----------
    parallel : bool
        Let ``numba.prange`` loops use all threads. `each` compiles in a third of the time.
    inline : bool
        For small functions that take arrays inside a hot loop.
    allocates : bool
        Off, a kernel that neither makes nor returns an array runs faster: it counts no references.

    Returns
    -------
    decorator

    Examples
    --------
    >>> from macrovel.kernels import kernel
    >>> @kernel()
    ... def vertical_time(thickness, velocity):
    ...     return 2 * thickness / velocity
    >>> vertical_time(500.0, 2000.0)
    0.5
    """

    def compile_function(function: Function) -> Function:
        settings = {
            "parallel": parallel,
            "nogil": True,
            "fastmath": _FAST_MATH,
            "error_model": "numpy",
            "forceinline": inline,
            "no_cfunc_wrapper": True,
            "_nrt": allocates,
        }
        compiled: Any = numba.njit(**settings)(function)
        # Without a file or a folder for it, a kernel is compiled anew in each process.
        with suppress(OSError, KeyError, RuntimeError):
            if is_jitted(compiled):
                _keep_on_disk(compiled)
        return compiled

    return compile_function


def _keep_on_disk(compiled: Any) -> None:
    """Switch numba's cache on, in a folder that is named by the code which went into a kernel."""
    code = [
        Path(__file__).read_bytes(),
        *_made_of(compiled.py_func.__globals__, {compiled.__module__}),
    ]
    folder = cache_folder() / hashlib.sha256(b"\0".join(code)).hexdigest()[:24]
    config: Any = numba.config
    given, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        config.CACHE_DIR = given
    compiled.compile = partial(
        _compile_alone, compiled.compile, folder / f"{compiled.__name__}.lock"
    )


def each(function: Callable[..., object], count: int, *arguments: Any) -> None:
    """Call a kernel as ``function(k, *arguments)`` for each k below `count`, on all threads.

    Parameters
    ----------
    function, count, *arguments
        A thread takes the next k when it is free. No two calls may write to the same place.

    Examples
    --------
    >>> squares = np.zeros(4)
    >>> macrovel.kernels.each(lambda k, out: out.put(k, k * k), 4, squares)
    >>> squares
    array([0., 1., 4., 9.])
    """
    numbers, others = iter(range(count)), min(numba.get_num_threads(), count) - 1

    def work() -> None:
        for k in numbers:
            function(k, *arguments)

    running = [_threads(os.getpid()).submit(work) for _ in range(others)]
    try:
        work()
    finally:  # after an error or an interrupt, the other threads find nothing left
        deque(numbers, maxlen=0)
        wait(running := [own for own in running if not own.cancel()])
    for own in running:
        own.result()


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """They are kept, as starting one can take longer than its work. A fork needs its own."""
    return ThreadPoolExecutor(os.cpu_count())
