"""How to turn off each of the estimator's rules: by a setting, or else by reaching inside."""

import math
from contextlib import contextmanager
from dataclasses import dataclass, field
from pkgutil import resolve_name
from unittest import mock

from inertial_nav.navigation.aids import base, channel, gnss, magnetometer, twist, wheels
from inertial_nav.navigation.filter import imu_signal, step, update
from inertial_nav.navigation.inputs import imu_stream

_fuse, _rows, _observe = channel.Channel.fuse, imu_stream._rows, imu_signal.observe


@dataclass(frozen=True)
class Ablation:
    presets: str = ""  #: of the cases that it bears on. Empty: all
    settings: dict = field(default_factory=dict)  #: a key may hold `*`
    inside: dict = field(default_factory=dict)  #: replacements, by name under `navigation`

    def bears_on(self, preset):
        return not self.presets or preset in self.presets.split()

    @contextmanager
    def applied(self):
        patches = []
        for name, value in self.inside.items():
            owner, _, attribute = f"inertial_nav.navigation.{name}".rpartition(".")
            patches.append(mock.patch.object(resolve_name(owner), attribute, value))
        try:
            yield [patch.start() for patch in patches]
        finally:
            mock.patch.stopall()


def inside(name, value, presets=""):
    return Ablation(presets, inside={name: value})


def setting(key, value, presets=""):
    return Ablation(presets, {key: value})


def nothing(*_):
    return None


def unlearnt(level, variance, *_):
    return level, variance


def as_stated(self, step, measurement, _, *rest):
    return _fuse(self, step, measurement, None, *rest)


def unmeasured(*arguments):
    signal = _observe(*arguments)
    signal[imu_signal.FLOOR : imu_signal.FLOOR + 2] = 0.0
    return signal


def unshaken(before, imu, white):
    signal = _observe(before, imu, white)
    for i in range(6):
        signal[imu_signal.NOISE + i] = signal[imu_signal.FLOOR + i // 3] or white[i // 3] ** 2
    return signal


def plainly(kernel, name, value, presets):
    """A compiled kernel keeps the constants that it was compiled with, so it is run plain."""
    module = kernel.__module__.removeprefix("inertial_nav.navigation.")
    changes = {f"{module}.{kernel.__name__}": kernel.__wrapped__, f"{module}.{name}": value}
    return Ablation(presets, inside=changes)


def never_clipped(*arguments):
    rows, _ = _rows(*arguments)
    rows[:, -1] = 0.0
    return rows, False


CHANCE = "Nothing, but the start is 0.04 s later"

ABLATIONS = {
    CHANCE: inside("filter.startup.LEVELLING", 0.12),
    "Learning process noise": inside("filter.noise_learning.learn", unlearnt),
    "Measuring the IMU's own noise": inside("filter.imu_signal.observe", unmeasured),
    "Noise from vibration and motion": inside("filter.imu_signal.observe", unshaken),
    "Learning the sensors' noise": inside("aids.channel.Channel.fuse", as_stated),
    "Learning priors": inside("filter.priors.revise", nothing),
    "Narrower priors for an unaided IMU": inside("filter.priors._UNAIDED", 1.0, "handheld"),
    "Heavy tails, for a hard gate": inside("aids.channel.HEAVY", update.ALL_OR_NOTHING),
    "Resets": inside("aids.channel.Channel.lasting_miss", nothing),
    "Sensor delays": setting("sensors.*.delay_sigma", 0.0, "wheeled handheld"),
    "Scales as consider states": inside("filter.step.OUTAGE", math.inf, "wheeled"),
    "Learning no tilt or bias before a heading": inside(
        "aids.heading_search._ALL_BUT_PLACE", step.ALL_CORRECTED, "wheeled aerial"
    ),
    "Retiming the position's error": inside(
        "aids.gnss._retime", nothing, "wheeled aerial underwater"
    ),
    "Learning no bias from assumptions": inside(
        "filter.step.Step.unproven", lambda _: step.ALL_CORRECTED, "wheeled aerial"
    ),
    "Turning the errors with the heading": inside(
        "filter.step._NOTABLE", math.inf, "wheeled aerial"
    ),
    "Tempering the search": inside("filter.step._TEMPER", 1.0, "wheeled aerial"),
    "Favouring forwards": inside("aids.side_slip.NoSideSlip._weigh_direction", nothing, "wheeled"),
    "Coarse alignment": inside("aids.alignment.Alignment._check", nothing, "wheeled aerial"),
    "Widening an unaided heading": inside(
        "aids.wheels.Wheels.troubled", twist.Twist.troubled, "wheeled"
    ),
    "The mount's drift": inside("filter.startup.DRIFT", 0.0, "wheeled"),
    "Holding the heading at a standstill": inside(
        "aids.heading_search.CLEAR", 0.0, "wheeled aerial underwater"
    ),
    "Standstill and stance": setting("motion.standstill", "off", "wheeled handheld foot"),
    "Testing rest by vibration": inside("aids.standstill._LOUDER", math.inf, "wheeled"),
    "Settling after a stop": inside(
        "aids.standstill.Standstill._settling", lambda *_: 0.0, "wheeled"
    ),
    "Rest once the vibration ceases": inside("aids.standstill._CEASED", math.inf, "wheeled"),
    "Testing rest by positions": inside("aids.creep.Creep.watch", nothing, "wheeled"),
    "Freeing a wrong bias at rest": inside(
        "aids.standstill.Standstill._reset", nothing, "wheeled handheld"
    ),
    "A rolling foot": inside("aids.stance._ROLLING", 0.0, "foot"),
    "No side slip": setting("motion.no_side_slip", False, "wheeled"),
    "The axle's position": inside("aids.side_slip._AXLE_SIGMA", 0.0, "wheeled"),
    "The yield of tyres and springs": inside("aids.side_slip._YIELD_SIGMA", 0.0, "wheeled"),
    "Mount misalignment": setting("imu.mount_sigma", 0.0, "wheeled"),
    "The floor": inside("aids.floor.Floor.apply", nothing, "wheeled"),
    "Level, with no accelerometer": inside("aids.level.Level.apply", nothing, "wheeled"),
    "Wheel slip": plainly(wheels._refine, "_SLIP", 0.0, "wheeled"),
    "Wheel scrub": inside("aids.wheels._SCRUB", 0.0, "wheeled"),
    "The wheels' veer": inside("aids.wheels._VEER_SIGMA", 0.0, "wheeled"),
    "Wheel scale": setting("sensors.odometry.scale_sigma", 0.0, "wheeled"),
    "The measuring wheel's offset": inside("aids.wheels._ASIDE_SIGMA", 0.0, "wheeled"),
    "A speedometer's missing sign": inside("aids.wheels.CRAWL", -math.inf, "wheeled"),
    "The IMU's own orientation": setting("imu.use_orientation", False, "wheeled underwater"),
    "GNSS wander": inside("aids.gnss_wander.Wander.drift", nothing, "wheeled aerial underwater"),
    "Noticing another kind of fix": inside(
        "aids.gnss_wander.CLEAR", math.inf, "wheeled aerial underwater"
    ),
    "Widening a covariance made from HDOP": plainly(gnss._screen, "_UNDERSTATED", 1.0, "wheeled"),
    "GNSS under acceleration": inside("aids.gnss._strain", lambda _: 1e-9, "aerial"),
    "The declination model": inside("aids.magnetometer.declination_at", nothing, "aerial"),
    "Distrust of a disturbed field": inside("aids.magnetometer._DISTRUST", 0.0, "handheld"),
    "The compass mending a lost tilt": inside(
        "aids.magnetometer.Compass.considers", lambda *_: magnetometer._ALL_BUT_HEADING, "handheld"
    ),
    "Widening for unknown hard iron": inside(
        "aids.magnetometer.Compass.troubled", base.SensorAid.troubled, "handheld"
    ),
    "Noticing clipping": inside("inputs.imu_stream._rows", never_clipped, "handheld"),
    "Doubting the tilt after clipping": inside(
        "aids.velocity_prior.VelocityPrior._watch_clipping", nothing, "handheld"
    ),
    "Gyro scale and axes": setting("imu.gyroscope_scale_sigma", 0.0, "handheld"),
    "The IMU's filter lag": setting("imu.filter_lag", 0.0, "handheld"),
}

#: The rules that are meant for a robot which is switched on while it moves.
UNDER_WAY = (
    CHANCE,
    "Learning priors",
    "Heavy tails, for a hard gate",
    "Learning no tilt or bias before a heading",
    "Retiming the position's error",
    "Learning no bias from assumptions",
    "Turning the errors with the heading",
    "Tempering the search",
    "Favouring forwards",
    "Holding the heading at a standstill",
    "The declination model",
    "Coarse alignment",
)
