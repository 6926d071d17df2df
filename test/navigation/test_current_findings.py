"""A finding holds while its cause does, and is on record for good."""

from dataclasses import replace

import numpy as np
import pytest
from support.journeys import Journey, during, estimator_for, pieces, ramp, stamps, without

from inertial_nav.samples import SECOND, StaticTransform

JOURNEY = Journey.rolling(24, lambda t: 0.6 * ramp(t, 1, 3))


def seconds_of(code, *batch, link=None):
    """The whole seconds at whose end the finding holds. It must be on record at the last."""
    estimator, held = estimator_for("wheeled", batch), []
    for second, piece in enumerate(pieces(batch, stamps(np.arange(1, 24))), 1):
        links = [link] if link and link.arrival_ns == stamps(second - 1) else []
        estimator.process([*links, *piece])
        held += [second for each in estimator.take_current_findings() if each.code == code]
    assert code in {each.code for each in estimator.findings()}
    return held


def test_a_missing_transform_holds_until_it_arrives():
    wheels = replace(JOURNEY.twist(), child_frame_id="axle")
    link = StaticTransform("base_link", "axle", np.zeros(3), np.eye(4)[3], int(stamps(9)))
    assert seconds_of("transform_missing", JOURNEY.imu(), wheels, link=link) == [*range(3, 10)]


def test_a_gap_is_told_each_time():
    imu = without(without(JOURNEY.imu(), 5.2, 5.6), 15.2, 15.6)
    assert seconds_of("imu_gap", imu, JOURNEY.twist()) == [6, 16]


def test_wheels_slip_until_they_grip():
    wheels = JOURNEY.twist()
    wheels.field("linear")[during(wheels, 8, 10.5) | during(wheels, 18, 18.9), 0] += 1.0
    held = seconds_of("wheel_slip", JOURNEY.imu(), wheels, JOURNEY.fixes())
    assert held == [9, 10, 11, 19]


def test_a_conversion_holds_while_it_is_made():
    imu = JOURNEY.imu()
    imu.field("linear_acceleration")[during(imu, 0, 8)] /= 9.80665
    estimator = estimator_for("wheeled", [imu])
    first, second, third = pieces([imu], stamps([4, 8]))
    for piece, holds in ((first, True), (second, True), (third, False)):
        estimator.process(piece)
        assert ("accel_units" in {each.code for each in estimator.take_current_findings()}) == holds


@pytest.mark.parametrize("code", ["stamps_frozen", "stamps_offset"])
def test_stamps_that_are_put_right(code):
    imu = JOURNEY.imu()
    if code == "stamps_frozen":
        imu = replace(imu, stamp_ns=np.where(during(imu, 2, 6.5), stamps(2), imu.stamp_ns))
    else:
        imu = replace(imu, stamp_ns=imu.stamp_ns - 100 * SECOND * during(imu, 0, 6.5))
    assert seconds_of(code, imu) == [*range(3 if code == "stamps_frozen" else 1, 7)]
