"""One method or trial, in a process of its own. This module is also that process."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from macrovel import MacrovelError
from macrovel.data import Picks, Result, VelocityGrid
from macrovel.hooks import Context


@dataclass(frozen=True, eq=False)
class Entry:
    """A chain as (name, data, options, further terms) for each method, and its seconds."""

    steps: list[tuple[str, Any, Any, list[Any]]]
    context: Context
    limit: float

    def perform(self, threads: int) -> "Outcome":
        """Run the chain, and have its result judged."""
        from macrovel.pipeline.anisotropy import agree_on_medium
        from macrovel.pipeline.job import start_job
        from macrovel.pipeline.judging import judge
        from macrovel.pipeline.solving import solve

        context = self.context
        with start_job(None, context.registry, threads) as job:
            agree_on_medium([job.registry.get("method", own[0]) for own in self.steps], context)
            for name, data, options, context.terms in self.steps:
                method = job.registry.get("method", name)
                inversion, context.start = solve(method, data, options, context)
            assert context.start is not None
            picks = inversion.picks or (data if isinstance(data, Picks) else None)
            record = {"v0": context.v0, "resolved": context.resolved}
            result = Result(velocity=context.start, inversion=inversion, picks=picks, record=record)
            judge(result, context)
        return Outcome("ok", velocity=context.start, warnings=context.warnings)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is ``ok``, ``failed`` or ``timeout``. `peak_mb` is the whole process's."""

    status: str
    reason: str = ""
    velocity: VelocityGrid | None = None
    seconds: float | None = None
    peak_mb: float | None = None
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


class Task(Protocol):
    """Work for a process of its own, which is ended after `limit` seconds."""

    @property
    def limit(self) -> float: ...

    def perform(self, threads: int) -> Outcome: ...


def run_isolated(entry: Task) -> Outcome:
    """Run an entry in a new process. Whatever that does, an outcome comes back."""
    import numba

    with tempfile.TemporaryDirectory(prefix="macrovel-") as name:
        folder = Path(name)
        try:
            (folder / "entry").write_bytes(pickle.dumps((entry, numba.get_num_threads())))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            return Outcome("failed", f"it cannot be sent to another process: {error}")
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with (folder / "log").open("wb") as log:
            # A fork would inherit numba's threads, which do not survive it.
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, name],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=variables,
                start_new_session=True,
            )
            try:
                code = process.wait(entry.limit)
            except subprocess.TimeoutExpired:
                return Outcome("timeout", f"it took more than {entry.limit:g} s", None, entry.limit)
            finally:
                _stop(process)
        if (folder / "outcome").exists():
            return Outcome(**pickle.loads((folder / "outcome").read_bytes()))
        said = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2][:300]
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        return Outcome("failed", f"its process ended with {how}" + (f": {said}" if said else ""))


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the process, and any that it started."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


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


def _end_with(parent: int) -> None:
    """A comparison that is killed cannot stop this process, which would run on with no limit."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _main(folder: Path) -> None:
    threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
    entry, threads = pickle.loads((folder / "entry").read_bytes())
    began = time.perf_counter()
    try:
        outcome = entry.perform(threads)
    except Exception as error:
        kind = "" if isinstance(error, MacrovelError) else f"{type(error).__name__}: "
        outcome = Outcome("failed", " ".join(f"{kind}{error}".split())[:600])
    seconds = outcome.seconds or time.perf_counter() - began
    outcome = replace(outcome, seconds=seconds, peak_mb=peak_megabytes())
    (folder / "part").write_bytes(pickle.dumps(vars(outcome)))
    (folder / "part").replace(folder / "outcome")


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
