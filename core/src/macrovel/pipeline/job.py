"""What every command sets up: plugins, options, threads, the log and the clock."""

from __future__ import annotations

import ctypes
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from threadpoolctl import threadpool_limits

from macrovel import terminal
from macrovel.context import Context
from macrovel.errors import InputError
from macrovel.hooks import Component
from macrovel.io.files import PathLike
from macrovel.options import Options
from macrovel.pipeline import settings
from macrovel.pipeline.outputs import ResultFolder, guard, locked, plain
from macrovel.pipeline.resuming import open_checkpoints, pack, unpack
from macrovel.registry import Registry
from macrovel.workers import connect


@dataclass
class Job:
    """The state of one command. `used` and `seconds` gather what ``run.json`` records."""

    registry: Registry
    sections: settings.Sections
    context: Context
    used: dict[str, dict[str, Any]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    held: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        if "anisotropy" in self.sections:
            self.context.anisotropy = self.options("anisotropy")

    def result_folder(
        self, out: PathLike, record: str, expected: list[str], inputs: list[Path], force: bool
    ) -> ResultFolder:
        """Return the folder for the result, which no other command can use until the job ends."""
        guard(Path(out, record), inputs, force)
        self.held.enter_context(locked(Path(out)))
        return ResultFolder(out, record, expected, inputs, force)

    def options(self, section: str, base: Options | None = None) -> Any:
        """Return a section's options: the user's, over `base` or the defaults."""
        values = (base.model_dump() if base else {}) | self.sections.get(section, {})
        options = settings.option_types(self.registry)[section].parse(section, values)
        self.used[section] = options.model_dump(mode="json")
        return options

    def options_of(self, component: Component) -> Any:
        """Return the options of a component that may share its section, or have none."""
        if not component.options.model_fields:
            return component.options()
        return self.options(component.section or component.name)

    def method_options(self, method: Any) -> Any:
        """Return a method's options, and put those of its members in the context."""
        options = self.options(method.name)
        for name in method.members(options):
            self.context.member_options[name] = self.options(self.registry.get("method", name).name)
        return options

    def warn_of_unused_options(self) -> None:
        """Options of a plugin that never ran are more likely a slip than intended."""
        for section in sorted(set(self.sections) - set(self.used)):
            self.context.warn(f"The options of '{section}' had no effect: it did not run.")

    def record(self) -> dict[str, Any]:
        """Return what every command's JSON record holds."""
        context = self.context
        return {
            "v0": context.v0,
            "options": self.used,
            "resolved": plain(context.resolved),
            "warnings": context.warnings,
            "assumptions": context.assumptions,
            "seconds": self.seconds,
        }

    def resume(self, folder: Path, *identity: Any) -> None:
        """Keep finished work in `folder`, and use any there from the same input and options."""
        self.context.checkpoints = open_checkpoints(folder, [self.sections, *identity])

    def kept(self, name: str, work: Callable[[], Any], number: int = 0) -> Any:
        """Time a stage and keep its outcome, or take that from a run which was cut short."""
        context, outer, key = self.context, self.context.checkpoints, f"{name}-{number}"
        state = ("v0", "v0_error", "warnings", "assumptions", "resolved")
        arrays, found = outer.load(key), None
        with suppress(KeyError):  # it holds a class that has not been imported yet
            found = arrays and unpack(json.loads(str(arrays["stage"])), arrays)
        if found:
            outcome, values, self.seconds[name] = found
            earlier = context.assumptions
            vars(context).update(zip(state, values, strict=True))
            for message in [*earlier, f"The stage {name} is taken from an unfinished run."]:
                context.assume(message)
            return outcome
        context.checkpoints, arrays = outer.within(key), {}
        try:
            with self.stage(name):
                outcome = work()
        finally:
            context.checkpoints = outer
        stage = pack(
            [outcome, [getattr(context, part) for part in state], self.seconds[name]], arrays
        )
        outer.save(key, stage=json.dumps(stage), **arrays)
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
    progress: bool = False,
    v0: float | None = None,
    scheduler: str | None = None,
) -> Iterator[Job]:
    """Check the arguments that commands share, and hold the thread count while a job runs.

    When the job has succeeded, its warnings go to `warnings.warn` and, with `progress`, its
    assumptions to standard error.
    """
    registry = registry or Registry()
    sections = settings.validate(options, registry)
    if v0 is not None and not 30 <= v0 <= 10_000:
        raise InputError(f"v0 = {v0:g} is no surface velocity in m/s, from 30 to 10000")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    with ExitStack() as stack:
        context = Context(v0=v0, registry=registry, workers=stack.enter_context(connect(scheduler)))
        if progress:
            context.progress = terminal.progress_bar
            stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        if threads is not None:
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined,unused-ignore]
        # The matrices are small, and idle BLAS threads spin on the cores that numba needs.
        stack.enter_context(threadpool_limits(1, "blas"))
        yield Job(registry, sections, context, held=stack)
        context.checkpoints.clear()
    for message in context.assumptions if progress else ():
        terminal.say(f"note: {message}")
    for message in context.warnings:
        warnings.warn(message, stacklevel=4)
