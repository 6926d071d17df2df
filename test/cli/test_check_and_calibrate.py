import json

import numpy as np
import pytest
from support.outings import changed, drive, faults, wave

from inertial_nav.checks.offline import check_recording
from inertial_nav.cli.main import main
from inertial_nav.geometry import euler
from inertial_nav.recordings import BagWriter, open_recording
from inertial_nav.settings.loader import load


def bag(folder, *blocks):
    with BagWriter(folder / "bag") as writer:
        writer.write(blocks)
    return folder / "bag"


def check(capsys, *words):
    status = main(["check", "--json", *map(str, words)])
    findings = json.loads(capsys.readouterr().out)["findings"]
    assert all(list(each) == ["code", "level", "topic", "message", "fix"] for each in findings)
    assert status == any(each["level"] == "error" for each in findings)
    return status, {each["code"] for each in findings}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    robot = drive(seconds=25)
    imu = changed(robot.imu(), "angular_velocity", 180 / np.pi)
    return bag(tmp_path_factory.mktemp("faulty"), imu, robot.wheels())


def test_the_written_file_stands_alone_and_checks_clean(faulty, tmp_path, capsys):
    mine = tmp_path / "mine.yaml"
    mine.write_text(original := "imu: {gyroscope_random_walk: 0.002}  # mine\n")
    status, codes = check(capsys, faulty, "-c", mine, "--write", mine)
    assert (status, "gyro_units" in codes) == (1, True)
    assert (tmp_path / "mine.yaml.bak").read_text() == original
    settings = load([mine])
    assert (settings.imu.gyroscope_random_walk, settings.motion.no_side_slip) == (0.002, True)
    assert check(capsys, faulty, "-c", mine) == (0, {"covariance_zero"})


def test_writing_never_loses_a_file(tmp_path, capsys):
    path, file = bag(tmp_path, drive(seconds=5).imu()), tmp_path / "robot.yaml"
    for text in ("first", "second", "first"):
        file.write_text(text)
        check(capsys, path, "--write", file)
    check(capsys, path, "--write", file)
    kept = {each.name: each.read_text() for each in tmp_path.glob("robot.yaml.*")}
    assert kept == {"robot.yaml.bak": "first", "robot.yaml.bak2": "second"}
    assert load([file]).imu.topic == "/imu"


@pytest.mark.parametrize("kept, status, words", [(20, 2, "gave a pose"), (300, 0, "too few")])
def test_a_replay_of_next_to_nothing_says_so(tmp_path, capsys, kept, status, words):
    imu = drive(seconds=10).imu()
    imu.field("linear_acceleration")[kept:] = 0
    command = ["replay", str(bag(tmp_path, imu)), "-o", str(tmp_path / "out"), "--no-report"]
    assert main(command) == status
    assert words in "".join(capsys.readouterr())


def test_the_text_has_evidence_and_cure(faulty, capsys):
    assert main(["check", str(faulty)]) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert text.startswith("ERROR gyro_units /imu The gyro is in deg/s: it turns 57 times as far")
    assert "Cure: Set `imu.gyroscope_units: deg/s`." in text


def test_unusable_input_is_status_2_and_costs_nothing(faulty, tmp_path, capsys):
    metadata = (faulty / "metadata.yaml").read_bytes()
    for words, cause in (
        (["check", tmp_path / "none"], "no recording"),
        (["check", faulty, "--write", faulty / "metadata.yaml"], "part of a recording"),
        (["check", faulty, "--write", tmp_path], "Cannot write"),
        (["calibrate", "mag", faulty, "-o", tmp_path / "a.yaml"], "no MagneticField"),
        (["calibrate", "accel", faulty, "-o", tmp_path / "a.yaml"], "still poses"),
    ):
        assert main(list(map(str, words))) == 2
        assert cause in capsys.readouterr().err
    assert (faulty / "metadata.yaml").read_bytes() == metadata
    assert not list(tmp_path.iterdir())


def test_a_calibration_mends_what_the_check_finds(tmp_path, capsys):
    hand = wave(seconds=60)
    compass = changed(hand.compass(), "magnetic_field", lambda m: m * [1.1, 1, 0.9] + 3e-5)
    path, file = bag(tmp_path, hand.imu(), compass), tmp_path / "mag.yaml"
    assert "hard_iron" in check(capsys, path)[1]
    assert main(["calibrate", "mag", str(path), "-o", str(file)]) == 0
    assert capsys.readouterr().out == file.read_text()
    assert "Coverage" in (tmp_path / "mag.html").read_text()
    assert load([file]).sensors["magnetometer"].hard_iron == pytest.approx([3e-5] * 3, abs=3e-7)
    assert "hard_iron" not in check(capsys, path, "-c", file)[1]


def test_an_accelerometer_alone_in_raw_counts(tmp_path):
    ups = np.repeat(np.concatenate([np.eye(3), -np.eye(3)]), 300, axis=0)
    counts = ups * [16000, 16384, 16700] + 300 + np.random.default_rng(0).normal(0, 50, ups.shape)
    table = np.column_stack([np.arange(len(ups)) / 100, counts])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="t,ax,ay,az", comments="")
    assert (
        main(["calibrate", "accel", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.yaml")]) == 0
    )
    imu = load([tmp_path / "a.yaml"]).imu
    force = counts @ np.reshape(imu.accelerometer_matrix, (3, 3)).T - imu.accelerometer_bias
    assert (force - 9.80665 * ups).reshape(6, -1, 3).mean(axis=1) == pytest.approx(0, abs=0.01)


def test_calibrate_tells_of_rows_that_it_could_not_read(tmp_path, capsys):
    rates = np.random.default_rng(0).normal(0, 0.01, (6000, 3))
    table = np.column_stack([np.arange(6000) / 100, rates])
    log = tmp_path / "g.csv"
    np.savetxt(log, table, delimiter=",", header="t,gx,gy,gz", footer="60.0,0.01", comments="")
    assert main(["calibrate", "noise", str(log)]) == 0
    assert "1 row(s) of g.csv are left out. Line 6002" in capsys.readouterr().err


def test_the_noise_of_a_gyro_alone(tmp_path):
    rates = np.random.default_rng(0).normal(0, 0.01, (6000, 3))
    table = np.column_stack([np.arange(6000) / 100, rates])
    np.savetxt(tmp_path / "g.csv", table, delimiter=",", header="t,gx,gy,gz", comments="")
    assert (
        main(["calibrate", "noise", str(tmp_path / "g.csv"), "-o", str(tmp_path / "g.yaml")]) == 0
    )
    assert load([tmp_path / "g.yaml"]).imu.gyroscope_noise_density == pytest.approx(1e-3, rel=0.1)
    assert "Allan deviation of the gyroscope" in (tmp_path / "g.html").read_text()


CART = {"topic_duplicate", "transform_missing", "orientation_contradicts_gyro", "sensor_delay"}
KNOWN = {
    "turtlebot3": {"covariance_zero", "magnetometer_zero", "accel_scale", "spike", "stamps_offset"},
    "cart_z_up": CART | {"topics_skipped"},
    "cart_z_down": CART | {"imu_mount"},
    "husky_ros1.bag": {"imu_mount", "transform_missing"},
    "euroc_layout": set(),
    "short_walk.csv": {"stamps_repeated", "preset_suggested"},
    "phone": {"accel_units", "accel_sign", "magnetometer_units", "hard_iron"},
    "at_rest": {"gyro_units", "accel_units", "gyro_bias", "topic_gaps", "accel_sign"},
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_known_faults_of_real_recordings(shared, name, tmp_path, capsys):
    path, file = shared / "recordings" / name, tmp_path / "mended.yaml"
    assert check(capsys, path, "--write", file)[1] >= KNOWN[name]
    if name != "at_rest":  # which is long
        settings = load([file])
        again = check_recording(open_recording(path, settings), settings, proved=False)
        assert "error" not in faults(again).values()
    if name == "husky_ros1.bag":
        true = euler.to_matrix(np.radians([90, 0, -90]))
        assert euler.to_matrix(load([file]).imu.rpy) == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize("name", ["broad_33", "car", "highway", "husky", "room_1", "walk"])
def test_sound_recordings_have_no_errors(shared, name):
    case = shared / "cases" / name
    preset = json.loads((case / "case.json").read_text())["preset"]
    diagnosis = check_recording(open_recording(case / "bag"), load([preset]), proved=False)
    assert "error" not in faults(diagnosis).values()


def test_real_calibrations(shared, tmp_path):
    def calibrated(what, name):
        file = tmp_path / f"{name}.yaml"
        assert main(["calibrate", what, str(shared / "recordings" / name), "-o", str(file)]) == 0
        return load([file])

    sweep = calibrated("mag", "mag_sweep").sensors["magnetometer"]
    raw = np.loadtxt(shared / "recordings/mag_sweep/mag.csv", delimiter=",", skiprows=1)[:, 1:]
    strength = np.linalg.norm((raw - sweep.hard_iron) @ np.reshape(sweep.soft_iron, (3, 3)), axis=1)
    assert strength.std() / strength.mean() < 0.006
    phone = calibrated("mag", "phone").sensors["magnetometer"]
    assert phone.hard_iron == pytest.approx([218, 64, -539], abs=2)
    imu = calibrated("noise", "at_rest").imu
    assert imu.gyroscope_units == "deg/s"
    assert np.degrees(imu.gyroscope_bias) == pytest.approx([4.54, 0.05, 1.12], abs=0.01)
