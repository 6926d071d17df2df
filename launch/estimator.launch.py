"""The estimator, on a robot's own sensors."""

from inertial_nav.ros.launching import arguments, node, rviz
from launch import LaunchDescription


def generate_launch_description():
    return LaunchDescription(
        [*arguments(use_sim_time="false", rviz="false"), node("estimator_node"), rviz()]
    )
