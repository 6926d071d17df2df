"""A real IMU: a Linux IIO device, or a microcontroller on a serial port."""

from inertial_nav.ros.launching import arguments, node
from launch import LaunchDescription


def generate_launch_description():
    return LaunchDescription([*arguments(), node("imu_node")])
