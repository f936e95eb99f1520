"""Running each stage once on a tiny input, in processes side by side.

A process that needs a kernel which another is compiling waits for it, so none is compiled twice.
"""

import multiprocessing
import os
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from tempfile import TemporaryDirectory
from typing import Any

import numba

import macrovel
from macrovel.errors import MacrovelError
from macrovel.hooks.components import LINE, kinds_taken
from macrovel.pipeline import samples

# Each takes 400 MB, and more of them would only wait for each other.
_MOST_PROCESSES = 6

Task = tuple[str, str]
"""The role and the name of a component."""


def warm_up(threads: int | None = None, *, beside_a_run: bool = False) -> dict[str, str]:
    """Compile the kernels of the installed plugins. Return what was left out, and why.

    With `beside_a_run`, only a default run's are compiled, and this process ends as soon as its
    standard input closes, which is when that run does.
    """
    if beside_a_run:
        threading.Thread(target=_end_with_input, daemon=True).start()
    tasks = _tasks(macrovel.Registry(), beside_a_run)
    count = min(threads or numba.get_num_threads(), _MOST_PROCESSES)
    if count <= 1:
        causes = list(map(_exercise, tasks))
    else:
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(count, spawn, initializer=_end_with_parent) as pool:
            causes = list(pool.map(_exercise, tasks))
    return {name: cause for (_, name), cause in zip(tasks, causes, strict=True) if cause}


def _tasks(registry: macrovel.Registry, default_only: bool) -> list[Task]:
    """The last stages come first, so that a run which begins with the first meets them halfway."""
    methods = [own for own in registry.all("method") if LINE not in kinds_taken(own)]
    usual = [own for own in methods if own.priority > 0]
    pickers = [own for own in registry.all("picker") if own.priority > 0 or not default_only]
    tasks = [("check", "the checks")]
    tasks += [("method", own.name) for own in usual[:1]]
    tasks += [("picker", own.name) for own in pickers if not own.needs_gathers]
    tasks += [("run", "the default run")]
    if not default_only:
        others = [own for own in registry.all("method") if own not in usual[:1]]
        tasks += [
            ("method", own.name) for own in others if own in methods or _is_light(own, registry)
        ]
    return tasks


def _is_light(method: Any, registry: macrovel.Registry) -> bool:
    """A simulator compiles its own code for each model, which cannot be done ahead."""
    home = type(method).__module__.partition(".")[0]
    simulators = registry.all("simulator")
    return all(type(own).__module__.partition(".")[0] != home for own in simulators)


def _exercise(task: Task) -> str:
    """Return why the task could not be done, if so."""
    (role, name), registry = task, macrovel.Registry()
    shared: dict[str, Any] = {"v0": samples.VELOCITY, "threads": 1, "registry": registry}
    with warnings.catch_warnings(action="ignore"):
        try:
            if role == "check":
                with TemporaryDirectory() as folder:  # the final images are made only to be written
                    macrovel.check(samples.line(), samples.model(), folder, **shared)
            elif role == "picker":
                macrovel.pick(name, samples.line(), **shared)
            elif role == "run":
                macrovel.run(samples.line(), **shared)
            else:
                _invert(registry.get("method", name), shared)
        except MacrovelError as error:
            return str(error)
    return ""


def _invert(method: Any, shared: dict[str, Any]) -> None:
    kinds = kinds_taken(method)
    tables = [samples.picks(kind, shared["registry"]) for kind in kinds if kind != LINE]
    known = [table for table in tables if table is not None]
    source: Any = known if len(known) == len(kinds) else samples.line()
    few = {"iterations", "stages", "bands"} & set(method.options.model_fields)
    options = {method.name: dict.fromkeys(few, 1)}
    macrovel.run(source, method=method.name, start=samples.model(), options=options, **shared)


def _end_with_input() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def _end_with_parent() -> None:
    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
