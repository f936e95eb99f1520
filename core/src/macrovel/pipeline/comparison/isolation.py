"""One trial in a process of its own, which may crash or hang and harm no other."""

import multiprocessing
import os
import pickle
import re
import shutil
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numba
from loky import BrokenProcessPool, ProcessPoolExecutor

from macrovel.errors import MacrovelError, ReadError
from macrovel.pipeline.comparison.trial import Outcome, Trial

# Of an error's message, so many characters are kept for the table.
_LONGEST_REASON = 600


def run_isolated(trial: Trial) -> Outcome:
    """Run a trial in a new process. Whatever that does, an outcome comes back."""
    # A cluster's worker is a daemon, which Python lets start no process.
    multiprocessing.current_process().daemon = False
    # Unlike the standard library's pools, this one does not run the user's script again.
    pool = ProcessPoolExecutor(1, initializer=_detach, initargs=[os.getpid()])
    try:
        return pool.submit(_perform, trial, numba.get_num_threads()).result(trial.limit)
    except TimeoutError:
        return Outcome("timeout", f"it took more than {trial.limit:g} s", None, trial.limit)
    except pickle.PicklingError as error:
        return Outcome("failed", f"it cannot be sent to another process: {error}")
    except BrokenProcessPool as error:
        return Outcome("failed", f"its process ended with {_ending(error)}")
    finally:
        pool.shutdown(kill_workers=True)
        shutil.rmtree(trial.scratch, ignore_errors=True)


def _ending(error: BrokenProcessPool) -> str:
    """Return the exit code or the signal, which the pool gives only inside its message."""
    found = re.search(r"\{\w+\((-?\d+)\)", str(error))
    if found is None:
        return repr(error.__cause__ or error)
    code = int(found[1])
    return f"signal {-code}" if code < 0 else f"exit code {code}"


def _detach(parent: int) -> None:
    """Keep a plugin's prints out of the parent's JSON, and end if the parent is killed."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    # The parent names itself, as it may have been killed while this process started.
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _perform(trial: Trial, threads: int) -> Outcome:
    began = time.perf_counter()
    try:
        outcome = trial.perform(threads)
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, MacrovelError) else f"{type(error).__name__}: "
        reason = " ".join(f"{kind}{error}".split())[:_LONGEST_REASON]
        seconds = time.perf_counter() - began
        outcome = Outcome("failed", reason, seconds=seconds, by_chance=_is_the_machines(error))
    return replace(outcome, peak_mb=peak_megabytes())


def _is_the_machines(error: BaseException | None) -> bool:
    """Whether an error goes back to the disk or the memory, whatever message it was given since."""
    while error is not None and not isinstance(error, OSError | MemoryError | ReadError):
        error = error.__cause__ or error.__context__
    return error is not None


def peak_megabytes() -> float | None:
    """Return the most memory that this process has held, where the system tells."""
    with suppress(OSError, IndexError):
        # On Linux, getrusage would count the parent's memory too.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    with suppress(ImportError):
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return None
