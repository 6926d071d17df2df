import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.outings import drive, wave

from inertial_nav.calibration import accelerometer, magnetometer, noise
from inertial_nav.errors import InputError

G = 9.80665
SKEW = np.array([[1.08, 0.03, -0.02], [0.03, 0.95, 0.04], [-0.02, 0.04, 1.01]])
FACES = np.concatenate([np.eye(3), -np.eye(3)])
SLANTS = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [-1, 1, 0], [1, 0, -1], [0, -1, 1]]) / 2**0.5


def directions(count=3000):
    return Rotation.random(count, random_state=0).apply([0, 0, 1])


@pytest.mark.parametrize("unit", [1e-6, 1e-2, 1, 1e3])
def test_hard_and_soft_iron_in_any_unit_despite_strays_and_lingering(unit):
    random, iron = np.random.default_rng(0), np.array([200.0, -35, 80])
    true = 48 * np.concatenate([directions(), np.tile([0, 0.6, 0.8], (20_000, 1))])
    field = true @ SKEW + iron + random.normal(0, 0.2, true.shape)
    field[:30] += random.normal(0, 40, (30, 3))
    field[30], field[31], field[32] = np.nan, 0, 1e6
    values = magnetometer.calibrate(field * unit).values
    assert np.array(values["hard_iron"]) / unit == pytest.approx(iron, abs=0.1)
    restored = np.reshape(values["soft_iron"], (3, 3)) @ SKEW
    assert restored / restored[0, 0] == pytest.approx(np.eye(3), abs=0.003)


def test_remapped_axes_are_kept():
    swap = (0, 1, 0, 1, 0, 0, 0, 0, -1)
    assert magnetometer.calibrate(directions(), swap).values["soft_iron"] == pytest.approx(
        swap, abs=1e-3
    )


def test_half_a_sweep_in_a_changing_field_gives_hard_iron_only():
    half = directions()[directions()[:, 2] > -0.1]
    strength = np.random.default_rng(0).normal(50, 2, (len(half), 1))
    result = magnetometer.calibrate(half * strength + [10, 20, 30])
    assert result.values["hard_iron"] == pytest.approx([10, 20, 30], abs=1.5)
    assert result.values["soft_iron"] == np.eye(3).ravel().tolist()


@pytest.mark.parametrize("sweep", ["level", "cap", "rest", "constant"])
def test_a_poor_sweep_is_refused(sweep):
    random = np.random.default_rng(0)
    field = {
        "level": drive(rocking=0.05).compass().field("magnetic_field"),
        "cap": directions()[directions()[:, 2] > 0.7] + random.normal(0, 0.004, 3),
        "rest": random.normal([20, 0, -40], 0.3, (3000, 3)),
        "constant": np.ones((3000, 3)),
    }[sweep]
    with pytest.raises(InputError, match="every attitude"):
        magnetometer.calibrate(field)


def posed(ups, matrix, bias):
    """Three seconds in each pose, each a little askew, and one of handling between them."""
    random, gyro, force = np.random.default_rng(0), [], []
    for up in ups:
        up = Rotation.from_rotvec(random.normal(0, 0.05, 3)).apply(up)
        force += [np.tile(G * up, (300, 1)), G * up + np.cumsum(random.normal(0, 0.5, (100, 3)), 0)]
        gyro += [np.zeros((300, 3)), np.sin(np.arange(100)[:, None] / 32) * [1, -2, 1]]
    force = (np.concatenate(force) + bias) @ np.linalg.inv(matrix).T
    gyro = np.concatenate(gyro)
    return gyro + random.normal(0.02, 0.003, gyro.shape), force + random.normal(
        0, 0.03, force.shape
    )


@pytest.mark.parametrize("slanted", [False, True])
def test_an_accelerometer_from_still_poses(slanted):
    matrix, bias = SKEW if slanted else np.diag(np.diag(SKEW)), [0.2, -0.3, 0.5]
    gyro, force = posed([*FACES, *SLANTS[: 6 * slanted], FACES[0]], matrix, bias)
    values = accelerometer.calibrate(0.01, gyro, force, G).values
    assert values["accelerometer_matrix"] == pytest.approx(matrix.ravel(), abs=1e-3)
    assert values["accelerometer_bias"] == pytest.approx(bias, abs=0.01)


def test_too_few_or_too_similar_poses_are_refused():
    with pytest.raises(InputError, match="Found 4 different"):
        accelerometer.calibrate(0.01, *posed(FACES[:4], np.eye(3), 0), G)
    ring = [[np.cos(angle), np.sin(angle), 0] for angle in np.arange(0, 6, 0.6)]
    with pytest.raises(InputError, match="poor coverage"):
        accelerometer.calibrate(0.01, *posed(ring, np.eye(3), 0), G)


def resting(seconds, rate, white, walk, seed):
    random, shape = np.random.default_rng(seed), (seconds * rate, 3)
    steps = random.normal(0, walk / rate**0.5, shape)
    return random.normal(0, white * rate**0.5, shape) + np.cumsum(steps, axis=0)


def test_noise_densities_to_a_tenth():
    gyro, force = resting(7200, 50, 1.7e-4, 2e-5, 0), resting(7200, 50, 2e-3, 3e-4, 1)
    values = noise.calibrate(0.02, gyro, force + [0, 0, G]).values
    assert values["gyroscope_noise_density"] == pytest.approx(1.7e-4, rel=0.02)
    assert values["accelerometer_noise_density"] == pytest.approx(2e-3, rel=0.02)
    assert values["gyroscope_random_walk"] == pytest.approx(2e-5, rel=0.1)
    assert values["accelerometer_random_walk"] == pytest.approx(3e-4, rel=0.1)


def test_a_short_rest_bounds_the_walk_and_a_knock_is_cut_out():
    gyro, force = resting(100, 200, 1e-3, 1e-6, 0), resting(100, 200, 2e-2, 1e-5, 1) + [0, 0, G]
    gyro[2000:2100] += 1
    result = noise.calibrate(0.005, gyro, force)
    assert result.values["gyroscope_noise_density"] == pytest.approx(1e-3, rel=0.1)
    assert result.values["gyroscope_random_walk"] > 1e-6
    assert "upper bound" in result.notes[1]


def test_noise_is_not_measured_in_motion():
    imu = wave().imu()
    with pytest.raises(InputError, match="still for no more than"):
        noise.calibrate(0.01, imu.field("angular_velocity"), imu.field("linear_acceleration"))
