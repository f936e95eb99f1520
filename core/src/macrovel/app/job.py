"""What every command sets up: plugins, options, threads, the log and the clock."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numba
from numba.core import event
from threadpoolctl import threadpool_limits

from macrovel.app import settings, terminal
from macrovel.app.registry import Registry
from macrovel.context import Context
from macrovel.errors import InputError
from macrovel.options import Options


@dataclass
class Job:
    """The state of one command. `used` and `seconds` gather what ``run.json`` records."""

    registry: Registry
    sections: settings.Sections
    context: Context
    used: dict[str, dict[str, Any]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    def options(self, section: str, base: Options | None = None) -> Any:
        """Return a section's options: the user's, over `base` or the defaults."""
        values = (base.model_dump() if base else {}) | self.sections.get(section, {})
        options = settings.option_types(self.registry)[section].parse(section, values)
        self.used[section] = options.model_dump(mode="json")
        return options

    def warn_of_unused_options(self) -> None:
        """Options of a plugin that never ran are more likely a slip than intended."""
        for section in sorted(set(self.sections) - set(self.used)):
            self.context.warn(f"The options of '{section}' had no effect: it did not run.")

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage."""
        start = time.perf_counter()
        yield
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
) -> Iterator[Job]:
    """Check the arguments that commands share, and hold the thread count while a job runs.

    When the job has succeeded, its warnings go to `warnings.warn` and, with `progress`, its
    assumptions to standard error.
    """
    registry = registry or Registry()
    sections = settings.validate(options, registry)
    if v0 is not None and not 100 <= v0 <= 10_000:
        raise InputError(f"v0 = {v0:g} is no surface velocity in m/s, from 100 to 10000")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    context = Context(v0=v0)
    with ExitStack() as stack:
        if progress:
            context.progress = terminal.progress_bar
            stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        if threads is not None:
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined,unused-ignore]
        # The matrices are small, and idle BLAS threads spin on the cores that numba needs.
        stack.enter_context(threadpool_limits(1, "blas"))
        yield Job(registry, sections, context)
    for message in context.assumptions if progress else ():
        terminal.say(f"note: {message}")
    for message in context.warnings:
        warnings.warn(message, stacklevel=4)
