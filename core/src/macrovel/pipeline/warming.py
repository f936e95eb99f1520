"""Compiling a first run's later stages on the other cores, while it goes through the earlier."""

import hashlib
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numba

from macrovel.kernels import cache_folder


@contextmanager
def compiling_ahead(versions: object) -> Iterator[None]:
    """Run ``warm-up`` beside the first job with these `versions`, if there is a core for it."""
    spare = numba.get_num_threads() - 1
    with ExitStack() as stack:
        with suppress(OSError):  # it has been done, or its work could not be kept
            if spare and not hasattr(sys, "frozen"):
                stamp = hashlib.sha256(repr([sys.version, versions]).encode()).hexdigest()[:32]
                (cache_folder() / f"begun-{stamp}").touch(exist_ok=False)
                call = [sys.executable, "-P", "-m", "macrovel", "warm-up", "--beside-a-run"]
                call, nowhere = [*call, f"--threads={spare}"], subprocess.DEVNULL
                # It ends when its input closes, even if this process is killed.
                stack.enter_context(
                    subprocess.Popen(call, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere)
                )
        yield
