"""The message definitions that a bag carries, so that tools without ROS can read it."""

from __future__ import annotations

_HEADER = "std_msgs/Header header"
_VECTOR = "geometry_msgs/Vector3"
_XYZ = ("float64 x", "float64 y", "float64 z")

_FIELDS = {
    "builtin_interfaces/Time": ("int32 sec", "uint32 nanosec"),
    "std_msgs/Header": ("builtin_interfaces/Time stamp", "string frame_id"),
    "geometry_msgs/Vector3": _XYZ,
    "geometry_msgs/Point": _XYZ,
    "geometry_msgs/Quaternion": (*_XYZ, "float64 w"),
    "geometry_msgs/Pose": ("geometry_msgs/Point position", "geometry_msgs/Quaternion orientation"),
    "geometry_msgs/Twist": (f"{_VECTOR} linear", f"{_VECTOR} angular"),
    "geometry_msgs/Transform": (f"{_VECTOR} translation", "geometry_msgs/Quaternion rotation"),
    "geometry_msgs/PoseWithCovariance": ("geometry_msgs/Pose pose", "float64[36] covariance"),
    "geometry_msgs/TwistWithCovariance": ("geometry_msgs/Twist twist", "float64[36] covariance"),
    "geometry_msgs/QuaternionStamped": (_HEADER, "geometry_msgs/Quaternion quaternion"),
    "geometry_msgs/PoseStamped": (_HEADER, "geometry_msgs/Pose pose"),
    "geometry_msgs/PoseWithCovarianceStamped": (_HEADER, "geometry_msgs/PoseWithCovariance pose"),
    "geometry_msgs/TwistWithCovarianceStamped": (
        _HEADER,
        "geometry_msgs/TwistWithCovariance twist",
    ),
    "geometry_msgs/TwistStamped": (_HEADER, "geometry_msgs/Twist twist"),
    "geometry_msgs/TransformStamped": (
        _HEADER,
        "string child_frame_id",
        "geometry_msgs/Transform transform",
    ),
    "geometry_msgs/Accel": (f"{_VECTOR} linear", f"{_VECTOR} angular"),
    "geometry_msgs/AccelWithCovariance": ("geometry_msgs/Accel accel", "float64[36] covariance"),
    "geometry_msgs/AccelWithCovarianceStamped": (
        _HEADER,
        "geometry_msgs/AccelWithCovariance accel",
    ),
    "geometry_msgs/Wrench": (f"{_VECTOR} force", f"{_VECTOR} torque"),
    "geometry_msgs/WrenchStamped": (_HEADER, "geometry_msgs/Wrench wrench"),
    "tf2_msgs/TFMessage": ("geometry_msgs/TransformStamped[] transforms",),
    "nav_msgs/Odometry": (
        _HEADER,
        "string child_frame_id",
        "geometry_msgs/PoseWithCovariance pose",
        "geometry_msgs/TwistWithCovariance twist",
    ),
    "sensor_msgs/Imu": (
        _HEADER,
        *("geometry_msgs/Quaternion orientation", "float64[9] orientation_covariance"),
        *(f"{_VECTOR} angular_velocity", "float64[9] angular_velocity_covariance"),
        *(f"{_VECTOR} linear_acceleration", "float64[9] linear_acceleration_covariance"),
    ),
    "sensor_msgs/MagneticField": (
        _HEADER,
        *(f"{_VECTOR} magnetic_field", "float64[9] magnetic_field_covariance"),
    ),
    "sensor_msgs/NavSatStatus": ("int8 status", "uint16 service"),
    "sensor_msgs/NavSatFix": (
        _HEADER,
        "sensor_msgs/NavSatStatus status",
        *("float64 latitude", "float64 longitude", "float64 altitude"),
        *("float64[9] position_covariance", "uint8 position_covariance_type"),
    ),
    "sensor_msgs/FluidPressure": (_HEADER, "float64 fluid_pressure", "float64 variance"),
}


def definition(type_name: str) -> str:
    """The `ros2msg` schema of `pkg/msg/Name`: its fields, then those of every type inside it."""
    names = [type_name.replace("/msg/", "/")]
    for name in names:  # grows as it is walked
        for field in _FIELDS[name]:
            inner = field.split()[0].removesuffix("[]")
            if inner in _FIELDS and inner not in names:
                names.append(inner)
    text = "\n".join(_FIELDS[names[0]])
    for name in names[1:]:
        text += "\n".join(["", "=" * 80, f"MSG: {name}", *_FIELDS[name]])
    return text + "\n"
