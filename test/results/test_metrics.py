import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.tracks import circle

from inertial_nav.errors import InputError
from inertial_nav.results.metrics import Poses, compare, path_length


def test_a_known_offset_is_measured_between_samples():
    track, dense = circle(rate=100), circle(rate=300)
    turned = Rotation.from_euler("z", -2, degrees=True) * Rotation.from_quat(dense.quaternion)
    errors = compare(track, Poses(dense.stamp_ns, dense.position - [0.3, 0.4, 0], turned.as_quat()))
    figures = errors.summary()
    assert figures["horizontal_rms"] == pytest.approx(0.5, abs=1e-4)
    assert figures["vertical_rms"] == 0
    assert figures["heading_rms_deg"] == pytest.approx(2, abs=1e-4)
    assert figures["inclination_rms_deg"] == pytest.approx(0, abs=1e-4)
    assert figures["error_over_sigma"] == pytest.approx(np.sqrt(25 / 3), abs=1e-3)
    assert errors.attitude[:, 2] == pytest.approx(np.radians(2), abs=1e-5)


def test_the_sign_of_a_quaternion_is_no_error():
    track, dense = circle(rate=100), circle(rate=200)
    track.quaternion[::2] *= -1
    figures = compare(track, Poses(dense.stamp_ns, quaternion=dense.quaternion)).summary()
    assert figures["attitude_rms_deg"] < 1e-4
    assert "position_rms" not in figures


@pytest.mark.parametrize("parts", [(True, True), (True, False), (False, True)])
def test_alignment_removes_yaw_and_shift(parts):
    track = circle()
    turn = Rotation.from_euler("z", 3.0)
    position = turn.apply(track.position) + [5, 6, 7]
    quaternion = (turn * Rotation.from_quat(track.quaternion)).as_quat()
    kept = [
        part if keep else None for part, keep in zip((position, quaternion), parts, strict=True)
    ]
    figures = compare(track, Poses(track.stamp_ns, *kept), align=True).summary()
    assert figures.get("position_rms", 0) + figures.get("attitude_rms_deg", 0) < 1e-5


def test_dropouts_of_the_reference_and_unplaced_rows_are_left_out():
    track = circle()
    position = track.position.copy()
    position[500:510] = np.nan
    track.position[:100] = 0
    track.sigma[:100, :3] = 1000
    figures = compare(track, Poses(track.stamp_ns, position)).summary()
    assert (figures["samples"], figures["position_max"]) == (len(track) - 110, 0)


def test_a_reference_on_another_clock_is_refused():
    track = circle()
    with pytest.raises(InputError, match="recording's clock"):
        compare(track, Poses(track.stamp_ns + 10**15, track.position))


def test_path_length():
    assert path_length(circle(seconds=20)) == pytest.approx(40, rel=1e-3)
