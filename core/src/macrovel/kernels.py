"""Compilation of numba kernels, the same way for core and plugins."""

import gc
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature
from numba.extending import is_jitted
from numba.misc.appdirs import AppDirs

__all__ = ["cache_folder", "each", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but those that assume away NaN and infinity, which kernels test for.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_COMPILER_S_OWN = ("numba", "numpy", "math", "cmath", "builtins")
_LONGEST_WAIT = 120  # s; no kernel takes so long to compile


class _Cache(NullCache):
    """One file for each signature, named by all that went into it but not by where that lies.

    numba's own cache watches only a kernel's file, and its index suffers from two writers.
    """

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self._dispatcher, self._folder, self._compile = dispatcher, folder, dispatcher.compile
        self._source = Path(dispatcher.py_func.__code__.co_filename).read_bytes()

    def _file(self, signature: Any) -> Path:
        function, target = self._dispatcher.py_func, self._dispatcher.targetctx.codegen()
        parts = [sys.version, numba.__version__, np.__version__, target.magic_tuple(), self._source]
        parts += [normalize_signature(signature), *_described(self._dispatcher, set())]
        parts += [os.environ.get(f"NUMBA_{name}") for name in ("OPT", "BOUNDSCHECK")]
        parts += [own.fields for own in normalize_signature(signature)[0] if hasattr(own, "fields")]
        key = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return self._folder / f"{function.__module__}.{function.__name__.strip('<>')}-{key}.nbc"

    def compile(self, signature: Any) -> Any:
        """Wait for any other process that is compiling the same, and take its result."""
        with global_compiler_lock, ExitStack() as held:
            known = normalize_signature(signature)[0] in self._dispatcher.overloads
            with suppress(OSError, NotImplementedError):  # it is compiled twice, at worst
                if not known and not (file := self._file(signature)).exists():
                    self._folder.mkdir(mode=0o755, parents=True, exist_ok=True)
                    held.enter_context(FileLock(file.with_suffix(".lock"), _LONGEST_WAIT))
            if gc.isenabled():  # the collector would take a sixth of the time, and find little
                gc.disable()
                held.callback(gc.enable)
            return self._compile(signature)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            parts = pickle.loads(self._file(sig).read_bytes())
            return CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            with suppress(OSError):
                draft = self._file(sig).with_suffix(f".{uuid.uuid4().hex}")
                draft.write_bytes(dumps(cres._reduce()))
                draft.replace(self._file(sig))


def _described(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[object]:
    """Yield what compilation freezes of a value: its code, callees and constants, in any module.

    Of a module, only the attributes with these `names` count.
    """
    if is_jitted(value):
        options = value.targetoptions
        yield [bool(options.get(name)) for name in ("parallel", "forceinline", "fastmath", "_nrt")]
        yield options.get("error_model"), sorted(_FAST_MATH)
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


def cache_folder(*preferred: Path) -> Path:
    """Return the folder of the compiled kernels: in ``NUMBA_CACHE_DIR``, or in the user's cache.

    Parameters
    ----------
    *preferred : Path
        Folders to try before the user's cache.

    Returns
    -------
    Path
    """
    if given := numba.config.CACHE_DIR:  # type: ignore[attr-defined,unused-ignore]
        with suppress(OSError):  # an image may hold it read-only
            Path(given, "macrovel").mkdir(parents=True, exist_ok=True)
            return Path(given, "macrovel")
    for folder in (*preferred, Path(AppDirs("macrovel", False).user_cache_dir, "kernels")):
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

    Division by zero gives infinity, as in NumPy. It is compiled again when a function or constant
    that it uses has changed, in any package.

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
        with suppress(OSError):  # it has no file, or there is no folder for it
            if is_jitted(compiled):
                # A loose script's compiled code lies beside it.
                beside = [Path(function.__code__.co_filename).with_name("__pycache__")]
                loose = not function.__globals__.get("__package__")
                compiled._cache = _Cache(compiled, cache_folder(*beside * loose))
                compiled.compile = compiled._cache.compile
        return compiled

    return compile_function


def each(function: Callable[..., object], count: int, *arguments: Any) -> None:
    """Call a kernel as ``function(k, *arguments)`` for each k below `count`, on all threads.

    Parameters
    ----------
    function, count, *arguments
        A thread takes the next k when it is free. No two calls may write to the same place.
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
