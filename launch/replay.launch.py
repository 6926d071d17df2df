"""The estimator on a recording, played by `ros2 bag play` where that can, or by `player_node`."""

from importlib.util import find_spec
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import UnlessCondition
from launch.event_handlers import OnProcessIO
from launch.substitutions import LaunchConfiguration

from inertial_nav.ros.common.names import LISTENING
from inertial_nav.ros.launching import arguments, bag_play, node, rviz, text
from launch import LaunchDescription


def player(context):
    recording, speed, namespace, choice = (
        context.launch_configurations[name]
        for name in ("recording", "speed", "namespace", "player")
    )
    # RViz stays open to be looked at; without it, the launch ends with the recording.
    ending = Shutdown(condition=UnlessCondition(LaunchConfiguration("rviz")))
    # `ros2 bag play` keeps the recorded names, which are outside any namespace.
    able = find_spec("ros2bag") and Path(recording, "metadata.yaml").is_file() and not namespace
    if choice == "ros2bag" or (choice == "auto" and able):
        return bag_play(recording, speed, on_exit=ending)
    settings = {"playback.recording": text(recording), "playback.speed": speed}
    return node("player_node", settings | {"use_sim_time": False}, on_exit=ending)


def estimator_then_player(context):
    """Play only once the estimator listens: at its first start, it compiles for a while."""
    estimator, waiting = node("estimator_node"), [player(context)]

    def on_log(event):
        return waiting.pop() if waiting and LISTENING.encode() in event.text else None

    handler = OnProcessIO(target_action=estimator, on_stdout=on_log, on_stderr=on_log)
    return [RegisterEventHandler(handler), estimator]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("recording", description="A bag, or CSV files."),
            DeclareLaunchArgument("speed", default_value="1.0", description="Speed of playing."),
            DeclareLaunchArgument(
                "player",
                default_value="auto",
                choices=["auto", "ros2bag", "player_node"],
                description="What plays the recording.",
            ),
            *arguments(use_sim_time="true", rviz="false"),
            OpaqueFunction(function=estimator_then_player),
            rviz(),
        ]
    )
