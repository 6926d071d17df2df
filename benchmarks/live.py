"""The live estimator's CPU, latency, losses and memory, over real DDS on this machine.

    python benchmarks/live.py [--seconds 20] [--long 600]

It needs ROS 2, and Linux's /proc. The sensors are a rover's: an IMU, wheels at 25 Hz, and fixes at
5 Hz that come 0.12 s late. Every node is a process of its own; this one publishes, and subscribes
to `odometry/filtered` and `/tf`.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import _rover
import numpy as np
from _markdown import head, row
from _rover import FIX, IMU, WHEELS

from inertial_nav.recordings import cdr
from inertial_nav.ros.main import require_ros
from inertial_nav.ros.processes import keep_to_this_machine
from inertial_nav.samples import SECOND

require_ros()

import rclpy  # noqa: E402
from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.executors import ExternalShutdownException  # noqa: E402
from rclpy.qos import qos_profile_sensor_data  # noqa: E402
from sensor_msgs.msg import Imu, NavSatFix  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402

from inertial_nav.ros.common.inbox import Queue, qos  # noqa: E402
from inertial_nav.ros.common.messages import stamp_of  # noqa: E402

OUTPUT = "odometry/filtered"
#: What the fixes state, in m. The second is so poor that the search for the heading never ends.
RTK, VAGUE = 0.03, 100.0
LEAD_IN = 4.0  # s of data before anything is measured
WARM_UP = """
import threading
from inertial_nav.compiled import compile_meanwhile
from inertial_nav.navigation.estimator import rehearse
compile_meanwhile(rehearse)
for thread in set(threading.enumerate()) - {threading.current_thread()}:
    thread.join()
"""


def bare_node():
    """The peer: it answers each Imu with an Odometry, and computes nothing."""
    rclpy.init()
    node = rclpy.create_node("bare")
    publisher = node.create_publisher(Odometry, OUTPUT, 10)

    def answer(imu):
        publisher.publish(Odometry(header=imu.header))

    node.create_subscription(Imu, IMU, answer, qos(2000, reliable=False))
    with contextlib.suppress(ExternalShutdownException):
        rclpy.spin(node)


@dataclass
class Result:
    start_up: float  #: s from the command to its first output
    cpu: float  #: share of one core
    rate: float  #: outputs a second
    latency: np.ndarray  #: ms from publishing a sample to receiving the output with its stamp
    memory: list[float]  #: resident MB, once a second
    sent: int
    counted: int | None  #: the samples that the node's diagnostics account for


def cpu_seconds(pid):
    """Of all the process's threads, the middleware's included."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / SECOND


def resident_megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def traffic(rate, seconds, start_ns, fix_sigma):
    """When each message is due, with its topic and its payload, in order of time."""
    for second in range(round(seconds)):
        yield from sorted(
            (due, block.topic, payload)
            for block in _rover.messages(rate, second, second + 1, start_ns, fix_sigma)
            for due, payload in zip(block.arrival_ns.tolist(), cdr.encode(block), strict=True)
        )


@contextlib.contextmanager
def child(command, variables):
    environment = os.environ | variables
    with subprocess.Popen([sys.executable, *command], env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()


def measure(command, name, rate, seconds, fix_sigma, variables):
    """Feed the node that `command` starts, in the namespace `name`, and watch it."""
    node = rclpy.create_node("benchmark", namespace=name)
    publishers = {
        IMU: node.create_publisher(Imu, IMU, qos_profile_sensor_data),
        WHEELS: node.create_publisher(Odometry, WHEELS, qos_profile_sensor_data),
        FIX: node.create_publisher(NavSatFix, FIX, qos_profile_sensor_data),
    }
    outputs = Queue(node, OUTPUT, Odometry, qos(5000))
    transforms = Queue(node, "/tf", TFMessage, qos(100))
    reports = Queue(node, "/diagnostics", DiagnosticArray, qos(1))
    began_ns = time.time_ns()
    with child([*command, "-r", f"__ns:=/{name}"], variables) as process:
        while not publishers[IMU].get_subscription_count():
            assert process.poll() is None, "the node has ended"
            time.sleep(0.01)
        start_ns = time.time_ns()
        sent, heard, memory, cpu = {}, [], [], []
        look_ns = start_ns + round(LEAD_IN * SECOND)
        for stamp, topic, payload in traffic(rate, LEAD_IN + seconds, start_ns, fix_sigma):
            time.sleep(max(stamp - time.time_ns(), 0) / SECOND)
            if topic == IMU:
                sent[stamp] = time.time_ns()
            publishers[topic].publish(payload)
            if stamp >= look_ns:
                look_ns += SECOND
                cpu.append((time.monotonic(), cpu_seconds(process.pid)))
                memory.append(resident_megabytes(process.pid))
            if topic == WHEELS:
                heard += outputs.take()
                transforms.take()
        time.sleep(2.5)
        heard += outputs.take()
        counted = imu_count(reports.objects())
    node.destroy_node()
    first = start_ns + LEAD_IN * SECOND
    stamped = [(received, stamp_of(payload)) for received, payload in heard]
    latency = np.array(
        [at - sent[stamp] for at, stamp in stamped if stamp >= first and stamp in sent]
    )
    load = (cpu[-1][1] - cpu[0][1]) / (cpu[-1][0] - cpu[0][0])
    start_up = (heard[0][0] - began_ns) / SECOND
    return Result(start_up, load, len(latency) / seconds, latency / 1e6, memory, len(sent), counted)


def imu_count(reports):
    lines = [line for report in reports for line in report.status if line.name.endswith(": imu")]
    values = {pair.key: pair.value for line in lines[-1:] for pair in line.values}
    return int(values["fused"]) if values else None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0, help="length of each run")
    parser.add_argument("--long", type=float, default=600.0, help="length of the last run")
    arguments = parser.parse_args()
    keep_to_this_machine()
    subprocess.run([sys.executable, "-c", WARM_UP], check=True)
    rclpy.init(args=[])
    bare = [__file__, "bare", "--ros-args"]
    ours = ["-m", "inertial_nav.ros", "estimator_node", "--ros-args", "--log-level", "error"]
    ours += ["-p", "config:=wheeled", "-p", "output.coast:=0"]
    ours += ["-p", "sensors.gnss.type:=gnss", "-p", f"sensors.gnss.topic:={FIX}"]
    ours += ["-p", f"imu.topic:={IMU}", "-p", f"sensors.odometry.topic:={WHEELS}"]
    cache, plain, usual = (
        tempfile.TemporaryDirectory(),
        {"INERTIAL_NAV_PLAIN": "1"},
        arguments.seconds,
    )
    runs = [
        ("A bare rclpy node", bare, 400, usual, RTK, {}),
        ("`estimator_node`", ours, 400, usual, RTK, {}),
        ("While the heading is searched for", ours, 400, usual, VAGUE, {}),
        ("Without numba", ours, 400, usual, RTK, plain),
        ("Without numba, while the heading is searched for", ours, 400, usual, VAGUE, plain),
        (
            "The first start, while compiling",
            ours,
            400,
            usual,
            RTK,
            {"NUMBA_CACHE_DIR": cache.name},
        ),
        (f"With the IMU at 1 kHz, for {arguments.long:g} s", ours, 1000, arguments.long, RTK, {}),
    ]
    head(
        "Node",
        "CPU",
        "Ratio",
        "Out, Hz",
        "Latency 50%, 99%, ms",
        "Lost",
        "Memory, MB",
        "First output, s",
    )
    peer = None
    for number, (label, command, *load) in enumerate(runs):
        run = measure(command, f"run_{number}", *load)
        peer = peer or run
        median, worst = np.percentile(run.latency, [50, 99])
        lost = "" if run.counted is None else f"{run.sent - run.counted} of {run.sent}"
        half = len(run.memory) // 2
        memory = f"{run.memory[half]:.1f} at half time, {run.memory[-1]:.1f} at the end"
        cost = f"{run.cpu:.1%}", f"{run.cpu / peer.cpu:.2f}×"
        latency = f"{median:.1f}, {worst:.1f}"
        row(label, *cost, f"{run.rate:.1f}", latency, lost, memory, f"{run.start_up:.1f}")


if __name__ == "__main__":
    bare_node() if sys.argv[1:2] == ["bare"] else main()
