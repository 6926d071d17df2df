"""The same drive, sent in each faulty way, gives the estimator the same track."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.raw_streams import MS, START, imu, times

from inertial_nav.navigation import Estimator
from inertial_nav.samples import SECOND, Messages
from inertial_nav.samples import STANDARD_GRAVITY as G
from inertial_nav.settings.loader import load
from inertial_nav.settings.streams import choose

T = times(8, 200)
RATE, HEADING, SPEED = 0.3, 0.7, 1.0  # a steady circle
NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
TURN = Rotation.from_rotvec(np.outer(HEADING + RATE * (T - START) / SECOND, [0, 0, 1]))
FORCE = np.array([0, SPEED * RATE, G])


def sound(**fields):
    return imu(T, **{"force": FORCE, "angular_velocity": [0, 0, RATE], "noise": 0.001, **fields})


def compass(unit=1.0):
    field = TURN.inv().apply([0, 20e-6, -40e-6]) / unit
    return Messages.of("mag", "MagneticField", T, magnetic_field=field).take(slice(0, None, 4))


def wheels(shift=0):
    stamps = times(8, 25, START + MS)
    fields = {"linear": [SPEED, 0, 0], "angular": [0, 0, RATE]}
    return Messages.of("odom", "Odometry", stamps + shift, stamps, **fields)


def with_a_zero():
    messages = sound()
    messages.field("linear_acceleration")[700] = 0
    return messages


BURSTS = T[np.arange(len(T)) // 4 * 4 + 3]
FAULTS = {
    "none": ([sound()], {}, None),
    "g": ([sound(force=FORCE / G, orientation=0)], {}, "accel_units"),
    "gauss": ([sound(), compass(1e-4)], {}, "magnetometer_units"),
    "no gravity": (
        [sound(force=FORCE * [1, 1, 0], orientation=TURN.as_quat())],
        {},
        "gravity_removed",
    ),
    "counts": ([sound(orientation=TURN.as_quat() * 16384)], {}, "quaternion_not_unit"),
    "ned": ([sound(orientation=(NED * TURN).as_quat())], {"imu.world": "ned"}, None),
    "split": (
        [
            sound(force=0, noise=0, topic="gyro"),
            imu(times(8, 63), force=FORCE, noise=0.001, topic="accel"),
        ],
        {},
        None,
    ),
    "zero acceleration": ([with_a_zero()], {}, "acceleration_zero"),
    "zero stamps": ([replace(sound(), stamp_ns=0 * T)], {}, "stamps_zero"),
    "bunched": ([replace(sound(), stamp_ns=BURSTS, arrival_ns=BURSTS)], {}, "stamps_bunched"),
    "two clocks": ([sound(), wheels(-3600 * SECOND)], {}, "clock_offset"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_circle_is_followed(fault):
    faulty, overrides, code = FAULTS[fault]
    batch = {each.topic: each for each in [compass(), wheels(), *faulty]}
    topics = {topic: each.kind for topic, each in batch.items()}
    estimator = Estimator(choose(load(["wheeled"], overrides), topics)[0])
    track = estimator.process(list(batch.values()))
    assert (np.diff(track.stamp_ns) > 0).all()
    error = Rotation.from_quat(track.quaternion[-1]) * TURN[-1].inv()
    assert np.degrees(error.magnitude()) < 1.5
    late = track.position[track.stamp_ns >= T[-801]]
    chord = 2 * SPEED / RATE * np.sin(RATE * 4 / 2)
    assert np.linalg.norm(late[-1] - late[0]) == pytest.approx(chord, abs=0.05)
    assert code is None or code in {finding.code for finding in estimator.findings()}
