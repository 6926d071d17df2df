"""The words that the names of topics and frames are made of, by what they speak of."""

from __future__ import annotations

import re


def _listed(text: str) -> frozenset[str]:
    return frozenset(text.split())


NOT_MEASURED = _listed(
    "truth groundtruth gt true goal initialpose set setpoint target reference ref desired cmd "
    "command waypoint plan origin datum"
)
PROCESSED = _listed("filtered fused ekf ukf madgwick smoothed corrected global")
GNSS = _listed("gps gnss fix navsat ublox rtk")
HEADING = _listed("heading navheading hdt")
WHEELS = _listed("wheel wheels encoder encoders drive vehicle")
ODOMETRY = _listed("odom odometry")
VELOCIMETERS = _listed("dvl flow")
#: Programs that find where the robot is.
LOCALISERS = _listed(
    "vio vo lio visual slam vslam icp amcl mcl ndt localization localisation localizer localiser "
    "cartographer rtabmap orbslam vins openvins msckf loam kiss rf scanmatcher uwb"
)
#: Devices that look outwards. Many have an IMU of their own, and some find their own motion.
CAMERAS = _listed(
    "camera cam realsense zed zedm zedx oak oakd kinect orbbec stereo rgbd lidar laser ouster "
    "livox velodyne hesai"
)
MOTION_CAPTURE = _listed("mocap vicon optitrack qualisys vrpn")
GYRO = _listed("gyro gyroscope")
ACCELEROMETER = _listed("accel acc accelerometer")
USUAL = _listed("imu mag odom fix gps gnss pose dvl pressure wheel")

#: What a robot sees, carries or is told of, and is not.
OTHER_THINGS = _listed(
    "dock docking charger station staging marker markers aruco apriltag tag tags fiducial landmark "
    "object objects obstacle person human detected detection arm ee eef effector gripper "
    "tool tcp wrist gimbal turret trailer leader home wand wind"
)
#: Words that name nothing in particular: no other thing, and no one robot among several.
PLAIN = _listed(
    "raw data sample sensor sensors node driver client server controller broadcaster toolbox "
    "robot base link footprint body chassis platform mobile frame optical center main front rear "
    "back left right top bottom local position twist vel velocity speed stamped with cov "
    "covariance current estimate estimated estimator measured tracked tracking out output diff "
    "differential skid steer steering ackermann mecanum omni tricycle bicycle scan matcher map "
    "world magnetic field magnetometer compass baro barometer depth ahrs ins nav mavros fmu ap "
    "xsens microstrain vectornav sbg bno mpu icm phidgets septentrio novatel"
)
_KNOWN = frozenset().union(
    *(NOT_MEASURED, PROCESSED, GNSS, WHEELS, ODOMETRY, VELOCIMETERS, LOCALISERS, CAMERAS),
    *(MOTION_CAPTURE, GYRO, ACCELEROMETER, USUAL, PLAIN),
)


def words(name: str) -> set[str]:
    """The words of a name, however they are joined, less any digits."""
    return {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def strange_words(name: str) -> set[str]:
    """Those that may name some thing or some robot. A lone letter, as in `d435i`, names none."""
    return {word for word in words(name) - _KNOWN if len(word) > 1}
