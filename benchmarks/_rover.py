"""The sensors of a rover that drives figures of eight at 1 m/s, for as long as is wanted."""

import numpy as np

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages

IMU, WHEELS, POSE, FIX = "imu/data_raw", "wheel/odometry", "pose", "gps/fix"
WHEEL_RATE, POSE_RATE, FIX_RATE = 25, 10, 5
POSE_LATENCY_NS, FIX_LATENCY_NS = 50_000_000, 120_000_000
#: The heading is `_SWING sin(_PACE t)`. The path closes, since the swing is a zero of Bessel's J0.
_SWING, _PACE = 2.404826, 0.25


def messages(rate, start, end, epoch_ns=1_700_000_000 * SECOND, fix_sigma=None):
    """The IMU at `rate` Hz, the wheels and the poses that arrive from second `start` to `end`.

    With `fix_sigma`, fixes that state so many metres take the place of the poses.
    """
    random = np.random.default_rng(round(start * rate))

    def block(topic, kind, hertz, fields, frame="base_link", latency_ns=0):
        arrivals = np.arange(round(start * hertz), round(end * hertz)) * (SECOND // hertz)
        stamps = arrivals - latency_ns
        values = fields(stamps[:, None] / SECOND, random.normal(size=(2, len(stamps), 3)))
        times = (epoch_ns + stamps, epoch_ns + arrivals)
        return Messages.of(topic, kind, *times, frame, "base_link", **values)

    def fix(t, noise):
        return {
            "geodetic": LocalFrame(45.0, 9.0, 0.0).to_geodetic(_pose(t, noise)["position"]),
            "position_covariance": fix_sigma**2 * np.eye(3).ravel(),
            "position_covariance_type": 2,
        }

    own = [block(IMU, "Imu", rate, _imu), block(WHEELS, "Odometry", WHEEL_RATE, _wheels)]
    if fix_sigma:
        return [*own, block(FIX, "NavSatFix", FIX_RATE, fix, latency_ns=FIX_LATENCY_NS)]
    return [*own, block(POSE, "PoseStamped", POSE_RATE, _pose, "map", POSE_LATENCY_NS)]


def _turn_rate(t):
    return _SWING * _PACE * np.cos(_PACE * t)


def _imu(t, noise):
    force = _turn_rate(t) * [0, 1, 0] + [0, 0, STANDARD_GRAVITY]
    return {
        "angular_velocity": _turn_rate(t) * [0, 0, 1] + 2e-3 * noise[0],
        "linear_acceleration": force + 0.03 * noise[1],
    }


def _wheels(t, noise):
    return {"linear": [1, 0, 0] + 0.01 * noise[0], "angular": _turn_rate(t) * [0, 0, 1]}


def _pose(t, noise):
    lap = np.linspace(0, 2 * np.pi / _PACE, 20_001)
    steps = np.diff(lap) * np.exp(1j * _SWING * np.sin(_PACE * (lap[1:] + lap[:-1]) / 2))
    place = np.interp(t % lap[-1], lap, np.r_[0, np.cumsum(steps)])
    half_yaw = _SWING * np.sin(_PACE * t) / 2
    return {
        "position": place.real * [1, 0, 0] + place.imag * [0, 1, 0] + 0.02 * noise[0],
        "orientation": np.sin(half_yaw) * [0, 0, 1, 0] + np.cos(half_yaw) * [0, 0, 0, 1],
    }
