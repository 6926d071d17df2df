"""What a run has learnt of its sensors, as settings that start the next run from there."""

from __future__ import annotations

from typing import Any

import numpy as np

from inertial_nav.geometry import euler, so3
from inertial_nav.navigation.filter.imu_signal import FLOOR
from inertial_nav.navigation.filter.run import Run
from inertial_nav.navigation.filter.state import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    GYRO_BIAS,
    GYRO_SCALE,
    MISALIGNMENT,
)
from inertial_nav.settings.sensors import Sensor


def _plain(values: Any) -> Any:
    """Python numbers, with no more digits than mean anything."""
    rounded = np.round(np.asarray(values, float), 7) + 0.0
    return rounded.ravel().tolist() if rounded.ndim else float(rounded)


def learnt(run: Run, configured: dict[str, Sensor]) -> dict[str, Any]:
    """Nested overrides. Sigmas are left alone, since biases differ at each power-on."""
    settings = run.context.settings.imu
    state = run.timeline.states[0].grown(run.context.layout)
    x, R = state.x, run.imu.R_base_imu
    gyro = R.T @ (np.eye(3) + x[GYRO_SCALE : GYRO_SCALE + 9].reshape(3, 3)) @ R
    accel = R.T @ np.diag(1.0 + x[ACCEL_SCALE : ACCEL_SCALE + 3]) @ R
    imu = {
        "gyroscope_bias": gyro @ R.T @ x[GYRO_BIAS : GYRO_BIAS + 3],
        "accelerometer_bias": R.T @ x[ACCEL_BIAS : ACCEL_BIAS + 3],
        "gyroscope_matrix": gyro @ np.reshape(settings.gyroscope_matrix, (3, 3)),
        "accelerometer_matrix": accel @ np.reshape(settings.accelerometer_matrix, (3, 3)),
    }
    for index, name in enumerate(("gyroscope_noise_density", "accelerometer_noise_density")):
        if density := np.sqrt(run.signal[FLOOR + index]):
            imu[name] = density
    if (misalignment := x[MISALIGNMENT : MISALIGNMENT + 3]).any():
        imu["rpy"] = euler.from_matrix(so3.exp(-misalignment) @ R)

    # Where the IMU is late, that is its delay, not a negative one of each sensor.
    late = run.output.lateness(state)
    if late:
        imu["delay"] = settings.delay + late

    sensors = {}
    for name, inbox in run.inboxes.items():
        if name in configured and inbox.aid.acquired(state):
            found = inbox.aid.learnt(state)
            if late:
                found["delay"] = found.get("delay", configured[name].delay) + late
            values = {key: _plain(value) for key, value in found.items()}
            sensors[name] = {"type": configured[name].type, **values}
    result = {"imu": {key: _plain(value) for key, value in imu.items()}}
    return result | ({"sensors": sensors} if sensors else {})
