"""Tasks on a Dask cluster. Dask is imported only when a scheduler is named."""

from __future__ import annotations

import asyncio
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

from macrovel.errors import InputError, MacrovelError
from macrovel.workers import Workers, in_order

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 600
_DESERTED_SECONDS = 30  # a worker that is restarted is back well within this
_RESUME = "Finished stages are kept, and the same command goes on from them"
# One of numba's threading layers aborts when two threads start parallel kernels.
_PARALLEL_KERNELS = threading.Lock()


class Cluster(Workers):
    """The workers that a ``distributed.Client`` reaches."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def map(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task], *, threaded: bool = False
    ) -> Iterator[Answer]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        client = self._client
        try:
            # A task's result, unlike scattered data, is made again when its worker is lost.
            key = f"macrovel-{uuid.uuid4().hex}"
            shared = client.submit(pickle.loads, pickle.dumps(function), key=key)
            futures = (client.submit(_work, shared, task, threaded, pure=False) for task in tasks)
            yield from in_order(
                futures, 2 * sum(client.nthreads().values()) + 2, partial(_watch, client)
            )
        except KilledWorker:
            raise MacrovelError(
                "several workers died on the same task; they may be short of memory"
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            lost = isinstance(error, CancelledError | asyncio.CancelledError | CommClosedError)
            if not lost and client.status == "running":
                raise
            raise MacrovelError(f"the Dask scheduler has closed, or is lost. {_RESUME}") from None


def _watch(client: Any, future: Any) -> Any:
    """Return a task's answer, unless the cluster is left with no worker to give it."""
    answer: Future[Any] = Future()

    def fetch() -> None:
        try:
            answer.set_result(future.result())
        except BaseException as error:  # raised again in the caller's thread
            answer.set_exception(error)

    # The fetch is watched too: it never ends if the last worker is lost with the answer.
    threading.Thread(target=fetch, daemon=True).start()
    manned = time.monotonic()
    while not wait([answer], timeout=1).done:
        if client.nthreads():
            manned = time.monotonic()
        elif time.monotonic() - manned > _DESERTED_SECONDS:
            raise MacrovelError(f"the Dask scheduler has lost all its workers. {_RESUME}")
    return answer.result()


def _work(function: Callable[[Task], Answer], task: Task, threaded: bool) -> Answer:
    import numba
    from distributed import get_worker

    with nullcontext() if threaded else _PARALLEL_KERNELS:
        # Left alone, numba would take all of a machine's cores for each worker on it.
        numba.set_num_threads(min(get_worker().state.nthreads, numba.get_num_threads()))
        return function(task)


@contextmanager
def connected(address: str) -> Iterator[Workers]:
    """Yield the workers of the scheduler at `address`, once it has any."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install macrovel with the extra 'cluster'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
    # Dask logs a traceback when its scheduler goes; the error that follows says the same.
    log = logging.getLogger("distributed.client")
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.enter_context(client)
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise MacrovelError(f"the scheduler at '{address}' has no workers") from None
        yield Cluster(client)
