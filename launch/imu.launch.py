"""A real IMU: a Linux IIO device, or a microcontroller on a serial port."""

from inertial_nav.ros.launching import arguments, description, node


def generate_launch_description():
    return description(*arguments(respawn="false"), node("imu_node"))
