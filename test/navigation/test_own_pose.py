"""An odometry's twist that its own pose belies."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.journeys import Journey, during, ramp, run, seconds, stamps, without, worst
from support.raw_streams import codes, condition

CODE = "twist_contradicts_pose"
WHEELS = {"imu.topic": "imu", "sensors.odometry.topic": "odom"}


def shunting(heading=0.4):
    """Forwards round a bend, and then backwards round another."""

    def speed(t):
        return 0.8 * ramp(t, 2, 4) - 1.4 * ramp(t, 10, 13) + 0.6 * ramp(t, 18, 20)

    def turning(t):
        return 0.4 * (ramp(t, 5, 6) - ramp(t, 8, 9)) - 0.3 * (ramp(t, 14, 15) - ramp(t, 17, 18))

    return Journey.rolling(22, speed, turning, heading)


def odometry(journey, fault="", rate=20, noise=0.0):
    wheels = journey.twist(rate=rate)
    t, linear = seconds(wheels), wheels.field("linear")
    wheels.field("position")[:] = journey.position(t) + journey.noise(noise, t)
    wheels.field("orientation")[:] = journey.attitude(t).as_quat()
    if fault in ("empty", "no turn rate"):
        wheels.field("angular")[:] = 0
    if fault == "empty":
        linear[:] = wheels.field("twist_covariance")[:] = 0
    elif fault == "not a number":
        linear[:] = wheels.field("angular")[:] = np.nan
    elif fault == "unsigned":
        linear[:] = np.abs(linear)
    elif fault == "in the world":
        linear[:] = journey.attitude(t).apply(linear)
    return wheels


def conditioned(journey, wheels, cuts=()):
    out, conditioner = condition({"imu": journey.imu(), "odometry": wheels}, WHEELS, cuts)
    return out["odometry"], conditioner


FAULTS = {
    "empty": "velocity is empty",
    "not a number": "velocity is empty",
    "no turn rate": "turn rate is empty",
    "unsigned": "gives the sign",
    "in the world": "world's frame",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_track_is_right_and_the_fault_is_named(fault):
    journey = shunting(heading=0.0)
    result = run(journey, "wheeled", journey.imu(), odometry(journey, fault))
    assert worst(result.position_error()[:, :2]) < 0.25
    (finding,) = [each for each in result.estimator.findings() if each.level != "info"]
    assert finding.code == CODE and FAULTS[fault] in finding.message


@pytest.mark.parametrize("heading", [0.4, 2.0, np.pi])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_twist_is_the_true_one_however_the_messages_are_cut(fault, heading):
    journey = shunting(heading)
    wheels = odometry(journey, fault)
    whole, _ = conditioned(journey, wheels)
    for cuts in (wheels.arrival_ns, stamps(np.arange(0, 22, 0.73))):
        cut, _ = conditioned(journey, wheels, cuts)
        assert_array_equal(cut.values, whole.values)
        assert_array_equal(cut.stamp_ns, whole.stamp_ns)
    late = whole.take(during(whole, 13, 22))
    t = seconds(late)
    assert worst(late.field("linear") - journey.attitude(t).inv().apply(journey.velocity(t))) < 0.05
    # Beside a velocity that keeps its stamp, the pose's turning is that of the last 0.1 s.
    lag = 0.05 * (fault == "no turn rate")
    assert worst(late.field("angular") - journey.rate(t - lag)) < 0.01


def start_again(wheels, when):
    rows = during(wheels, when, np.inf)
    wheels.field("position")[rows] -= wheels.field("position")[rows][0]


def spoil(wheels, how):
    position, orientation = wheels.field("position"), wheels.field("orientation")
    if how == "all zeros":
        position[:] = orientation[:] = 0
    elif how == "not a number":
        position[:] = np.nan
    elif how == "no orientation":
        orientation[:] = (0, 0, 0, 1)
    elif how == "stuck":
        position[:], orientation[:] = position[100], orientation[100]
    elif how == "lagging":
        position[10:], orientation[10:] = position[:-10].copy(), orientation[:-10].copy()
    elif how == "jumping":
        for when in (0.5, 1.5, 7, 16):
            position[during(wheels, when, np.inf)] -= (3, 1, 0)
    elif how == "reset":
        start_again(wheels, 7)


@pytest.mark.parametrize("heading", [0.0, 0.4, np.pi])
@pytest.mark.parametrize(
    "pose",
    "sound,all zeros,not a number,no orientation,stuck,lagging,jumping,reset".split(","),  # noqa: SIM905
)
def test_a_sound_twist_is_not_touched_whatever_the_pose(pose, heading):
    journey = shunting(heading)
    spoil(wheels := odometry(journey), pose)
    out, conditioner = conditioned(journey, wheels)
    assert CODE not in codes(conditioner)
    assert_array_equal(out.stamp_ns, wheels.stamp_ns)
    assert_array_equal(out.values[:, 7:], wheels.values[:, 7:])


@pytest.mark.parametrize("heading", [2.5, 2.9, np.pi])
def test_a_speed_of_the_wrong_sign_is_not_taken_for_a_velocity_in_the_world(heading):
    journey = shunting(heading)
    wheels = odometry(journey)
    wheels.field("linear")[:] = [0, 1e-6, 0] - wheels.field("linear")
    out, conditioner = conditioned(journey, wheels)
    assert CODE not in codes(conditioner)
    assert_array_equal(out.values[:, 7:], wheels.values[:, 7:])


@pytest.mark.parametrize(("rate", "noise"), [(5, 0.0), (10, 0.005), (100, 0.002)])
def test_a_pose_that_stands_in_may_be_noisy_and_start_again(rate, noise):
    journey = shunting(heading=0.0)
    start_again(wheels := odometry(journey, "empty", rate, noise), 9)
    result = run(journey, "wheeled", journey.imu(), wheels)
    assert worst(result.position_error()[:, :2]) < 0.25


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_zeros_do_not_pass_for_rest_on_a_robot_that_is_already_cruising(rate):
    journey = Journey.rolling(10, lambda t: 0.5 + 0 * t)
    result = run(journey, "wheeled", journey.imu(), odometry(journey, "empty", rate))
    assert result.codes() == {CODE}
    # It may cost what sound wheels would, if they were silent until the twist has been judged.
    late = run(journey, "wheeled", journey.imu(), without(odometry(journey, "", rate), 0, 0.8))
    assert worst(result.position_error()[:, :2]) < worst(late.position_error()[:, :2])


def test_a_twist_that_comes_alive_is_believed_and_the_finding_ends():
    journey = shunting()
    sound, empty = odometry(journey), odometry(journey, "empty")
    early = during(sound, 0, 7)
    wheels = replace(sound, values=np.where(early[:, None], empty.values, sound.values))
    out, conditioner = conditioned(journey, wheels)
    assert_array_equal(out.values[-(~early).sum() :, 7:], sound.values[~early, 7:])
    assert CODE in codes(conditioner) and not conditioner.take_current_findings()


def test_a_turn_rate_that_is_not_fused_is_not_missed():
    journey = shunting()
    streams = {"imu": journey.imu(), "dvl": odometry(journey, "no turn rate")}
    settings = {"sensors.dvl": {"type": "body_velocity", "topic": "odom"}}
    assert not codes(condition(streams, settings)[1])
