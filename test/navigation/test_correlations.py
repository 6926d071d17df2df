"""The whole of a message's covariance is read, and not its diagonal alone."""

from dataclasses import replace

import numpy as np
import pytest
from support.journeys import Journey, ramp, rms, run, worst

from inertial_nav.navigation.aids import rows
from inertial_nav.navigation.filter.step import Measurement
from inertial_nav.settings.sensors import Pose

ALONG, ACROSS = np.array([1.0, 1.0, 0.0]) / 2**0.5, np.array([1.0, -1.0, 0.0]) / 2**0.5


def corridor(along, across):
    """The covariance of a position that is poorly known along a diagonal."""
    return along**2 * np.outer(ALONG, ALONG) + across**2 * (np.eye(3) - np.outer(ALONG, ALONG))


def diagonal_of(messages, name):
    cut = replace(messages, values=messages.values.copy())
    cut.field(name)[:] *= np.eye(round(cut.field(name).shape[1] ** 0.5)).ravel()
    return cut


@pytest.mark.parametrize("sensor", ["poses", "fixes"])
def test_a_position_is_followed_closely_across_a_corridor(sensor):
    journey = Journey(
        20, lambda t: (np.sin(t) * ramp(t, 1, 3), np.sin(0.7 * t) * ramp(t, 1, 3), 0), seed=1
    )
    imu = journey.imu(noise=(3e-4, 0.03))
    if sensor == "poses":
        aid, name, whole = journey.poses(), "pose_covariance", np.eye(6) * 0.005**2
        aid.field("position")[:] += journey.noise(0.5, aid, 1) * ALONG
        whole[:3, :3] = corridor(0.5, 0.005)
    else:
        aid = journey.fixes(10, 0.005, offset=lambda t: journey.noise(0.5, t, 1) * ALONG)
        name, whole = "position_covariance", corridor(0.5, 0.005)
    aid.field(name)[:] = whole.ravel()
    full, diagonal = (
        rms(run(journey, "aerial", imu, each).position_error(10) @ ACROSS[:, None])
        for each in (aid, diagonal_of(aid, name))
    )
    assert full < 0.03
    assert full < 0.4 * diagonal


def test_parts_that_are_gated_apart_hold_the_information_of_the_whole():
    rng = np.random.default_rng(0)
    root, H, residual = rng.normal(size=(6, 9)), rng.normal(size=(6, 4)), rng.normal(size=6)
    R = root @ root.T
    variance, used = R.diagonal().copy(), [0, 1, 3, 4, 5]
    correlation = R / np.sqrt(np.outer(variance, variance))
    variance[2] = np.inf
    information, pull = np.zeros((4, 4)), np.zeros(4)
    for part in rows.split(Measurement(residual, H, variance, correlation=correlation), 3):
        kept = np.isfinite(part.variance)
        sigma = np.sqrt(part.variance[kept])
        weight = np.linalg.inv(part.correlation[kept][:, kept] * np.outer(sigma, sigma))
        information += part.H[kept].T @ weight @ part.H[kept]
        pull += part.H[kept].T @ weight @ part.residual[kept]
    weight = np.linalg.inv(R[used][:, used])
    np.testing.assert_allclose(information, H[used].T @ weight @ H[used])
    np.testing.assert_allclose(pull, H[used].T @ weight @ residual[used])


@pytest.mark.parametrize("entry", [5.0, np.nan, np.inf, -1e300])
def test_a_matrix_that_is_no_covariance_is_read_by_its_diagonal(entry):
    covariance = np.eye(3)
    covariance[0, 1] = covariance[1, 0] = entry
    with np.errstate(all="ignore"):
        found = rows.correlations(Pose(), covariance.reshape(1, 9), np.ones((1, 3)))
    assert worst(found) == 0
