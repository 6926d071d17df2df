"""The launch files as `ros2 launch` runs them: by themselves, and inside a robot's own launch."""

import itertools
import os
import re
import signal
import sys
import time

import pytest
from support.graph import Probe, Process, need_launch
from support.live import Robot, links_of, pose_of, resting_imu, wheels

LAUNCH_FILES = need_launch()

from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from tf2_msgs.msg import TFMessage

from inertial_nav.recordings import BagWriter

BRINGUP = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import *

def robot(name, file="estimator.launch.py", **arguments):
    '''As Nav2's bringup has it: the argument `namespace` is pushed, and is seen by all within.'''
    ours = IncludeLaunchDescription({folder!r} + "/" + file, launch_arguments=arguments.items())
    push = PushRosNamespace(LaunchConfiguration("namespace"))
    return GroupAction([push, ours], launch_configurations=dict(namespace=name))

def generate_launch_description():
    motors = ExecuteProcess(cmd=[{python!r}, "-c", "import time; time.sleep(999)"], name="motors")
    return LaunchDescription([motors, {entities}])
"""
FIRST, SECOND = (f"robot_{os.getpid()}_{number}" for number in (1, 2))


def bringup(folder, *entities):
    fields = {"folder": str(LAUNCH_FILES), "python": sys.executable}
    file = folder / "bringup.launch.py"
    file.write_text(BRINGUP.format(entities=", ".join(entities), **fields))
    return Process("ros2", "launch", file)


def started(launch, name):
    return [
        int(pid) for pid in re.findall(rf"\[{name}-\d+\]: process started .*?(\d+)", launch.log)
    ]


def is_running(pid):
    return os.path.exists(f"/proc/{pid}")


def simulated(probe, robot, launch):
    request = GetParameters.Request(names=["use_sim_time"])
    service = f"/{robot}/estimator_node/get_parameters"
    return probe.call(service, GetParameters, request, launch).values[0].bool_value


def test_two_robots_as_nav2_would_bring_them_up(tmp_path):
    shared = tmp_path / "robots.yaml"
    shared.write_text(
        "/**: {ros__parameters: {robot_name: rover, qos.reliable: true}}\n"
        "amcl: {ros__parameters: {alpha1: 0.2, alpha1: 0.2001}}\n"
        f"/{FIRST}/estimator_node: {{ros__parameters: {{output.map_tf: false}}}}\n"
    )
    entities = (
        f"SetParameter('use_sim_time', True), SetParametersFromFile({str(shared)!r})",
        f"robot({FIRST!r}, config='wheeled', namespaced_tf='true')",
        f"robot({SECOND!r}, config='wheeled', frame_prefix='two/', respawn='true')",
    )
    with Probe("/") as probe, bringup(tmp_path, *entities) as launch:
        speeds = {FIRST: 0.5, SECOND: -0.3}
        kinds = {f"{name}/imu": "Imu" for name in speeds}
        robots = Robot(probe, kinds | {f"{name}/odom": "Odometry" for name in speeds})
        seen = {name: probe.listen(f"{name}/odometry/filtered", Odometry) for name in speeds}
        own_tf, common_tf = probe.listen(f"{FIRST}/tf", TFMessage), probe.listen("/tf", TFMessage)
        robots.await_subscriber(launch)
        steps = itertools.count()

        def drive():
            span = (start := next(steps) / 20), start + 0.05
            imus = [resting_imu(*span, topic=f"{name}/imu", frame="") for name in speeds]
            turning = [wheels(*span, topic=f"{name}/odom", speed=speeds[name]) for name in speeds]
            robots.send(*imus, *turning)
            time.sleep(0.02)

        def have_driven():
            return all(
                seen[name] and pose_of(seen[name][-1])[0] / speeds[name] > 2 for name in seen
            )

        probe.until(lambda: have_driven() and own_tf and common_tf, launch, meanwhile=drive)
        assert links_of(own_tf) == {("odom", "base_link")}
        assert links_of(common_tf) == {("map", "two/odom"), ("two/odom", "two/base_link")}
        assert simulated(probe, FIRST, launch) and simulated(probe, SECOND, launch)

        for pid in started(launch, "estimator_node"):
            os.kill(pid, signal.SIGTERM)
        probe.until(lambda: launch.log.count("Listening for sensors") == 3, launch)
        assert [is_running(pid) for pid in started(launch, "estimator_node")] == [
            False,
            False,
            True,
        ]
        assert is_running(*started(launch, "motors"))
        assert launch.stop() == 0


def test_a_refusal_ends_nothing_else_and_the_launchs_clock_and_arguments_are_kept(tmp_path):
    entities = (
        f"SetUseSimTime(True), robot({FIRST!r}, config='weeled', respawn='true')",
        f"IncludeLaunchDescription({str(LAUNCH_FILES / 'estimator.launch.py')!r}, "
        f"launch_arguments=[('namespace', {SECOND!r})])",
        "LogInfo(msg=['rviz is ', LaunchConfiguration('rviz', default='untouched')])",
    )
    with Probe("/") as probe, bringup(tmp_path, *entities) as launch:
        probe.until(lambda: "failed, with status 2" in launch.log, launch)
        later = time.monotonic() + 2
        assert simulated(probe, SECOND, launch)
        probe.until(lambda: time.monotonic() > later, launch)
        assert len(started(launch, "estimator_node")) == 2
        assert is_running(*started(launch, "motors")) and "rviz is untouched" in launch.log


def test_an_included_replay_plays_in_the_pushed_namespace_and_ends_only_itself(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([resting_imu(0, 2)])
    entity = f"robot({FIRST!r}, 'replay.launch.py', recording={str(tmp_path / 'bag')!r})"
    with Probe("/") as probe, bringup(tmp_path, entity) as launch:
        odometry = probe.listen(f"{FIRST}/odometry/filtered", Odometry)
        probe.until(lambda: odometry and not is_running(*started(launch, "estimator_node")), launch)
        assert is_running(*started(launch, "motors"))


@pytest.mark.parametrize(
    "words", [["estimator.launch.py", "config:=weeled"], ["sim.launch.py", "config:=weeled"]]
)
def test_by_itself_a_launch_with_a_bad_config_fails(words):
    with Process("ros2", "launch", "inertial_nav", *words, "rviz:=false") as launch:
        assert launch.wait() == 1
        assert "Did you mean `wheeled`" in launch.log and "Traceback" not in launch.log
