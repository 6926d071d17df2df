"""What the launch files share. Needs ROS 2's `launch_ros`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from inertial_nav.recordings.published import TOPICS
from inertial_nav.resources import config_directory
from inertial_nav.ros.common.names import TF, played_as

_ABOUT = {
    "config": "Presets and files of settings, separated by commas. Later ones win.",
    "namespace": "Namespace of the nodes and their topics.",
    "use_sim_time": "Whether time comes from /clock.",
    "rviz": "Whether to open RViz.",
}


def arguments(**defaults: str) -> list[Any]:
    """`config` and `namespace`, and those of `use_sim_time` and `rviz` that are given a default."""
    return [
        DeclareLaunchArgument(name, default_value=value, description=_ABOUT[name])
        for name, value in ({"config": "", "namespace": ""} | defaults).items()
    ]


def text(*parts: Any) -> Any:
    """A parameter that stays a string, whatever it looks like."""
    return ParameterValue(normalize_to_list_of_substitutions(parts), value_type=str)


def node(executable: str, parameters: Mapping[str, Any] | None = None, **options: Any) -> Any:
    """One of the package's nodes, under the launch arguments. If it ends, so does the launch."""
    usual = {
        "config": text(LaunchConfiguration("config")),
        "use_sim_time": LaunchConfiguration("use_sim_time", default="false"),
    }
    return Node(
        package="inertial_nav",
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[{**usual, **(parameters or {})}],
        **({"output": "screen", "on_exit": Shutdown()} | options),
    )


def bag_play(recording: str, speed: str, **options: Any) -> Any:
    """`ros2 bag play`, with what an estimator published in the bag moved out of the way."""
    aside = [f"/{topic}:=/{played_as(topic)}" for topic in TOPICS] + [f"{TF}:=/recorded{TF}"]
    command = ["ros2", "bag", "play", recording, "--clock", "200", "--rate", speed]
    # Its publishers exist during the delay, in which the estimator finds and chooses them.
    command += ["--delay", "2", "--disable-keyboard-controls", "--remap", *aside]
    return ExecuteProcess(cmd=command, output="screen", **options)


def can_show() -> bool:
    """Whether RViz is installed, and has a screen."""
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(screen) and "rviz2" in get_packages_with_prefixes()


def rviz() -> Any:
    """RViz with the package's layout, if the `rviz` argument is true."""
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=LaunchConfiguration("namespace"),
        arguments=["-d", str(config_directory() / "rviz" / "inertial_nav.rviz")],
        parameters=[{"use_sim_time": LaunchConfiguration("use_sim_time")}],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
