"""What the estimator publishes, live and in a replay's bag."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from inertial_nav.navigation import Estimate
from inertial_nav.recordings.published import Outputs
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, StaticTransform
from inertial_nav.settings.loader import load

UNTURNED = np.eye(4)[3]


def estimate(seconds=0.0, attitude=UNTURNED, speed=0.0, turn=0.0, acceleration=(0, 0, 0)):
    force = acceleration + Rotation.from_quat(attitude).inv().apply([0, 0, STANDARD_GRAVITY])
    pose = np.array([1.0, 2.0, 0.0]), attitude
    motion = np.array([speed, 0, 0]), np.array([0, 0, turn]), force
    rest = np.eye(6), np.eye(6), *pose, np.eye(6), np.zeros(3), UNTURNED
    return Estimate(round(seconds * SECOND), *pose, *motion, *rest, ready=True)


def link(parent, child, xyz=(0, 0, 0), quaternion=UNTURNED):
    return StaticTransform(parent, child, np.array(xyz, float), quaternion)


def matrix(translation, quaternion):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(quaternion).as_matrix(), translation
    return result


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("late", [False, True])
def test_tf_leads_through_the_root_to_the_pose_that_the_topics_give(planar, late):
    outputs = Outputs(load([], {"motion.planar": planar}))
    now = estimate(attitude=Rotation.from_euler("z", 1.0).as_quat())
    fixed = link("axle", "base_link", (1.5, 0, 0.3), Rotation.from_euler("z", 0.4).as_quat())
    if late:
        outputs.show(now)
    outputs.add_link(fixed)
    outputs.show(now)
    links = outputs.links()
    assert [(each.parent, each.child) for each in links] == [("map", "odom"), ("odom", "axle")]
    to_odom, to_root, to_base = (matrix(e.translation, e.quaternion) for e in (*links, fixed))
    in_odom, in_map = (
        matrix(each.field("position")[0], each.field("orientation")[0])
        for each in outputs.messages(None, ["odometry/filtered", "odometry/global"])
    )
    assert to_root @ to_base == pytest.approx(in_odom)
    assert to_odom @ in_odom == pytest.approx(in_map)
    assert in_odom[:3, 3] == pytest.approx([1, 2, 0 if late else 0.3])  # no jump, if it is late
    assert in_map[2, 3] == pytest.approx(0.3 if planar and not late else 0)


@pytest.mark.parametrize(("map_tf", "children"), [(None, []), (True, ["odom"])])
def test_a_static_parent_of_odom_is_yielded_to_unless_told(map_tf, children):
    outputs = Outputs(load([], {"output.map_tf": map_tf}))
    outputs.add_link(link("map", "odom"))
    outputs.show(estimate())
    assert [each.child for each in outputs.links()] == [*children, "base_link"]


@pytest.mark.parametrize("planar", [False, True])
def test_the_acceleration_in_a_bend_on_a_slope_has_no_gravity(planar):
    outputs, true = Outputs(load([], {"motion.planar": planar})), [0.5, 2.05 * 0.32, 0]
    slope = Rotation.from_euler("y", 0.2).as_quat()
    for seconds, speed, turn in ((0.0, 2.0, 0.3), (0.1, 2.05, 0.32)):
        now = estimate(seconds, slope, speed, turn, true)
        outputs.show(dataclasses.replace(now, quaternion=UNTURNED) if planar else now)
    (message,) = outputs.messages(None, ["accel/filtered"])
    assert message.field("linear")[0] == pytest.approx(true)
    assert message.field("angular")[0] == pytest.approx([0, 0, 0.2])
