"""One function over many inputs, in processes on this machine.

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

Input = TypeVar("Input")
Result = TypeVar("Result")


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
