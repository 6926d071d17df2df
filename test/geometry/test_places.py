import numpy as np
import pytest
from numpy.testing import assert_allclose

from inertial_nav.errors import InputError
from inertial_nav.geometry import euler, so3
from inertial_nav.geometry.alignment import align
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.geometry.geodesy import LocalFrame, gravity

STILL = [0, 0, 0, 1]
LEFT = euler.to_quaternion([0, 0, np.pi / 2])


def test_a_thousandth_of_a_degree_at_the_equator():
    enu = LocalFrame(0, 0, 0).to_enu([[0, 0.001, 0], [0.001, 0, 0], [0, 0, 5]])
    assert_allclose(enu, np.diag([111.319, 110.574, 5]), atol=2e-3)


@pytest.mark.parametrize("origin", [(48.4, -4.5, 60), (-33.9, 179.9999, 0), (89.99, 20, 3000)])
@pytest.mark.parametrize("shape", [(3,), (0, 3), (1, 3), (2, 4, 3)])
def test_geodetic_round_trip(origin, shape):
    frame = LocalFrame(*origin)
    enu = np.random.default_rng(0).normal(0, 3000, shape)
    back = frame.to_enu(frame.to_geodetic(enu))
    assert back.shape == shape
    assert_allclose(back, enu, atol=1e-4)


def test_gravity_at_the_equator_the_pole_and_aloft():
    assert gravity(0, 0) == pytest.approx(9.7803253, abs=1e-7)
    assert gravity(-90, 0) == pytest.approx(9.8321849, abs=1e-7)
    assert gravity(45, 0) - gravity(45, 1000) == pytest.approx(3.086e-3, abs=3e-6)


def test_lookup_crosses_branches_in_both_directions():
    tree = FrameTree()
    tree.add("/base", "mast", [1, 0, 0], LEFT)
    tree.add("mast", "/gps", [2, 0, 1], STILL)
    tree.add("base", "imu", [0, 1, 0], [0, 0, 0, 2])
    translation, q = tree.lookup("imu", "gps")
    assert_allclose(translation, [1, 1, 1])
    assert_allclose(q, LEFT)
    translation, q = tree.lookup("/gps", "imu")
    assert_allclose(translation, [-1, 1, -1])
    assert_allclose(q, LEFT * [-1, -1, -1, 1])
    assert tree.lookup("base", "camera") is None
    assert_allclose(tree.lookup("camera", "/camera")[1], STILL)


def test_the_latest_link_wins():
    tree = FrameTree()
    tree.add("a", "imu", [1, 0, 0], STILL)
    tree.add("b", "imu", [2, 0, 0], STILL)
    assert tree.lookup("a", "imu") is None
    assert tree.lookup("b", "imu")[0][0] == 2


@pytest.mark.parametrize(
    "link",
    [
        ("imu", "base", [0, 0, 0], STILL),
        ("imu", "imu", [0, 0, 0], STILL),
        ("", "imu", [0, 0, 0], STILL),
        ("base", "imu", [np.nan, 0, 0], STILL),
        ("base", "imu", [0, 0, 0], [0, 0, 0, 0]),
        ("base", "imu", [0, 0, 0], [0, 0, np.nan, 1]),
    ],
)
def test_unusable_links_change_nothing(link):
    tree = FrameTree()
    assert tree.add("base", "imu", [1, 2, 3], STILL)
    assert not tree.add(*link)
    assert_allclose(tree.lookup("base", "imu")[0], [1, 2, 3])


@pytest.mark.parametrize("size, turn", [(2, [0, 0, 3.0]), (3, [1.0, -2, 0.5])])
def test_alignment_recovers_a_motion_and_ignores_weightless_points(size, turn):
    source = np.random.default_rng(1).normal(size=(8, size))
    R, t = so3.exp(np.array(turn))[:size, :size], np.arange(size) + 1.0
    target = source @ R.T + t
    target[0] += 50
    found = align(source, target, [0] + [1] * 7)
    assert_allclose(found[0], R, atol=1e-12)
    assert_allclose(found[1], t, atol=1e-12)


def test_alignment_neither_mirrors_nor_tilts_when_told_not_to():
    source = np.random.default_rng(2).normal(size=(20, 3))
    assert np.linalg.det(align(source, source * [1, -1, 1])[0]) == pytest.approx(1)
    R, _ = align(source, source @ euler.to_matrix([0.05, 0, 1]).T, yaw_only=True)
    assert_allclose(R[2], [0, 0, 1])
    assert euler.from_matrix(R)[2] == pytest.approx(1, abs=0.02)


def test_alignment_refuses_unmatched_sets():
    with pytest.raises(InputError, match=r"\(3, 2\) and \(4, 2\)"):
        align(np.ones((3, 2)), np.ones((4, 2)))
