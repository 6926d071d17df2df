"""Why each of robot_localization's other parameters has no counterpart here."""

import re

_REASONS = {
    r"(dynamic_)?process_noise_covariance": (
        "The IMU drives the prediction, so process noise follows from `imu.*_noise_density`."
    ),
    r"initial_estimate_covariance": "The first covariance follows from the sensors at start-up.",
    r"initial_state": "The start comes from the sensors. Publish on `set_pose` to place the robot.",
    r"use_control|stamped_control|control_\w+|(ac|de)celeration_(limits|gains)": (
        "The accelerometer measures what the commands would predict."
    ),
    r"alpha|kappa|beta|filter_type": "The filter is an error-state EKF, with no sigma points.",
    r"\w+_(queue_size|nodelay)": "All subscriptions have one deep queue setting, `qos.depth`.",
    r"imu\d+_(twist|angular_velocity|linear_acceleration)_rejection_threshold": (
        "The gyro and accelerometer drive the prediction, so they pass no gate."
    ),
    r"imu\d+_remove_gravitational_acceleration": (
        "Gravity in the readings is detected; `imu.accelerometer_gravity` overrules that."
    ),
    r"\w+_pose_use_child_frame": "Give the tracked point's place as the sensor's `xyz`, `rpy`.",
    r"(odom|pose|twist|imu)\d+_(\w+_)?(rejection_threshold|differential|relative|config)": (
        "It applies to nothing that is fused."
    ),
    r"(odom|pose|twist|imu)\d+": "robot_localization skips it too: a lower number is missing.",
    r"sensor_timeout|predict_to_current_time|permit_corrected_publication": (
        "Output follows the IMU, and goes on for `output.coast` seconds without it."
    ),
    r"transform_timeout": "Mounts are read from `/tf_static` whenever they arrive.",
    r"smooth_lagged_data|history_length": "Late data is always fused, within `filter.buffer`.",
    r"reset_on_time_jump": "The filter always starts again when time jumps back.",
    r"print_diagnostics": "`/diagnostics` is always published.",
    r"debug|debug_out_file": "Record a bag, and run `inertial-nav replay` on it for a report.",
    r"disabled_at_startup": "The filter always runs. The service `~/reset` starts it again.",
    r"base_link_frame_output": "The output is for `frames.base` only.",
    r"tf_prefix": "Give it to the launch file as `frame_prefix`.",
    r"use_sim_time": "Pass it to the launch file.",
    r"frequency|delay": "Fixes go straight into the filter, as they arrive.",
    r"yaw_offset|use_odometry_yaw": "Heading against east is estimated from the fixes.",
    r"use_local_cartesian": "`map` is always a local east-north-up frame.",
    r"broadcast_(utm|cartesian)_transform\w*": "There is no `utm` frame.",
    r"publish_filtered_gps": "`gps/filtered` is always published.",
    r"datum": "robot_localization ignores it too, since `wait_for_datum` is not true.",
}


def reason_for(key: str) -> str:
    found = (reason for pattern, reason in _REASONS.items() if re.fullmatch(pattern, key))
    return next(found, "It is not a parameter of robot_localization that is known here.")
