from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.mechanisms import run, scenario

from inertial_nav.dynamics.records import TRUE_BASE, Joints
from inertial_nav.errors import InputError
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.mechanisms import make_controller, make_estimator, make_simulator
from inertial_nav.samples import SECOND

UPRIGHT = Joints(0, ("cart", "pole"), np.zeros(2), np.zeros(2))


@pytest.fixture(scope="module")
def caught():
    return run("cart_pole", 0, {"simulator.duration": 1.0})


def test_the_estimate_does_not_depend_on_the_order_of_topics(caught):
    settings, log = caught
    whole, single = make_estimator(settings), make_estimator(settings)
    assert whole.estimate() is None
    whole.process(sorted(log.messages, key=lambda messages: messages.topic))
    for first in range(0, len(log.messages), 6):
        two_samples = log.messages[first : first + 6]
        for messages in sorted(two_samples, key=lambda m: m.topic, reverse=True):
            single.process([messages])
    for estimator in (whole, single):
        assert_array_equal(estimator.estimate().position, log.estimated_joints[-1].position)


@pytest.mark.parametrize("topic", ["imu/data_raw", "drive/force", "wheel/odometry"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_unusable_readings_are_left_out(caught, topic, value):
    settings, log = caught
    estimator = make_estimator(settings)
    for messages in log.messages:
        spoilt = messages.topic == topic and 0.4 < messages.stamp_ns[0] / SECOND < 0.5
        values = np.full_like(messages.values, value) if spoilt else messages.values
        estimator.process([replace(messages, values=values)])
    assert_allclose(estimator.estimate().position, log.joints[-1].position, atol=0.005)


def test_the_filter_starts_again_when_time_jumps_back(caught):
    settings, log = caught
    estimator = make_estimator(settings)
    estimator.process([replace(m, stamp_ns=m.stamp_ns + 100 * SECOND) for m in log.messages[:31]])
    for messages in log.messages:
        estimator.process([messages])
    assert_array_equal(estimator.estimate().position, log.estimated_joints[-1].position)


@pytest.mark.parametrize(
    "name, frame, place",
    [
        ("cart_pole", "imu_link", lambda x, a: [x + np.sin(a), 0, 0.15 + np.cos(a)]),
        ("pendulum", "bob", lambda a: [5 * np.sin(a), 0, 5.5 - 5 * np.cos(a)]),
        ("ball_and_beam", "ball", lambda r, a: [r * np.cos(a), 0, 0.4 - r * np.sin(a)]),
    ],
)
def test_links_and_markers_form_one_tree(name, frame, place):
    settings = scenario(name)
    simulator, estimator, tree = make_simulator(settings), make_estimator(settings), FrameTree()
    messages = simulator.advance(SECOND // 2)
    estimator.process(messages)
    tree.add("map", TRUE_BASE, simulator.truth().position, simulator.truth().quaternion)
    for link in simulator.transforms() + estimator.transforms():
        assert tree.add(link.parent, link.child, link.translation, link.quaternion)
    true = tree.lookup("map", f"{TRUE_BASE}_{frame}")[0]
    assert_allclose(true, place(*simulator.joints().position), atol=1e-12)
    assert_allclose(tree.lookup("map", frame)[0], place(*estimator.estimate().position), atol=1e-12)
    frames = [shape.frame for shape in simulator.shapes() + make_controller(settings).shapes()]
    assert all(tree.lookup("map", each) for each in frames + [m.frame_id for m in messages])
    assert simulator.topics == estimator.topics == {m.topic: m.kind for m in messages}


def test_a_goal_moves_the_set_point_and_a_far_one_is_approached_gently():
    controller = make_controller(scenario("cart_pole"))
    assert controller.update(None, 0) is None
    assert controller.update(UPRIGHT, 0).actuators == [0]
    forces = []
    for x in (0.5, 100, 1000):
        controller.set_goal([x, 0, 0], [0, 0, 0, 1])
        forces.append(controller.update(UPRIGHT, 0).actuators[0])
    assert -120 < forces[2] == forces[1] < forces[0] < 0  # it backs away, to tip the pole forward
    with pytest.raises(InputError, match="finite"):
        controller.set_goal([np.nan, 0, 0], [0, 0, 0, 1])


@pytest.mark.parametrize(
    "estimate, now_ns, code",
    [
        (None, 0, "estimate_not_ready"),
        (UPRIGHT, SECOND, "estimate_stale"),
        (replace(UPRIGHT, position=np.array([0, np.nan])), 0, "estimate_not_finite"),
        (replace(UPRIGHT, velocity=np.empty(0)), 0, "estimate_not_finite"),
    ],
)
def test_an_unusable_estimate_gives_the_safe_output(estimate, now_ns, code):
    controller = make_controller(scenario("cart_pole"))
    assert controller.update(replace(UPRIGHT, position=np.array([0, 1.0])), 0).saturated
    command = controller.update(estimate, now_ns)
    assert (command.status, command.fault.code, command.actuators[0]) == ("safe", code, 0)


@pytest.mark.parametrize(
    "name, changes, message",
    [
        ("ball_and_beam", {"mechanism.set_point": 0.6}, "within ±0.5 m"),
        ("ball_and_beam", {"mechanism.start_position": 0.6}, "beyond the stops"),
        ("cart_pole", {"simulator.imu.xyz": [0, 0, 1]}, "sensors are fixed"),
        ("cart_pole", {"controller.safe_output": [0, 0]}, "safe_output"),
        ("cart_pole", {"mechanism.cart_friction": 1e5, "mechanism.control": False}, "diverged"),
    ],
)
def test_unusable_settings_are_named(name, changes, message):
    with pytest.raises(InputError, match=message):
        run(name, 0, changes)


@pytest.mark.parametrize("actuators", [[], [1, 2], [np.nan]])
def test_an_unusable_command_is_refused(actuators):
    with pytest.raises(InputError, match="finite number"):
        make_simulator(scenario("cart_pole")).command(actuators)
