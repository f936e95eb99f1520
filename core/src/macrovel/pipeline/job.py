"""What every command sets up: plugins, options, threads, the log and the clock."""

from __future__ import annotations

import ctypes
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from threadpoolctl import threadpool_limits

from macrovel import terminal
from macrovel.checkpoints import Checkpoints
from macrovel.cluster import connected
from macrovel.context import Context, Progress
from macrovel.errors import InputError
from macrovel.hooks import Component
from macrovel.io.files import PathLike
from macrovel.options import Options
from macrovel.pipeline import store
from macrovel.pipeline.outputs import ResultFolder, guard, locked, named_files, plain
from macrovel.registry import KINDS, Registry
from macrovel.sections import Sections, option_types, validate
from macrovel.setting import Setting

Outcome = TypeVar("Outcome")

# In m/s: from loose soil to the mantle.
_SURFACE_VELOCITIES = (30, 10_000)


@dataclass(frozen=True)
class Job:
    """The services of one command, and what the user has given it. It holds no results.

    `used` and `seconds` gather what ``run.json`` records. Jobs with the same `shared_picks` pick
    a line only once between them. Large temporary files go in `scratch`.
    """

    registry: Registry
    sections: Sections
    context: Context
    v0: float | None = None
    used: dict[str, dict[str, Any]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    held: ExitStack = field(default_factory=ExitStack)
    shared_picks: Checkpoints | None = None
    scratch: Path | None = None

    def first_setting(self) -> Setting:
        """Return what the user has said of the earth."""
        anisotropy = self.options("anisotropy") if "anisotropy" in self.sections else None
        return Setting().knowing("the user", v0=self.v0, anisotropy=anisotropy)

    def view(self, setting: Setting) -> Context:
        """Return the context for a plugin that works in this setting."""
        known = {part.name: getattr(setting, part.name) for part in fields(Setting)}
        return replace(self.context, **known)

    def aside(self) -> Job:
        """Return the job with an empty log, for work whose notes may not apply in the end."""
        return replace(self, context=self.context.aside())

    def result_folder(
        self, out: PathLike, record: str, expected: list[str], inputs: list[Path], force: bool
    ) -> ResultFolder:
        """Return the folder for the result, which no other command can use until the job ends."""
        guard(Path(out, record), inputs, force)
        self.held.enter_context(locked(Path(out)))
        return ResultFolder(out, record, expected, inputs, force)

    def options(self, section: str, base: Options | None = None) -> Any:
        """Return a section's options: the user's, over `base` or the defaults."""
        values = (base.given() if base else {}) | self.sections.get(section, {})
        options = option_types(self.registry)[section].parse(section, values)
        self.used[section] = options.model_dump(mode="json")
        return options

    def options_of(self, component: Component) -> Any:
        """Return the options of a component that may share its section, or have none."""
        if not component.options.model_fields:
            return component.options()
        return self.options(component.section or component.name)

    def warn_of_unused_options(self) -> None:
        """Options of a plugin that never ran are more likely a slip than intended."""
        for section in sorted(set(self.sections) - set(self.used)):
            self.context.warn(
                f"The options of '{section}' had no effect: it did not run.", harmless=True
            )

    def record(self, setting: Setting) -> dict[str, Any]:
        """Return what every command's JSON record holds."""
        log = self.context.log
        return {
            "v0": setting.v0,
            "origins": dict(setting.origins),
            "options": self.used,
            "resolved": plain(log.resolved),
            "warnings": log.warnings,
            "assumptions": log.assumptions,
            "seconds": self.seconds,
        }

    def resuming(self, folder: Path, *identity: Any) -> Job:
        """Return the job that keeps its finished stages in `folder`, until all have succeeded.

        It takes over those that are there from the same `identity`, options and plugins.
        """
        plugins = [self.registry.names(kind) for kind in KINDS]
        written = [file.stat().st_mtime_ns for file in named_files(self.sections)]
        key = store.key_of(self.sections, plugins, written, *identity)
        checkpoints = Checkpoints(folder).within(key)
        self.held.enter_context(_cleared_on_success(checkpoints))
        context = replace(self.context, checkpoints=checkpoints)
        return replace(self, context=context, scratch=folder.absolute())

    def working_in(self, folder: Path) -> Job:
        """Return the job with a folder for its temporary files, which goes when the job ends.

        Unlike the system's, it is seen by a cluster, and cleared by the next run after a crash.
        """
        self.held.callback(shutil.rmtree, folder, ignore_errors=True)
        return replace(self, scratch=folder.absolute())

    def recalled(self, name: str, key: str, source: Checkpoints | None = None) -> Any:
        """Return the outcome that the stage `name` has left under a key, or None."""
        found = store.load(source or self.context.checkpoints, key)
        if not found:
            return None
        outcome, log, seconds = found
        self.context.log.take(log)
        self.seconds[name] = round(self.seconds.get(name, 0) + seconds, 3)
        if source is None:
            self.context.assume(f"The stage {name} is taken from an unfinished run.")
        return outcome

    def kept(
        self, name: str, key: str, work: Callable[[Job], Outcome], source: Checkpoints | None = None
    ) -> Outcome:
        """Return the outcome of a stage: that which is `recalled`, or else that of `work`."""
        outcome = self.recalled(name, key, source)
        return self.performed(name, key, work, source) if outcome is None else outcome

    def performed(
        self, name: str, key: str, work: Callable[[Job], Outcome], source: Checkpoints | None = None
    ) -> Outcome:
        """Time a stage, and keep its outcome with its notes in `source` or the checkpoints."""
        context = replace(self.context.aside(), checkpoints=self.context.checkpoints.within(key))
        before = self.seconds.get(name, 0)
        try:
            with self.stage(name):
                outcome = work(replace(self, context=context))
        finally:
            self.context.log.take(context.log)
        found = [outcome, context.log, self.seconds[name] - before]
        store.save(source or self.context.checkpoints, key, found)
        return outcome

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage."""
        start = time.perf_counter()
        yield
        # glibc keeps the memory of freed arrays, which on a long line is a quarter of the peak.
        if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
            library.malloc_trim(0)
        self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - start, 3)


@contextmanager
def _cleared_on_success(checkpoints: Checkpoints) -> Iterator[None]:
    yield
    checkpoints.clear()


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said:
            terminal.say("Compiling kernels. They are kept, so later runs start at once.")
        self.said = True

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def start_job(
    options: Mapping[str, Any] | None,
    registry: Registry | None,
    threads: int | None = None,
    progress: bool | Progress = False,
    v0: float | None = None,
    scheduler: str | None = None,
) -> Iterator[Job]:
    """Check the arguments that commands share, and hold the thread count while a job runs.

    When the job has succeeded, its warnings go to `warnings.warn` and, with `progress`, its
    assumptions to standard error. A `progress` that is a function takes the place of the bars.
    """
    registry = registry or Registry()
    sections = validate(options, registry)
    slowest, fastest = _SURFACE_VELOCITIES
    if v0 is not None and not slowest <= v0 <= fastest:
        raise InputError(f"v0 = {v0:g} is no surface velocity in m/s, from {slowest} to {fastest}")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    with ExitStack() as stack:
        context = Context(registry=registry)
        if scheduler is not None:
            context = replace(context, workers=stack.enter_context(connected(scheduler)))
        if progress:
            bars = progress if callable(progress) else terminal.progress_bar
            context = replace(context, progress=bars)
            stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        if threads is not None:
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined,unused-ignore]
        # The matrices are small, and idle BLAS threads spin on the cores that numba needs.
        stack.enter_context(threadpool_limits(1, "blas"))
        yield Job(registry, sections, context, v0, held=stack)
    for message in context.assumptions if progress else ():
        terminal.say(f"note: {message}")
    for message in context.warnings:
        warnings.warn(message, stacklevel=4)
