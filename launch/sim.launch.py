"""A simulated robot, flown by the controller on the estimator's output."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration

from inertial_nav.ros.launching import Team, arguments, can_show, description, text


def generate_launch_description():
    team = Team()
    both = {"config": text(LaunchConfiguration("scenario"), ",", LaunchConfiguration("config"))}
    lockstep = {"playback.lockstep": LaunchConfiguration("use_sim_time")}
    return description(
        DeclareLaunchArgument(
            "scenario", default_value="quadrotor", description="A scenario's name or file."
        ),
        *arguments(use_sim_time="true", rviz=str(can_show()).lower()),
        team.node("simulator_node", both | lockstep),
        team.node("estimator_node", both),
        team.node("controller_node", both),
        team.rviz(),
    )
