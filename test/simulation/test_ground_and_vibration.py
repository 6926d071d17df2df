import numpy as np
import pytest

from inertial_nav.errors import InputError
from inertial_nav.geometry import quaternion
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import load
from inertial_nav.simulation.simulator import Simulator


def test_an_aircraft_stands_still_on_a_slope_and_square_to_it():
    simulator = Simulator(
        load(["quadrotor"], {"simulator": {"slope": [0.1, -0.2], "xyz": [3, 2, 1]}})
    )
    simulator.advance(5 * SECOND)
    normal = np.append(-np.tan([0.1, -0.2]), 1)
    up = quaternion.to_matrix(simulator.truth().quaternion)[:, 2]
    assert up == pytest.approx(normal / np.linalg.norm(normal), abs=1e-3)
    assert simulator.truth().position == pytest.approx([3, 2, 1], abs=1e-3)


@pytest.mark.parametrize("load_", [0.0, 0.64, 1.0])
def test_vibration_grows_as_thrust_and_its_pitch_as_the_root_of_that(load_):
    quiet = {"rate": 1000, "gyroscope_noise_density": 0}
    shaken = quiet | {"gyroscope_vibration": 0.1, "accelerometer_vibration": 2.0}
    readings = []
    for imu in (quiet, shaken):
        simulator = Simulator(load(["quadrotor"], {"simulator.imu": imu}))
        simulator.command([load_ * 9.80665 / 4] * 4)
        simulator.advance(SECOND)
        readings.append(next(m for m in simulator.advance(5 * SECOND) if m.kind == "Imu"))
    gyro, force = (
        readings[1].field(name) - readings[0].field(name)
        for name in ("angular_velocity", "linear_acceleration")
    )
    assert (gyro.std(), force.std()) == pytest.approx((0.1 * load_, 2.0 * load_), rel=0.15)
    if load_:
        power = np.abs(np.fft.rfft(gyro[:, 0])) ** 2
        mean = power @ np.fft.rfftfreq(len(gyro), 1e-3) / power.sum()
        assert mean == pytest.approx(1.5 * 85 * load_**0.5, rel=0.1)


def test_a_vehicle_with_no_rotors_cannot_vibrate():
    with pytest.raises(InputError, match="a rover has none"):
        Simulator(load(["rover"], {"simulator.imu.gyroscope_vibration": 0.1}))
