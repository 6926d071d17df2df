"""The estimator and the controller, on a real robot. Nothing moves until it is armed."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import SetRemap

from inertial_nav.ros.launching import Team, arguments, description


def generate_launch_description():
    team = Team()
    return description(
        *arguments(use_sim_time="", rviz="false", frame_prefix="", namespaced_tf="false"),
        DeclareLaunchArgument(
            "cmd_vel",
            default_value="cmd_vel",
            description="The topic on which the base takes a twist.",
        ),
        SetRemap("cmd_vel", LaunchConfiguration("cmd_vel")),
        team.node("estimator_node"),
        team.node("controller_node", {"controller.arming": "manual"}),
        team.rviz(),
    )
