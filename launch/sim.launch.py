"""A simulated robot, flown by the controller on the estimator's output."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration

from inertial_nav.ros.launching import arguments, can_show, node, rviz, text
from launch import LaunchDescription


def generate_launch_description():
    both = {"config": text(LaunchConfiguration("scenario"), ",", LaunchConfiguration("config"))}
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario", default_value="quadrotor", description="A scenario's name or file."
            ),
            *arguments(use_sim_time="true", rviz=str(can_show()).lower()),
            node(
                "simulator_node", both | {"playback.lockstep": LaunchConfiguration("use_sim_time")}
            ),
            node("estimator_node", both),
            node("controller_node", both),
            rviz(),
        ]
    )
