"""True motions and what sensors read on them, made with SciPy and none of the filter's code."""

from dataclasses import dataclass, replace

import numpy as np
from pymap3d import enu2geodetic, geodetic2enu
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from inertial_nav.navigation import Estimator
from inertial_nav.samples import Messages
from inertial_nav.settings.loader import load

START_NS = 1_700_000_000 * 10**9
G = 9.80665
HOME = (45.5, 9.0, 30.0)  # where gravity is very nearly G
FIELD = np.array([0.0, 20e-6, -42e-6])
TOPICS = {
    "gnss": "fix",
    "gnss_velocity": "fix_velocity",
    "odometry": "odom",
    "body_velocity": "dvl",
    "magnetometer": "mag",
    "pose": "pose",
    "pressure": "pressure",
}


def stamps(t):
    return START_NS + np.rint(np.asarray(t) * 1e9).astype(np.int64)


def seconds(track):
    return (track.stamp_ns - START_NS) / 1e9


def ramp(t, start, end):
    """From 0 to 1, smoothly."""
    s = np.clip((t - start) / (end - start), 0, 1)
    return s**3 * (10 - 15 * s + 6 * s * s)


def diagonal(*sigmas):
    return np.diag(np.square(sigmas)).ravel()


class Journey:
    """The base frame's position and roll, pitch and yaw, as functions of time."""

    def __init__(self, duration, position=None, rpy=None, seed=0):
        t = np.arange(-1, duration + 1, 0.01)
        self.duration, self.rng = duration, np.random.default_rng(seed)
        self.position, self.rpy = (
            CubicSpline(t, np.column_stack([c + 0 * t for c in (f(t) if f else (0, 0, 0))]))
            for f in (position, rpy)
        )

    @classmethod
    def rolling(cls, duration, speed, turning=lambda t: 0 * t, heading=0.0, seed=0):
        t = np.arange(-1, duration + 1, 0.01)
        yaw = cumulative_trapezoid(turning(t) + 0 * t, t, initial=0)
        yaw += heading - yaw[100]
        way = cumulative_trapezoid(speed(t) * np.exp(1j * yaw), t, initial=0)
        way -= way[100]
        return cls(duration, lambda _: (way.real, way.imag, 0), lambda _: (0, 0, yaw), seed)

    @classmethod
    def waving(cls, duration, rest=2.0, seed=0):
        """At rest, and then moved about and turned by hand."""

        def waves(sizes, rates):
            pairs = list(zip(sizes, rates, strict=True))
            return lambda t: [a * np.sin(w * t) * ramp(t, rest, rest + 2) for a, w in pairs]

        turns = waves((0.6, 0.5, 1.5), (1.3, 0.9, 0.5))
        return cls(duration, waves((0.5, 0.4, 0.2), (1.7, 1.1, 2.3)), turns, seed)

    def times(self, rate):
        return np.arange(0, self.duration, 1 / rate)

    def attitude(self, t):
        return Rotation.from_euler("xyz", self.rpy(t))

    def rate(self, t, h=1e-4):
        return (self.attitude(t - h).inv() * self.attitude(t + h)).as_rotvec() / (2 * h)

    def point(self, t, xyz):
        return self.position(t) + self.attitude(t).apply(xyz)

    def velocity(self, t, xyz=(0, 0, 0), h=1e-4):
        return (self.point(t + h, xyz) - self.point(t - h, xyz)) / (2 * h)

    def noise(self, sigma, t, width=3):
        return self.rng.normal(size=(len(t), width)) * sigma

    def imu(self, rate=100, t=None, xyz=(0, 0, 0), mount=None, noise=(3e-4, 3e-3), bias=(0, 0)):
        t, h = self.times(rate) if t is None else t, 1e-3
        acceleration = (
            self.point(t + h, xyz) - 2 * self.point(t, xyz) + self.point(t - h, xyz)
        ) / h**2
        mount = Rotation.identity() if mount is None else mount
        force = (self.attitude(t) * mount).inv().apply(acceleration + (0, 0, G))
        gyro = mount.inv().apply(self.rate(t))
        return Messages.of(
            "imu",
            "Imu",
            stamps(t),
            orientation_covariance=-np.eye(1, 9),
            angular_velocity=gyro + bias[0] + self.noise(noise[0] * rate**0.5, t),
            linear_acceleration=force + bias[1] + self.noise(noise[1] * rate**0.5, t),
        )

    def fixes(self, rate=5, sigma=0.02, stated=None, xyz=(0, 0, 0), offset=None, home=HOME):
        t = self.times(rate) + 0.013
        enu = self.point(t, xyz) + self.noise(sigma, t) + (offset(t) if offset else 0)
        return Messages.of(
            "fix",
            "NavSatFix",
            stamps(t),
            geodetic=np.column_stack(enu2geodetic(*enu.T, *home)),
            position_covariance=diagonal(*[stated or sigma] * 3),
            position_covariance_type=2,
        )

    def twist(self, topic="odom", rate=20, sigma=0.01, scale=1.0, xyz=(0, 0, 0)):
        t = self.times(rate) + 0.007
        linear = self.velocity(t, xyz)
        if topic != "fix_velocity":
            linear = self.attitude(t).inv().apply(linear)
        linear, angular = scale * linear + self.noise(sigma, t), self.rate(t)
        if topic == "odom":  # wheels read exactly zero at rest, and never sideways
            linear *= (1, 0, 0) * (np.abs(self.velocity(t)).max(axis=1) > 1e-6)[:, None]
        kind = "Odometry" if topic == "odom" else "TwistWithCovarianceStamped"
        covariance = diagonal(*[sigma] * 6)
        return Messages.of(
            topic, kind, stamps(t), linear=linear, angular=angular, twist_covariance=covariance
        )

    def poses(self, rate=10, sigma=0.005, xyz=(0, 0, 0), delay=0.0):
        t = self.times(rate) + 0.003
        turned = Rotation.from_rotvec(self.noise(sigma, t)) * self.attitude(t - delay)
        return Messages.of(
            "pose",
            "PoseWithCovarianceStamped",
            stamps(t),
            position=self.point(t - delay, xyz) + self.noise(sigma, t),
            orientation=turned.as_quat(),
            pose_covariance=diagonal(*[sigma] * 6),
        )

    def compass(self, rate=50, iron=(0, 0, 0), delay=0.0, declination=0.0):
        t = self.times(rate)
        north = Rotation.from_rotvec((0, 0, -declination)).apply(FIELD)
        field = self.attitude(t - delay).inv().apply(north) + iron + self.noise(3e-7, t)
        return Messages.of("mag", "MagneticField", stamps(t), magnetic_field=field)

    def barometer(self, rate=20, sigma=2.0):
        t = self.times(rate)
        pressure = 99000 * np.exp(-self.position(t)[:, 2:] / 8390) + self.noise(sigma, t, 1)
        return Messages.of("pressure", "FluidPressure", stamps(t), fluid_pressure=pressure)


def during(messages, start, end):
    t = seconds(messages)
    return (t >= start) & (t < end)


def without(messages, start, end):
    return messages.take(~during(messages, start, end))


def late(messages, by):
    return replace(messages, arrival_ns=messages.arrival_ns + round(by * 1e9))


def estimator_for(preset, batch, smooth=False, **overrides):
    """An estimator that listens to the topics in `batch`. `a__b=1` overrides the setting `a.b`."""
    topics = {item.topic for item in batch if isinstance(item, Messages)}
    named = {"imu.topic": "imu", "imu.filter_lag": 0.0}
    for kind, topic in TOPICS.items():
        if topic in topics:
            named |= {f"sensors.{kind}.type": kind, f"sensors.{kind}.topic": topic}
    named |= {key.replace("__", "."): value for key, value in overrides.items()}
    return Estimator(load([preset], named), smooth)


def pieces(batch, edges_ns):
    """The batch, cut at the given times of arrival."""
    edges = [0, *edges_ns, 2**62]
    for start, end in zip(edges, edges[1:], strict=False):
        yield [m.take((m.arrival_ns >= start) & (m.arrival_ns < end)) for m in batch]


@dataclass
class Result:
    journey: Journey
    estimator: Estimator
    track: object

    @property
    def t(self):
        return seconds(self.track)

    def position_error(self, since=0.0, until=np.inf, home=HOME):
        position = self.track.position
        if self.estimator.origin:
            geodetic = enu2geodetic(*position.T, *self.estimator.origin)
            position = np.column_stack(geodetic2enu(*geodetic, *home))
        return (position - self.journey.position(self.t))[during(self.track, since, until)]

    def attitude_error(self, since=0.0, until=np.inf):
        """In degrees, about the axes of the map."""
        error = Rotation.from_quat(self.track.quaternion) * self.journey.attitude(self.t).inv()
        return np.degrees(error.as_rotvec())[during(self.track, since, until)]

    def codes(self):
        return {finding.code for finding in self.estimator.findings()}

    def smoothed(self):
        return replace(self, track=self.estimator.smoothed())


def run(journey, preset, *batch, smooth=False, **overrides):
    estimator = estimator_for(preset, batch, smooth, **overrides)
    return Result(journey, estimator, estimator.process(batch))


def worst(errors):
    return np.abs(errors).max()


def rms(errors):
    return np.sqrt(np.square(errors).sum(axis=-1).mean())
