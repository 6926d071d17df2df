"""What the launch files share. Needs ROS 2's `launch_ros`.

Each file can be run by itself, or included in a robot's own launch. It takes that launch's
namespace and parameters, leaves its arguments as they were, and never ends it.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ament_index_python import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
)
from launch.conditions import IfCondition
from launch.events.process import ShutdownProcess
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from inertial_nav.recordings.published import TOPICS
from inertial_nav.resources import config_directory
from inertial_nav.ros.common.names import TF, TF_STATIC, played_as
from launch import LaunchDescription

_ABOUT = {
    "config": "Presets and files of settings, separated by commas. Later ones win.",
    "namespace": "Namespace of the nodes and their topics.",
    "use_sim_time": "Whether time comes from /clock. Empty: as the including launch has set it.",
    "rviz": "Whether to open RViz.",
    "frame_prefix": "Goes before the names of the odom and base frames, such as `robot1/`.",
    "namespaced_tf": "Whether tf and tf_static are in the namespace, as Nav2 has them.",
    "respawn": "Whether a node that ends is started again, unless its settings were refused.",
}
_REFUSED = 2  # the exit status of a node that cannot work
_RESPAWN_DELAY = 1.0


def description(*entities: Any) -> Any:
    """A launch file's content, in a scope of its own."""
    return LaunchDescription([GroupAction(list(entities))])


def arguments(**defaults: str) -> list[Any]:
    """`config` and `namespace`, and those of the other usual arguments that are given a default."""
    return [
        DeclareLaunchArgument(name, default_value=value, description=_ABOUT[name])
        for name, value in ({"config": "", "namespace": ""} | defaults).items()
    ]


def text(*parts: Any) -> Any:
    """A parameter that stays a string, whatever it looks like."""
    return ParameterValue(normalize_to_list_of_substitutions(parts), value_type=str)


def is_set(context: Any, name: str) -> bool:
    """Whether an argument is true. One that is absent or empty is not."""
    given = context.launch_configurations.get(name)
    return bool(given) and IfCondition(given).evaluate(context)


class Team:
    """Processes that end together. A launch with nothing else in it then ends too."""

    def __init__(self) -> None:
        self._members: list[Any] = []

    def node(
        self, executable: str, parameters: Mapping[str, Any] | None = None, **options: Any
    ) -> Any:
        """One of the package's nodes, under the launch arguments."""
        condition = options.pop("condition", None)
        return OpaqueFunction(
            function=lambda context: [self.make_node(context, executable, parameters, **options)],
            condition=condition,
        )

    def make_node(
        self,
        context: Any,
        executable: str,
        parameters: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Any:
        """`node`, under the launch arguments as they are now."""
        given = context.launch_configurations
        own = {name: text(given[name]) for name in ("config", "frame_prefix") if given.get(name)}
        own |= _clock(context) | dict(parameters or {})
        respawn = options.pop("respawn", is_set(context, "respawn"))
        usual = {
            **_place(context),
            "output": "screen",
            "parameters": [own] if own else None,
            "respawn": respawn,
            "respawn_delay": _RESPAWN_DELAY,
            "on_exit": self.on_exit(lasts=respawn),
        }
        return self._join(Node(package="inertial_nav", executable=executable, **usual | options))

    def bag_play(self, recording: str, speed: str, **options: Any) -> Any:
        """`ros2 bag play`, with what an estimator published in the bag moved out of the way."""
        aside = [f"/{topic}:=/{played_as(topic)}" for topic in TOPICS] + [f"{TF}:=/recorded{TF}"]
        command = ["ros2", "bag", "play", recording, "--clock", "200", "--rate", speed]
        # Its publishers exist during the delay, in which the estimator finds and chooses them.
        command += ["--delay", "2", "--disable-keyboard-controls", "--remap", *aside]
        return self._join(ExecuteProcess(cmd=command, output="screen", **options))

    def rviz(self) -> Any:
        """RViz with the package's layout, if the `rviz` argument is true."""

        def start(context: Any) -> list[Any]:
            window = Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(config_directory() / "rviz" / "inertial_nav.rviz")],
                parameters=[clock] if (clock := _clock(context)) else None,
                **_place(context),
            )
            return [self._join(window)]

        return OpaqueFunction(function=start, condition=IfCondition(LaunchConfiguration("rviz")))

    def on_exit(self, lasts: bool = False) -> Any:
        """What a member's exit leads to. If the team `lasts`, only a refusal ends it."""

        def handle(event: Any, context: Any) -> list[Any]:
            if context.is_shutdown or not self._members or (lasts and event.returncode != _REFUSED):
                return []
            if event.returncode:
                # This sets the launch's exit status. To raise would shut down all that is in it.
                failure = f"{event.process_name} failed, with status {event.returncode}."
                context.asyncio_loop.call_exception_handler({"message": failure})
            members, self._members = self._members, []
            return [EmitEvent(event=ShutdownProcess(process_matcher=members.__contains__))]

        return handle

    def _join(self, process: Any) -> Any:
        self._members.append(process)
        return process


def node(executable: str, parameters: Mapping[str, Any] | None = None, **options: Any) -> Any:
    """One of the package's nodes, whose exit ends nothing else."""
    return Team().node(executable, parameters, **options)


def rviz() -> Any:
    """RViz, in no team."""
    return Team().rviz()


def can_show() -> bool:
    """Whether RViz is installed, and has a screen."""
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(screen) and "rviz2" in get_packages_with_prefixes()


def _place(context: Any) -> dict[str, Any]:
    """A node's namespace and remappings.

    A launch that pushes a namespace mostly has it as the argument `namespace`, which we see too.
    """
    given = context.launch_configurations
    namespace, pushed = given.get("namespace", ""), given.get("ros_namespace") or ""
    if not namespace.startswith("/") and pushed.endswith(f"/{namespace.rstrip('/')}"):
        namespace = ""
    moved = (TF, TF_STATIC) if is_set(context, "namespaced_tf") else ()
    return {"namespace": namespace, "remappings": [(topic, topic[1:]) for topic in moved]}


def _clock(context: Any) -> dict[str, Any]:
    """`use_sim_time`, unless it is left to parameters that the launch gives all its nodes."""
    if context.launch_configurations.get("use_sim_time"):
        return {"use_sim_time": is_set(context, "use_sim_time")}
    # `SetUseSimTime` sets it only on the launch's own node.
    adapter = getattr(context.locals, "ros_adapter", None)
    simulated = adapter and adapter.ros_node.get_parameter("use_sim_time").value
    return {"use_sim_time": True} if simulated else {}
