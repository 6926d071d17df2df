"""The live estimator's CPU, latency, losses and memory, over real DDS on this machine.

    python benchmarks/live.py [--seconds 20] [--long 60]

It needs ROS 2, and Linux's /proc. The IMU is a rover's, with wheel odometry at 25 Hz. Every node is
a process of its own; this one publishes, and subscribes to `odometry/filtered` and `/tf`.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _markdown import head, row

from inertial_nav.recordings import cdr
from inertial_nav.ros.main import require_ros
from inertial_nav.ros.processes import keep_to_this_machine
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages

require_ros()

import rclpy  # noqa: E402
from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.qos import qos_profile_sensor_data  # noqa: E402
from sensor_msgs.msg import Imu  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402

from inertial_nav.ros.common.inbox import Queue, qos  # noqa: E402
from inertial_nav.ros.common.messages import stamp_of  # noqa: E402

IMU, WHEELS, OUTPUT = "imu/data_raw", "wheel/odometry", "odometry/filtered"
WHEEL_RATE = 25
LEAD_IN = 4.0  # s of data before anything is measured


def bare_node():
    """The peer: it answers each Imu with an Odometry, and computes nothing."""
    rclpy.init()
    node = rclpy.create_node("bare")
    publisher = node.create_publisher(Odometry, OUTPUT, 10)

    def answer(imu):
        publisher.publish(Odometry(header=imu.header))

    node.create_subscription(Imu, IMU, answer, qos(2000, reliable=False))
    rclpy.spin(node)


@dataclass
class Result:
    start_up: float  #: s from the command to its subscription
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


def weaving(rate, seconds, start_ns):
    """(stamp, topic, payload) of a rover that weaves at 1 m/s, in order of time."""
    random, rows = np.random.default_rng(0), []
    for topic, hertz in ((IMU, rate), (WHEELS, WHEEL_RATE)):
        elapsed_ns = np.arange(round(seconds * hertz)) * (SECOND // hertz)
        turn = 0.4 * np.sin(0.5 * elapsed_ns / SECOND)[:, None]
        noise = random.normal(size=(2, len(turn), 3))
        if topic == IMU:
            fields = {
                "angular_velocity": turn * [0, 0, 1] + 2e-3 * noise[0],
                "linear_acceleration": turn * [0, 1, 0]
                + [0, 0, STANDARD_GRAVITY]
                + 0.03 * noise[1],
            }
        else:
            fields = {"linear": [1, 0, 0] + 0.01 * noise[0], "angular": turn * [0, 0, 1]}
        kind, stamps = "Imu" if topic == IMU else "Odometry", start_ns + elapsed_ns
        block = Messages.of(topic, kind, stamps, None, "base_link", "base_link", **fields)
        rows += zip(stamps.tolist(), [topic] * len(block), cdr.encode(block), strict=True)
    return sorted(rows)


@contextlib.contextmanager
def child(command, plain):
    environment = os.environ | {"INERTIAL_NAV_PLAIN": str(int(plain))}
    with subprocess.Popen([sys.executable, *command], env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def measure(command, name, rate, seconds, plain=False):
    """Feed the node that `command` starts, in the namespace `name`, and watch it."""
    node = rclpy.create_node("benchmark", namespace=name)
    publishers = {
        IMU: node.create_publisher(Imu, IMU, qos_profile_sensor_data),
        WHEELS: node.create_publisher(Odometry, WHEELS, qos_profile_sensor_data),
    }
    outputs = Queue(node, OUTPUT, Odometry, qos(5000))
    transforms = Queue(node, "/tf", TFMessage, qos(100))
    reports = Queue(node, "/diagnostics", DiagnosticArray, qos(1))
    began = time.monotonic()
    with child([*command, "-r", f"__ns:=/{name}"], plain) as process:
        while not publishers[IMU].get_subscription_count():
            assert process.poll() is None, "the node has ended"
            time.sleep(0.01)
        start_up = time.monotonic() - began
        start_ns = time.time_ns() + round((2 + seconds / 100) * SECOND)  # time to make the data
        sent, heard, memory, cpu = {}, [], [], []
        look_ns = start_ns + round(LEAD_IN * SECOND)
        for stamp, topic, payload in weaving(rate, LEAD_IN + seconds, start_ns):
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
    return Result(start_up, load, len(latency) / seconds, latency / 1e6, memory, len(sent), counted)


def imu_count(reports):
    lines = [line for report in reports for line in report.status if line.name.endswith(": imu")]
    values = {pair.key: pair.value for line in lines[-1:] for pair in line.values}
    return int(values["fused"]) if values else None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0, help="length of each run")
    parser.add_argument("--long", type=float, default=60.0, help="length of the run at 1 kHz")
    arguments = parser.parse_args()
    keep_to_this_machine()
    rclpy.init(args=[])
    bare = [__file__, "bare", "--ros-args"]
    ours = ["-m", "inertial_nav.ros", "estimator_node", "--ros-args", "--log-level", "error"]
    ours += ["-p", "config:=wheeled", "-p", "output.coast:=0"]
    ours += ["-p", f"imu.topic:={IMU}", "-p", f"sensors.odometry.topic:={WHEELS}"]
    runs = [
        ("bare rclpy node, 400 Hz in and out", bare, 400, arguments.seconds, False),
        ("estimator_node, 400 Hz in, 50 Hz out", ours, 400, arguments.seconds, False),
        ("estimator_node, 1 kHz in, 50 Hz out", ours, 1000, arguments.long, False),
        ("estimator_node without numba, 200 Hz in, 50 Hz out", ours, 200, arguments.seconds, True),
    ]
    head(
        "Node", "CPU", "Ratio", "Out, Hz", "Latency 50%, 99%, ms", "Lost", "Memory, MB", "Start, s"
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
