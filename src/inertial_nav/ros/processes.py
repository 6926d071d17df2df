"""The package's nodes as child processes, for a command that composes them without `launch`."""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence

_PR_SET_PDEATHSIG = 1
_TIME_TO_END = 5.0


def keep_to_this_machine() -> dict[str, str]:
    """Set the environment so that no node can reach a robot on the network. Returns what is set.

    Sourcing ROS opens discovery to the subnet unasked, so that variable is no sign of a wish.
    """
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        variables = {"ROS_LOCALHOST_ONLY": "1"}
    # The ports of domains up to 101 lie below Linux's ephemeral range.
    variables["ROS_DOMAIN_ID"] = os.environ.get("ROS_DOMAIN_ID") or str(1 + os.getpid() % 101)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ.update(variables)
    return variables


@contextlib.contextmanager
def running(
    nodes: Sequence[str], arguments: Sequence[str]
) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Start each node with the same arguments, and end them all with the block."""
    processes: dict[str, subprocess.Popen[bytes]] = {}
    # Looked up here, because the child of a process with threads may do very little.
    prctl = getattr(ctypes.CDLL(None), "prctl", None)
    try:
        for node in nodes:
            processes[node] = subprocess.Popen(
                [sys.executable, "-m", "inertial_nav.ros", node, *arguments],
                stdin=subprocess.DEVNULL,
                # Even if this process is killed, they end with it.
                preexec_fn=lambda: prctl and prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
            )
        yield processes
    finally:
        for process in processes.values():
            process.terminate()
        for process in processes.values():
            try:
                process.wait(_TIME_TO_END)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
