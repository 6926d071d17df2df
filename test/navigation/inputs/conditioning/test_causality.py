"""Whatever the messages hold, the result does not depend on the batches or on what comes later."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support.raw_streams import MS, START, condition, imu, times

from inertial_nav.samples import SECOND, Messages

ODD = [0.0, -1.0, 1.0, np.nan, np.inf, -np.inf, 1.8e307, 5e-324]
STAMP_FAULTS = (
    lambda t: 0 * t,
    lambda t: 0 * t + t[0],
    lambda t: t - 20 * MS,
    lambda t: t - 2 * SECOND,
    lambda t: t + 3600 * SECOND,
    lambda t: t - START,
    lambda t: t // (50 * MS) * (50 * MS),
    lambda t: t[::-1],
    lambda t: 0 * t + np.iinfo(np.int64).max,
    lambda t: 0 * t + np.iinfo(np.int64).min,
)


def damage(messages, random):
    stamps, values = messages.stamp_ns.copy(), messages.values
    for _ in range(random.integers(5)):
        start = random.integers(len(stamps)) * random.integers(2)
        rows = slice(start, start + random.choice([1, 3, 100, 1000]))
        fault = random.integers(len(STAMP_FAULTS) + 5)
        if fault < len(STAMP_FAULTS):
            stamps[rows] = STAMP_FAULTS[fault](stamps[rows])
        elif fault == len(STAMP_FAULTS):
            values[rows] = random.choice(ODD)
        elif fault % 2:
            values[rows, random.integers(values.shape[1])] = random.choice(ODD)
        else:
            with np.errstate(all="ignore"):
                values[rows] *= random.choice([0.1, 1e-3, 1e6])
    return Messages(messages.topic, messages.kind, stamps, messages.arrival_ns, values)


def scene(random):
    tick = random.choice([1, 30 * MS])

    def arrivals(rate):
        return times(7, rate) // tick * tick + tick

    quaternion = [[0, 0, 0, 1], [0.1, 0, 0.6, 0.8]][random.integers(2)]
    stamps = times(7, 40)
    field = random.normal([2e-5, 0, -4e-5], 1e-6, (len(stamps), 3))
    streams = {
        "imu": imu(times(7, 100), arrivals(100), orientation=quaternion),
        "magnetometer": Messages.of(
            "m", "MagneticField", stamps, arrivals(40), magnetic_field=field
        ),
        "pose": Messages.of("p", "PoseStamped", times(7, 5), arrivals(5), orientation=quaternion),
    }
    config = {
        "imu.stamps": random.choice(["auto", "auto", "auto", "header", "arrival"]),
        "imu.world": random.choice(["enu", "ned"]),
        "imu.accelerometer_matrix": np.eye(3) + random.normal(0, 0.01, (3, 3)) * random.integers(2),
        "sensors": {"magnetometer": {"delay": 0.01}, "pose": {}},
    }
    if random.random() < 0.3:
        streams["accelerometer"] = imu(times(7, 63), arrivals(63), topic="a")
        config["imu.accelerometer_topic"] = "a"
    return {role: damage(messages, random) for role, messages in streams.items()}, config


def assert_same(first, second):
    assert_array_equal(first.stamp_ns, second.stamp_ns)
    assert_array_equal(first.arrival_ns, second.arrival_ns)
    assert_array_equal(first.values, second.values)


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from([1, 8, 150]))
def test_batches_and_the_future_change_nothing(seed, count):
    random = np.random.default_rng(seed)
    streams, config = scene(random)
    cuts = np.sort(START + random.integers(0, 7 * SECOND, count))
    whole, first = condition(streams, config)
    pieces, second = condition(streams, config, cuts)
    end = cuts[count // 2]
    early, _ = condition({r: m.take(m.arrival_ns < end) for r, m in streams.items()}, config)
    assert first.findings() == second.findings()
    for role in streams:
        assert_same(whole[role], pieces[role])
        assert_same(whole[role].take(whole[role].arrival_ns < end), early[role])
        assert first.dropped(role) == second.dropped(role)
        if role != "accelerometer":
            assert len(whole[role]) + first.dropped(role) == len(streams[role])
