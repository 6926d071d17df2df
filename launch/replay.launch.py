"""The estimator on a recording, played by `ros2 bag play` where that can, or by `player_node`."""

from importlib.util import find_spec
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessIO

from inertial_nav.ros.common.names import LISTENING
from inertial_nav.ros.launching import Team, arguments, description, is_set, text


def player(context, team):
    given = context.launch_configurations
    recording, speed, choice = (given[name] for name in ("recording", "speed", "player"))
    # RViz stays open to be looked at; without it, the launch ends with the recording.
    ending = team.on_exit(lasts=is_set(context, "rviz"))
    # `ros2 bag play` keeps the recorded names, which are outside any namespace.
    namespaced = given["namespace"] or given.get("ros_namespace", "/") != "/"
    able = find_spec("ros2bag") and Path(recording, "metadata.yaml").is_file() and not namespaced
    if choice == "ros2bag" or (choice == "auto" and able):
        return team.bag_play(recording, speed, on_exit=ending)
    settings = {"playback.recording": text(recording), "playback.speed": speed}
    settings["use_sim_time"] = False
    return team.make_node(context, "player_node", settings, on_exit=ending, respawn=False)


def estimator_then_player(context, team):
    """Play only once the estimator listens: at its first start, it compiles for a while."""
    estimator = team.make_node(context, "estimator_node")
    # By then this scope is left, with any namespace that was pushed.
    scope = dict(context.launch_configurations)
    restore = OpaqueFunction(function=lambda later: later.launch_configurations.update(scope))
    waiting = [GroupAction([restore, player(context, team)])]

    def on_log(event):
        return waiting.pop() if waiting and LISTENING.encode() in event.text else None

    handler = OnProcessIO(target_action=estimator, on_stdout=on_log, on_stderr=on_log)
    return [RegisterEventHandler(handler), estimator]


def generate_launch_description():
    team = Team()
    return description(
        DeclareLaunchArgument("recording", description="A bag, or CSV files."),
        DeclareLaunchArgument("speed", default_value="1.0", description="Speed of playing."),
        DeclareLaunchArgument(
            "player",
            default_value="auto",
            choices=["auto", "ros2bag", "player_node"],
            description="What plays the recording.",
        ),
        *arguments(use_sim_time="true", rviz="false"),
        OpaqueFunction(function=estimator_then_player, args=[team]),
        team.rviz(),
    )
