"""Real nodes in processes of their own, and a plain rclpy node with which a test watches them.

    with Probe() as probe, probe.start("estimator_node", config="wheeled") as node:
        seen = probe.listen("odometry/filtered", Odometry)
        probe.until(lambda: seen, node)

Each probe has a namespace of its own, in which it starts its nodes.
"""

import contextlib
import importlib.util
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from inertial_nav.settings.writer import literal

#: Only a failing test waits this long. It covers compiling the kernels on a busy machine.
DEADLINE = float(os.environ.get("INERTIAL_NAV_TEST_DEADLINE", 300))

_numbers = itertools.count()


def need_ros():
    """Skip the calling module without rclpy, but never under `make test`, which provides it."""
    if importlib.util.find_spec("rclpy") is None and not os.environ.get("INERTIAL_NAV_NEED_ROS"):
        pytest.skip("needs ROS 2: source it, or run `make test`", allow_module_level=True)


def need_launch():
    """The folder of the installed launch files. Skips the calling module where there is none."""
    for name in ("launch_ros", "launch_pytest"):
        pytest.importorskip(name, reason=f"needs {name}, which only a ROS 2 install has")
    from ament_index_python import get_packages_with_prefixes

    prefix = Path(get_packages_with_prefixes().get("inertial_nav", os.devnull))
    if not (prefix / "lib" / "inertial_nav").is_dir():
        pytest.skip("needs the package built by colcon, and sourced", allow_module_level=True)
    return prefix / "share" / "inertial_nav" / "launch"


class Process:
    """A command whose output can be read while it runs. Leaving the block ends all it started."""

    def __init__(self, *command, **options):
        self._file = tempfile.NamedTemporaryFile("w+")  # noqa: SIM115
        self._process = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=self._file,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.status is None:
            self._process.send_signal(signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(20)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        if failure:
            print(self.log)
        self._file.close()

    @property
    def log(self):
        with open(self._file.name, errors="replace") as file:
            return file.read()

    @property
    def status(self):
        """The exit status, or None while it runs."""
        return self._process.poll()

    def wait(self):
        return self._process.wait(DEADLINE)

    def stop(self, number=signal.SIGINT):
        """Send a signal, and return the exit status."""
        self._process.send_signal(number)
        return self.wait()


def start_node(executable, *ros_arguments, **parameters):
    """One of the package's nodes. A parameter's dots are written `__`: `output__rate=10`."""
    for name, value in parameters.items():
        text = literal(os.fspath(value) if isinstance(value, os.PathLike) else value)
        ros_arguments += ("-p", f"{name.replace('__', '.')}:={text}")
    return Process(
        sys.executable, "-m", "inertial_nav.ros", executable, "--ros-args", *ros_arguments
    )


class Probe:
    """An ordinary rclpy node, with ordinary subscriptions, publishers and clients."""

    def __init__(self, namespace=None):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.namespace = namespace or f"/test_{os.getpid()}_{next(_numbers)}"
        self._context = rclpy.Context()
        self._context.init(args=[])
        # The topics that are global stay in the namespace too, away from other tests' nodes.
        remaps = [f"__ns:={self.namespace}"]
        if namespace is None:
            remaps += [f"/{each}:={each}" for each in ("tf", "tf_static", "clock", "diagnostics")]
        self.arguments = ["--ros-args", *(word for rule in remaps for word in ("-r", rule))]
        self.node = rclpy.create_node("probe", context=self._context, cli_args=self.arguments)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def start(self, executable, *ros_arguments, **parameters):
        """`start_node`, in this probe's namespace."""
        return start_node(executable, *self.arguments, *ros_arguments, **parameters)

    def listen(self, topic, message_type, qos=5000):
        """A list to which each message is appended, while `until` runs."""
        seen = []
        self.node.create_subscription(message_type, topic, seen.append, qos)
        return seen

    def publisher(self, topic, message_type, qos=5000):
        return self.node.create_publisher(message_type, topic, qos)

    def until(self, condition, *processes, meanwhile=None):
        """Take messages until `condition()` holds, and return it. No process may end first."""
        deadline = time.monotonic() + DEADLINE
        while not (result := condition()):
            assert time.monotonic() < deadline, "what the test waited for did not happen"
            for process in processes:
                assert process.status is None, f"ended with status {process.status}:\n{process.log}"
            if meanwhile:
                meanwhile()
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def call(self, service, service_type, request, *processes):
        """The response of a service. It is asked again if an answer is lost while they connect."""
        client = self.node.create_client(service_type, service)
        self.until(client.service_is_ready, *processes)
        futures, asked = [], [0.0]

        def ask():
            if time.monotonic() > asked[0] + 10:
                futures.append(client.call_async(request))
                asked[0] = time.monotonic()

        done = self.until(lambda: [f for f in futures if f.done()], *processes, meanwhile=ask)
        return done[0].result()

    def diagnostics(self):
        """A dict of the newest `DiagnosticStatus` under each name, less the node's."""
        from diagnostic_msgs.msg import DiagnosticArray

        lines = {}
        self.node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda array: lines.update({s.name.partition(": ")[2]: s for s in array.status}),
            100,
        )
        return lines
