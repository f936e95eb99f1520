"""The one seam through which work is spread: over this machine's cores, or a Dask cluster."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Workers:
    """Runs tasks on this machine or on a cluster. A pickled copy runs them where it is."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Workers, ()

    def map(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task], *, threaded: bool = False
    ) -> Iterator[Answer]:
        """Yield ``function(task)`` for each task, in order, holding only a few answers at once.

        `function` must be picklable. It is sent to each worker once, so bind what all tasks share
        to it with ``functools.partial``; a `Line` travels as its headers alone. A task may run
        twice, if its worker is lost. `threaded` says that the function uses one core and releases
        the interpreter's lock, so that several run side by side; else each has all the cores.
        """
        if threaded:
            import numba

            threads = numba.get_num_threads()
            with ThreadPoolExecutor(threads) as pool:
                yield from in_order((pool.submit(function, task) for task in tasks), threads + 1)
        else:
            yield from map(function, tasks)


def in_order(
    futures: Iterator[Any], most: int, result: Callable[[Any], Any] = Future.result
) -> Iterator[Any]:
    """Yield each future's result in turn, with at `most` so many submitted at a time."""
    running = deque(itertools.islice(futures, most))
    while running:
        answer = result(running.popleft())
        running.extend(itertools.islice(futures, 1))
        yield answer
