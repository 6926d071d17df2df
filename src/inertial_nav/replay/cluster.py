"""One function over many inputs, on the workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import queue
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from inertial_nav.errors import InputError
from inertial_nav.replay.workers import Input, Lost, Result

_CONNECT_SECONDS = 10
#: How long a cluster may have no worker: at the start, and later, when one may be restarting.
_FIRST_WORKER_SECONDS, _NEXT_WORKER_SECONDS = 5, 30
_LOOK_SECONDS = 0.5


class Cancelled(Exception):
    """Nobody waits for this task's result any more."""


def on_cluster(
    function: Callable[[Input], Result], inputs: Sequence[Input], address: str
) -> Iterator[tuple[int, Result | Lost]]:
    """Each input's index and result, as the workers of the scheduler at `address` finish them.

    What is unfinished when the iteration ends is cancelled: see `stop_if_cancelled`.
    """
    with _connect(address) as client:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = {client.submit(function, each, pure=False): n for n, each in enumerate(inputs)}
        for future in waiting:
            future.add_done_callback(finished.put)
        staffed, deadline = False, time.monotonic() + _FIRST_WORKER_SECONDS
        while waiting:
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=_LOOK_SECONDS)
                yield waiting.pop(future), _result(future)
            if (len(waiting) < len(inputs) and not staffed) or _has_workers(client):
                staffed, deadline = True, time.monotonic() + _NEXT_WORKER_SECONDS
            elif time.monotonic() > deadline and finished.empty():
                break
        if not staffed:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with `dask worker "
                f"{address} --nthreads 1`, or use --jobs to replay on this machine."
            )
        for index in waiting.values():
            yield index, Lost("the cluster has no workers left")


def stop_if_cancelled() -> None:
    """Raise `Cancelled` in a task whose client has gone. Dask cannot stop a running one itself."""
    if "distributed" not in sys.modules:
        return
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:
        return  # this is no task
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise Cancelled


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: `pip install distributed`.") from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. Start `dask scheduler` and its "
            "workers, and give the address that it prints."
        ) from error


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:  # the scheduler has gone too
        return False


def _result(future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:  # a worker died, or cannot import the function
        return Lost(f"{type(error).__name__}: {error}")
