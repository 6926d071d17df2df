"""The promises of the `Estimator` itself: order, causality, frames, and any input at all."""

import json
import os
import subprocess
import sys
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.journeys import Journey, estimator_for, late, pieces, ramp, run, stamps, worst

from inertial_nav.compiled import is_compiled
from inertial_nav.errors import InputError
from inertial_nav.navigation import Track
from inertial_nav.settings.loader import build
from inertial_nav.settings.sensors import Gnss


def outing(duration=8):
    journey = Journey.rolling(
        duration, lambda t: 2 * ramp(t, 1, 3), lambda t: 0.3 * ramp(t, 3, 4), 2
    )
    sensors = journey.twist(), journey.fixes(), journey.compass(), journey.barometer()
    return journey, [journey.imu(), *sensors]


def test_how_arrivals_are_cut_into_batches_makes_no_difference():
    journey, batch = outing()
    batch[2] = late(batch[2], 0.15)
    whole, estimator = run(journey, "wheeled", *batch), estimator_for("wheeled", batch)
    edges = stamps(np.sort(journey.rng.uniform(0, 8, 600)))
    cut = Track.join([estimator.process(piece) for piece in pieces(batch, edges)])
    np.testing.assert_array_equal(cut.stamp_ns, whole.track.stamp_ns)
    np.testing.assert_allclose(cut.values, whole.track.values, atol=1e-9)
    assert estimator.health().keys() == whole.estimator.health().keys()
    assert estimator.health()["gnss"].fused == whole.estimator.health()["gnss"].fused


@pytest.mark.parametrize(("delay", "buffer"), [(0.2, 1.0), (2.0, 3.0)])
def test_late_data_gives_the_result_of_data_in_order(delay, buffer):
    journey, (imu, odom, fixes, *_) = outing(12)
    fixes = fixes.take(slice(1, 45))
    prompt, tardy = (
        run(journey, "wheeled", imu, odom, late(fixes, by), filter__buffer=buffer)
        for by in (0, delay)
    )
    np.testing.assert_allclose(tardy.track.values[-1], prompt.track.values[-1], atol=1e-7)
    assert tardy.estimator.health()["gnss"].fused == prompt.estimator.health()["gnss"].fused


def test_data_later_than_the_buffer_is_dropped_and_reported():
    journey, (imu, odom, fixes, *_) = outing()
    result = run(journey, "wheeled", imu, odom, late(fixes, 2.0))
    assert result.estimator.health()["gnss"].fused == 0
    assert result.estimator.health()["gnss"].dropped > 25
    assert any("filter.buffer" in finding.fix for finding in result.estimator.findings())


def test_odom_never_jumps_and_the_frames_chain():
    journey, (imu, odom, _, *_) = outing(14)
    batch = [imu, odom, journey.fixes(offset=lambda t: np.outer(t > 7, (30, 0, 0)))]
    estimator, seen = estimator_for("wheeled", batch), []
    for piece in pieces(batch, stamps(np.arange(0.2, 14, 0.02))):
        estimator.process(piece)
        seen.append(now := estimator.estimate())
        link = Rotation.from_quat(now.map_odom_quaternion)
        assert worst(link.apply(now.odom_position) + now.map_odom_position - now.position) < 1e-9
    assert worst(np.diff([now.position for now in seen], axis=0)) > 20
    assert worst(np.diff([now.odom_position for now in seen], axis=0)) < 2.2 * 0.02
    turns = Rotation.from_quat([now.odom_quaternion for now in seen])
    assert worst((turns[1:] * turns[:-1].inv()).as_rotvec()[:, 2]) < 0.01
    assert not seen[0].ready
    assert seen[-1].ready
    assert np.linalg.eigvalsh(seen[-1].pose_covariance).min() > 0


@pytest.mark.parametrize("in_odom", [False, True])
def test_set_pose(in_odom):
    journey = Journey.rolling(8, lambda t: ramp(t, 1, 2))
    batch = [journey.imu(), journey.twist(), journey.compass(), journey.barometer()]
    estimator = estimator_for("wheeled", batch, smooth=True)
    first, second = pieces(batch, [stamps(4.005)])
    rows = len(estimator.process(first))
    before, north = estimator.estimate(), Rotation.from_euler("z", 90, degrees=True).as_quat()
    estimator.set_pose((10, 20, 5), north, in_odom=in_odom)
    now = estimator.estimate()
    np.testing.assert_allclose(now.position, (10, 20, 5), atol=1e-9)
    np.testing.assert_allclose(
        now.odom_position, (10, 20, 5) if in_odom else before.odom_position, atol=1e-6
    )
    rows += len(estimator.process(second))
    np.testing.assert_allclose(estimator.estimate().position, (10, 24, 5), atol=0.2)
    assert not estimator.findings()
    assert len(estimator.smoothed()) == rows


def test_what_cannot_be_done_is_refused():
    estimator = estimator_for("handheld", [])
    assert estimator.estimate() is estimator.coast(0) is estimator.origin is None
    with pytest.raises(InputError, match="finite position"):
        estimator.set_pose((0, np.nan, 0), (0, 0, 0, 1))
    with pytest.raises(InputError, match="smooth=True"):
        estimator.smoothed()


def test_a_sensor_can_be_added_and_a_reset_forgets_the_rest():
    _, (imu, odom, fixes, *_) = outing()
    estimator = estimator_for("wheeled", [imu, odom])
    first, second = pieces([imu, odom, fixes], [stamps(2)])
    estimator.process(first)
    estimator.add_sensor("gnss", Gnss(topic="fix"))
    estimator.process(second)
    assert estimator.health()["gnss"].fused > 25
    estimator.reset()
    assert estimator.estimate() is None
    assert estimator.health()["gnss"].fused == 0


def test_coasting_goes_straight_on_and_grows_less_sure():
    journey = Journey.rolling(5, lambda t: 2 * ramp(t, 1, 2))
    estimator = run(journey, "wheeled", journey.imu(), journey.twist()).estimator
    now = estimator.estimate()
    later = estimator.coast(now.stamp_ns + 10**9)
    np.testing.assert_allclose(later.position - now.position, (2, 0, 0), atol=0.05)
    assert (later.pose_covariance.diagonal() > 4 * now.pose_covariance.diagonal()).all()


@pytest.mark.parametrize("lasted", [0.05, 0.5])
def test_coasting_through_a_turn_covers_the_turn_that_it_leaves_out(lasted):
    journey = Journey.rolling(5, lambda t: ramp(t, 1, 2), lambda t: 3 * ramp(t, 2, 3))
    estimator = run(journey, "wheeled", journey.imu(), journey.twist()).estimator
    later = estimator.coast(estimator.estimate().stamp_ns + round(lasted * 1e9))
    assert 0.5 < 3 * lasted / np.sqrt(later.pose_covariance[5, 5]) < 1.5


def test_every_update_is_told_once_and_what_was_learnt_loads_as_settings():
    journey, batch = outing()
    estimator = run(journey, "wheeled", *batch).estimator
    told = [estimator.take_innovations(), estimator.take_innovations(everything=True)]
    assert sum(part["gnss"].fused.sum() for part in told) == estimator.health()["gnss"].fused
    assert build(estimator.learnt()).sensors["odometry"].scale == pytest.approx(1, abs=0.02)


@pytest.mark.skipif(not is_compiled(), reason="needs numba, to have two forms to compare")
def test_the_kernels_agree_compiled_and_plain(tmp_path):
    script = (
        "import json, runpy, sys\n"
        "print(json.dumps(runpy.run_path(sys.argv[1])['everything']().tolist()))"
    )
    paths = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "INERTIAL_NAV_PLAIN": "1", "PYTHONPATH": paths}
    plain = subprocess.check_output(
        [sys.executable, "-c", script, __file__], env=environment, cwd=tmp_path
    )
    np.testing.assert_allclose(json.loads(plain), everything(), atol=1e-6)


def everything():
    journey, batch = outing(5)
    result = run(
        journey, "wheeled", *batch, smooth=True, imu__xyz=[0.1, 0, 0.1], imu__filter_lag=0.003
    )
    now = result.estimator.estimate()
    parts = result.track.values, result.smoothed().track.values, now.twist_covariance
    return np.concatenate([part.ravel() for part in parts])


WILD = st.sampled_from([0.0, -1.0, 1e-300, 1e-6, 30.0, 99.0, 2e3, 8e4, 1e7, 1e300, np.inf, np.nan])
JUMPS = st.sampled_from([-(10**12), -3 * 10**9, -(10**8), -1, 0, 10**7, 2 * 10**9, 10**11, 10**15])


@settings(max_examples=60)
@given(st.data(), st.sampled_from(["handheld", "wheeled", "aerial", "underwater", "foot"]))
def test_no_order_or_value_of_samples_breaks_it(data, preset):
    journey, batch = outing(3)
    batch += [journey.poses(), journey.twist("dvl"), journey.twist("fix_velocity")]
    batch = [batch[0], *(messages for messages in batch[1:] if data.draw(st.booleans()))]
    for _ in range(data.draw(st.integers(1, 8))):
        index = data.draw(st.integers(0, len(batch) - 1))
        messages = batch[index]
        first = data.draw(st.integers(0, len(messages) - 1))
        rows = slice(first, first + data.draw(st.sampled_from([1, 3, 1000])))
        if data.draw(st.booleans()):
            columns = np.flatnonzero(messages.values.any(axis=0)).tolist()
            messages.values[rows, data.draw(st.sampled_from([0, *columns]))] = data.draw(WILD)
        else:
            batch[index] = replace(messages, stamp_ns=messages.stamp_ns.copy())
            batch[index].stamp_ns[rows] += data.draw(JUMPS)
    result = run(journey, preset, *batch, smooth=True)
    assert np.isfinite(result.track.values).all()
    assert np.isfinite(result.smoothed().track.values).all()
    if now := result.estimator.estimate():
        assert all(np.isfinite(value).all() for value in astuple(now)[:-1])
    json.dumps(
        [result.estimator.learnt(), *map(vars, result.estimator.health().values())], allow_nan=False
    )
