"""One function over many inputs, in processes here or on a Dask cluster.

A worker that dies takes only its own input with it: its result is then a `Lost`.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from inertial_nav.errors import InputError

Input = TypeVar("Input")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Lost:
    cause: str


def on_processes(
    function: Callable[[Input], Result], inputs: Sequence[Input], count: int
) -> Iterator[tuple[int, Result | Lost]]:
    """Each input's index and result, as `count` processes finish them."""
    waiting = deque(enumerate(inputs))
    processes: dict[Any, BaseProcess] = {}
    busy: dict[Any, int] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                idle = (pipe for pipe in processes if pipe not in busy)
                pipe = next(idle, None) or _start(function, processes)
                busy[pipe], task = waiting.popleft()
                with contextlib.suppress(OSError):  # a dead worker is noticed below
                    pipe.send(task)
            ready: Any
            for ready in wait(list(busy)):
                try:
                    result = ready.recv()
                except (EOFError, OSError):
                    dead = processes.pop(ready)
                    dead.join()
                    ready.close()
                    result = Lost(f"its process ended with status {dead.exitcode}")
                yield busy.pop(ready), result
    finally:
        for pipe, process in processes.items():
            pipe.close()
            if pipe in busy:
                process.terminate()
        for process in processes.values():
            process.join()


def _start(function: Callable[[Any], Any], processes: dict[Any, BaseProcess]) -> Connection:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(function, theirs))
    process.start()
    theirs.close()
    processes[ours] = process
    return ours


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    # Ctrl-C is the parent's to act on. It sends SIGTERM, which unwinds to clear work away.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            pipe.send(function(pipe.recv()))


def on_cluster(
    function: Callable[[Input], Result], inputs: Sequence[Input], address: str
) -> Iterator[tuple[int, Result | Lost]]:
    """The same on the workers of the Dask scheduler at `address`."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: `pip install distributed`.") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. Start `dask scheduler` and its "
            "workers, and give the address that it prints."
        ) from error
    with client:
        futures = {client.submit(function, each, pure=False): n for n, each in enumerate(inputs)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # a worker died, or cannot import the function
                result = Lost(f"{type(error).__name__}: {error}")
            yield futures[future], result
