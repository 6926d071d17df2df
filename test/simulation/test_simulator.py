import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from inertial_nav.dynamics.records import TRUE_BASE
from inertial_nav.errors import InputError
from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.recordings.recording import gather
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load
from inertial_nav.settings.simulator import SimulatedImu
from inertial_nav.simulation.imu import ImuModel
from inertial_nav.simulation.simulator import Simulator

G = 9.80665
PERFECT_IMU = {
    f"simulator.imu.{sensor}_{figure}": 0
    for sensor in ("gyroscope", "accelerometer")
    for figure in ("noise_density", "random_walk", "bias_sigma")
} | {"simulator.imu.scale_sigma": 0}


def record(scenario, seconds, overrides=None, command=None, tick=0.25, start_ns=0):
    """Each topic's messages, and the simulator at the end."""
    simulator = Simulator(load([scenario], overrides))
    simulator.start(start_ns)
    if command is not None:
        simulator.command(command)
    ticks = [start_ns + round(t * SECOND) for t in np.arange(tick, seconds + 1e-9, tick)]
    batch = [messages for now_ns in ticks for messages in simulator.advance(now_ns)]
    return {messages.topic: messages for messages in gather(batch)}, simulator


@pytest.mark.parametrize("rate", [100.0, 1000.0])
def test_imu_noise_has_its_density_at_any_rate(rate):
    imu = SimulatedImu(rate=rate, accelerometer_random_walk=0.0, gyroscope_noise_density=0.0)
    model, zeros = ImuModel(imu, np.random.default_rng(0)), np.zeros((20_000, 3))
    gyro, accelerometer = model.measure(zeros, zeros)
    assert accelerometer.std(axis=0) == pytest.approx([2e-3 * rate**0.5] * 3, rel=0.03)
    assert np.diff(gyro, axis=0).std(axis=0) == pytest.approx([1e-5 / rate**0.5] * 3, rel=0.03)
    assert accelerometer.mean(axis=0) == pytest.approx(model.bias[3:], abs=2e-3)
    assert 1e-4 < np.abs(model.bias[:3]).max() < 0.02


def test_the_imu_feels_the_derivatives_of_the_pose_at_its_own_mount():
    mount = {"xyz": [0.3, -0.2, 0.1], "rpy": [0.4, -1.0, 2.0], "rate": 200}
    exact = {"position_sigma": 0, "orientation_sigma": 0, "latency": 0}
    overrides = PERFECT_IMU | {"simulator.imu": mount, "simulator.sensors.pose": mount | exact}
    topics, _ = record("hexarotor", 1.0, overrides, command=[5, 110, 3, 100, 20, -30])
    imu, pose = topics["imu/data_raw"].take(slice(61, -1)), topics["pose"].take(slice(60, None))
    rotation = Rotation.from_quat(pose.field("orientation"))

    acceleration = np.diff(pose.field("position"), 2, axis=0) * 200**2
    felt = rotation[1:-1].inv().apply(acceleration + (0, 0, G))
    rate = (rotation[:-2].inv() * rotation[2:]).as_rotvec() * 100
    assert np.abs(rate).max() > 1
    assert imu.field("linear_acceleration") == pytest.approx(felt, abs=1e-3)
    assert imu.field("angular_velocity") == pytest.approx(rate, abs=1e-3)


def test_aids_keep_their_rate_and_latency_however_time_is_cut():
    start_ns = 1_700_000_000 * SECOND
    coarse, _ = record("quadrotor", 2.0, tick=0.5)
    fine, _ = record("quadrotor", 2.0, tick=0.004, start_ns=start_ns)
    pose = coarse["pose"]
    assert len(pose) == 59
    assert set((pose.arrival_ns - pose.stamp_ns).tolist()) == {30_000_000}
    for topic, messages in coarse.items():
        assert (fine[topic].stamp_ns - start_ns).tolist() == messages.stamp_ns.tolist()
        assert fine[topic].values == pytest.approx(messages.values, abs=1e-12)


def test_fixes_field_and_air_pressure_are_those_of_the_place():
    exact = {"gnss.wander_sigma": 0, "gnss.position_sigma": 0, "barometer.bias_sigma": 0}
    overrides = {f"simulator.sensors.{key}": value for key, value in exact.items()}
    overrides |= {"simulator.xyz": [300, -400, 700], "simulator.rpy": [0, 0, math.pi / 2]}
    topics, _ = record("quadrotor_gnss", 2.0, overrides)
    antenna = LocalFrame(45.5, 7.0, 300.0).to_enu(topics["gps/fix"].field("geodetic")[0])
    field = topics["imu/mag"].field("magnetic_field").mean(axis=0)
    assert antenna == pytest.approx([300, -400.05, 700.1], abs=1e-3)
    assert field == pytest.approx([22e-6, 0, -42e-6], abs=3e-7)  # facing north
    assert topics["pressure"].field("fluid_pressure").mean() == pytest.approx(89874.6, abs=2)


def test_a_dvl_reads_in_its_own_frame_and_pressure_grows_with_depth():
    overrides = {"simulator.xyz": [0, 0, -10], "simulator.sensors.dvl.rpy": [0, 0, math.pi / 2]}
    topics, _ = record("torpedo", 2.0, overrides | {"simulator.velocity": [1, 0, 0]}, [50, 0, 0, 0])
    assert topics["dvl"].field("linear")[2:].mean(axis=0) == pytest.approx([0, -1, 0], abs=0.03)
    pressure = topics["pressure"].field("fluid_pressure").mean()
    assert pressure == pytest.approx(101325 + 1025 * G * 10, abs=400)


def test_odometry_knows_nothing_of_slip_or_of_unequal_wheels():
    topics, simulator = record("rover", 4.0, command=[10, 10])
    odometry, truth = topics["wheel/odometry"].take(slice(25, None)), simulator.truth()
    assert odometry.field("linear")[:, 0].mean() == pytest.approx(1.0, abs=0.005)
    assert odometry.field("angular")[:, 2].mean() == pytest.approx(0.0, abs=0.01)
    assert truth.body_velocity[0] == pytest.approx(1.005 - 0.037, abs=0.003)
    assert truth.angular_velocity[2] == pytest.approx(-0.03 / 0.5, abs=0.003)
    assert simulator.joints().position == pytest.approx([40, 40], abs=1.5)


def test_a_reaction_wheel_takes_the_momentum_that_the_satellite_gains():
    _, simulator = record("satellite", 1.0, {"vehicle.wheel_inertia": 0.1}, command=[2.0])
    rate = simulator.truth().angular_velocity[2]
    assert rate == pytest.approx(2 * 0.99)
    assert rate + 0.1 * (rate + simulator.joints().velocity[0]) == pytest.approx(0, abs=1e-6)


def test_commands_are_limited_and_bad_ones_change_nothing():
    _, simulator = record("satellite", 0.25, {"vehicle.lag": 0}, command=[1e6])
    for bad in ([1.0, 2.0], [math.nan], []):
        with pytest.raises(InputError, match="1 finite"):
            simulator.command(bad)
    simulator.advance(SECOND // 2)
    assert simulator.truth().angular_velocity[2] == pytest.approx(20 * 0.5)


def test_a_late_command_takes_effect_late():
    overrides = {"vehicle.lag": 0, "simulator.command_latency": [0.1, 0.1]}
    _, simulator = record("satellite", 0.25, overrides, command=[1.0])
    assert simulator.truth().angular_velocity[2] == pytest.approx(0.15)


def test_every_rotor_has_a_marker_at_its_place_and_along_its_axis():
    settings = load(["hexarotor"])
    discs = {shape.position: shape for shape in Simulator(settings).shapes()}
    for rotor in settings.vehicle.rotors.values():
        disc = discs[rotor.xyz]
        assert disc.frame == TRUE_BASE
        assert Rotation.from_quat(disc.quaternion).apply([0, 0, 1]) == pytest.approx(
            rotor.direction
        )


def with_fault(topic, **fault):
    """A topic's messages without and with a fault from 1 s to 2 s, and the rows in that time."""
    faults = {"simulator.faults.test": {"start": 1.0, "duration": 1.0, **fault}}
    clean, spoilt = (record("quadrotor_gnss", 3.0, each)[0][topic] for each in (None, faults))
    return clean, spoilt, (clean.stamp_ns >= SECOND) & (clean.stamp_ns < 2 * SECOND)


@pytest.mark.parametrize(("sensor", "topic"), [("imu", "imu/data_raw"), ("gnss", "gps/fix")])
def test_a_dropout_loses_its_messages_and_changes_no_other(sensor, topic):
    clean, spoilt, during = with_fault(topic, type="dropout", sensor=sensor)
    assert during.any()
    assert np.array_equal(spoilt.values, clean.values[~during])


@pytest.mark.parametrize("late_stamps", [False, True])
@pytest.mark.parametrize(("sensor", "topic"), [("imu", "imu/data_raw"), ("barometer", "pressure")])
def test_a_delay_holds_messages_back_in_order(sensor, topic, late_stamps):
    fault = {"type": "delay", "sensor": sensor, "delay": 0.3, "late_stamps": late_stamps}
    clean, spoilt, during = with_fault(topic, **fault)
    assert np.array_equal(spoilt.values, clean.values)
    assert set((spoilt.arrival_ns - clean.arrival_ns)[during].tolist()) == {300_000_000}
    assert np.array_equal(spoilt.stamp_ns - clean.stamp_ns, during * 300_000_000 * late_stamps)
    assert spoilt.arrival_ns[-1] == clean.arrival_ns[-1]


def test_a_jump_moves_the_fixes():
    clean, spoilt, during = with_fault("gps/fix", type="jump", sensor="gnss", offset=[15, -5, 2])
    frame = LocalFrame(45.5, 7.0, 300.0)
    moved = frame.to_enu(spoilt.field("geodetic")) - frame.to_enu(clean.field("geodetic"))
    assert moved == pytest.approx(np.outer(during, [15, -5, 2]), abs=1e-3)


def test_a_bias_step_offsets_the_imu():
    fault = {"type": "bias_step", "gyroscope": [0.1, 0, 0], "accelerometer": [0, 0.5, 0]}
    clean, spoilt, during = with_fault("imu/data_raw", **fault)
    for field, step in (("angular_velocity", [0.1, 0, 0]), ("linear_acceleration", [0, 0.5, 0])):
        assert spoilt.field(field) - clean.field(field) == pytest.approx(np.outer(during, step))


def test_a_magnetic_disturbance_is_a_field_in_the_world():
    fault = {"type": "magnetic_disturbance", "sensor": "magnetometer", "field": [30e-6, 0, 0]}
    clean, spoilt, during = with_fault("imu/mag", **fault)
    added = spoilt.field("magnetic_field") - clean.field("magnetic_field")
    east = [math.cos(2.0), -math.sin(2.0), 0]  # to a vehicle whose yaw is 2 rad
    assert added / 30e-6 == pytest.approx(np.outer(during, east), abs=1e-6)


def test_clipping_bounds_the_readings():
    clean, spoilt, during = with_fault("imu/data_raw", type="clipping", accelerometer=5.0)
    expected = np.where(during, 5.0, clean.field("linear_acceleration")[:, 2])
    assert np.array_equal(spoilt.field("linear_acceleration")[:, 2], expected)
    assert np.array_equal(spoilt.field("angular_velocity"), clean.field("angular_velocity"))


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"faults.f": {"type": "dropout", "sensor": "gps"}}, "Choose from: imu, pose"),
        ({"faults.f": {"type": "clipping", "sensor": "pose"}}, "Choose from: imu"),
        ({"faults.f": {"type": "magnetic_disturbance", "field": [1, 0, 0]}}, "Add one"),
        ({"sensors.wheels.type": "odometry"}, "needs wheels"),
        ({"sensors.pose.rate": 500}, "at most"),
        ({"sensors.pose.topic": "/imu/data_raw"}, "own topic"),
    ],
)
def test_an_impossible_sensor_or_fault_is_refused(overrides, reason):
    with pytest.raises(InputError, match=reason):
        Simulator(load(["quadrotor"], {"simulator": overrides}))


def test_a_vehicle_too_stiff_to_integrate_is_named():
    stiff = {"vehicle.mass": 1e-4, "vehicle.drag": [50, 50, 50]}
    with np.errstate(all="ignore"), pytest.raises(InputError, match="diverged"):
        record("hovercraft", 1.0, stiff, command=[1, 1, 1])
