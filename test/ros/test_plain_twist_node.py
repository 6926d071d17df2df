"""`estimator_node` beside `TwistStamped` topics."""

import itertools

from support.graph import Probe, need_ros
from support.live import Robot, resting_imu, stamps

need_ros()

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from inertial_nav.samples import Messages


def test_the_wheels_twist_is_fused_and_the_command_is_not_even_heard():
    with (
        Probe() as probe,
        probe.start("estimator_node", config="wheeled", use_sim_time=True) as node,
    ):
        command = probe.publisher("cmd_vel", TwistStamped)
        robot = Robot(probe, {"imu/data_raw": "Imu", "wheel/twist": "TwistStamped"})
        odometry = probe.listen("odometry/filtered", Odometry)
        robot.await_subscriber(node)
        tenths = itertools.count()

        def drive():
            start = next(tenths) / 10
            when, speed = stamps(start, start + 0.1, 20) + 1, [0.5, 0, 0]
            wheels = Messages.of(
                "wheel/twist", "TwistStamped", when, None, "base_link", linear=speed
            )
            robot.send(resting_imu(start, start + 0.1), wheels)

        def is_rolling():
            return odometry and abs(odometry[-1].twist.twist.linear.x - 0.5) < 0.03

        probe.until(is_rolling, node, meanwhile=drive)
        assert command.get_subscription_count() == 0
