"""The estimator, on a robot's own sensors."""

from inertial_nav.ros.launching import Team, arguments, description


def generate_launch_description():
    team = Team()
    return description(
        *arguments(
            use_sim_time="", rviz="false", frame_prefix="", namespaced_tf="false", respawn="false"
        ),
        team.node("estimator_node"),
        team.rviz(),
    )
