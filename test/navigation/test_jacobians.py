"""Every Jacobian against a numerical derivative, with lever arms, mounts and errors all in play."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.journeys import HOME, G

from inertial_nav.geometry.geodesy import LocalFrame
from inertial_nav.navigation.aids.base import Context
from inertial_nav.navigation.aids.floor import Floor
from inertial_nav.navigation.aids.level import Level
from inertial_nav.navigation.aids.own_orientation import OwnAttitudes
from inertial_nav.navigation.aids.planar import Planar
from inertial_nav.navigation.aids.registry import sensor_aid
from inertial_nav.navigation.aids.side_slip import NoSideSlip
from inertial_nav.navigation.aids.stance import Stance
from inertial_nav.navigation.aids.standstill import Standstill
from inertial_nav.navigation.aids.velocity_prior import VelocityPrior
from inertial_nav.navigation.filter import imu_signal, startup
from inertial_nav.navigation.filter.state import (
    ATTITUDE,
    CORE,
    MOVING,
    YAW,
    State,
    corrected,
    difference,
)
from inertial_nav.navigation.filter.step import Step
from inertial_nav.navigation.filter.strapdown import FLAGS, NO_FORCE, NO_RATE
from inertial_nav.samples import Messages
from inertial_nav.settings import sensors
from inertial_nav.settings.estimator import EstimatorSettings, World

MOUNT = np.append((0.4, -0.3, 0.2), Rotation.from_rotvec((0.3, -0.5, 1.1)).as_quat())
ATTITUDE_NOW = Rotation.from_rotvec((0.2, -0.3, 2.0))
SENSOR_NOW = (ATTITUDE_NOW * Rotation.from_quat(MOUNT[3:])).as_quat()
SPAN = 0.02


class Bench:
    """One epoch of a steady turn, from a state in which nothing is zero."""

    def __init__(self, world=None):
        settings = EstimatorSettings(world=world or World())
        self.layout = startup.core_layout(settings, np.eye(3))
        self.context = Context(
            settings, self.layout, np.append(-MOUNT[:3], (0, 0, 0, 1, 0)), LocalFrame(*HOME)
        )
        self.imu = np.tile((0, 0.3, -0.2, 0.5, 1.0, -0.5, 9.5, 0), (5, 1))
        self.imu[:, 0] = 10 + np.linspace(0, SPAN, 5)

    def step(self, error=None):
        size = len(self.layout.initial)
        x = self.layout.initial + np.random.default_rng(1).normal(size=size) * 0.002
        x[:9] = (1, 2, 3, 2.0, -1.0, 0.3, 0, 0, 0)
        x[self.field] = (0.4, -0.8)[: len(self.field)]
        x, q = corrected(x, ATTITUDE_NOW.as_quat(), np.zeros(size) if error is None else error)
        state = State(x, q, np.eye(size), self.layout.first_noise(), G)
        return Step(state, self.layout, self.imu, np.zeros(imu_signal.WIDTH))

    field = []

    def derivative(self, function, h=1e-5):
        """Of `function(step)`, in the errors at the epoch's start."""
        errors = np.eye(len(self.layout.initial)) * h
        columns = [function(self.step(e)) - function(self.step(-e)) for e in errors]
        return np.column_stack(columns) / (2 * h)

    def transition(self):
        end = self.step().state
        return self.derivative(lambda step: difference(step.state.x, step.state.q, end.x, end.q))

    def check(self, measure, rows=slice(None), atol=0.01):
        residual, H, *_ = measure(self.step())
        numeric = -self.derivative(lambda step: measure(step).residual)
        analytic = H @ self.transition()
        assert np.abs(analytic[rows]).max() > 0.3
        np.testing.assert_allclose(analytic[rows], numeric[rows], atol=atol, rtol=0.01)


@pytest.mark.parametrize("lacking", [0, NO_RATE, NO_FORCE, NO_RATE | NO_FORCE])
def test_the_transition_is_the_derivative_of_the_prediction(lacking):
    bench = Bench()
    bench.imu[:, FLAGS] = lacking
    np.testing.assert_allclose(
        bench.step().F, bench.transition()[:MOVING] - np.eye(MOVING, CORE), atol=3e-4, rtol=0.01
    )


def test_a_correction_is_undone_by_the_difference():
    state, error = Bench().step().state, np.random.default_rng(0).normal(size=CORE)
    moved = corrected(state.x, state.q, error)
    np.testing.assert_allclose(difference(*moved, state.x, state.q), error, atol=1e-12)


TWIST = {"linear": (1.0, 0.5, 0.1), "angular": (0.1, 0.2, 0.6)}
CASES = {
    "magnetometer": (sensors.Magnetometer(), "MagneticField", {"magnetic_field": None}),
    "orientation": (sensors.Orientation(), "Imu", {"orientation": SENSOR_NOW}),
    "odometry": (sensors.Odometry(axes=("x", "y", "z", "yaw")), "Odometry", TWIST),
    "dvl": (sensors.BodyVelocity(axes=("x", "y", "z", "roll", "pitch", "yaw")), "Odometry", TWIST),
    "gnss": (sensors.Gnss(), "NavSatFix", {"geodetic": HOME}),
    "gnss_velocity": (sensors.GnssVelocity(), "TwistWithCovarianceStamped", TWIST),
    "pose": (sensors.Pose(), "PoseStamped", {"orientation": SENSOR_NOW}),
    "pressure": (sensors.Pressure(), "FluidPressure", {"fluid_pressure": 1e5}),
}


@pytest.mark.parametrize("name", [*CASES, "own_orientation"])
def test_each_sensor(name):
    bench, (settings, kind, fields) = Bench(), CASES[name.removeprefix("own_")]
    make = OwnAttitudes if name == "own_orientation" else sensor_aid
    aid = make("aid", bench.context, settings)
    aid.allocate(bench.layout)
    aid.mount = MOUNT
    if name == "magnetometer":  # its Jacobian holds where the reading is near the prediction
        bench.field = [aid.first + 1, aid.first + 2]
        fields = {"magnetic_field": Rotation.from_quat(SENSOR_NOW).inv().apply((0, 2e-5, -4e-5))}
    rows = aid.read(Messages.of("t", kind, [0, 0], **fields), np.array([10.004, 10.012]))
    for part in range(len(aid.measure(bench.step(), rows))):
        used = np.isfinite(aid.measure(bench.step(), rows)[part].variance)
        if used.any():
            bench.check(lambda step, part=part: aid.measure(step, rows)[part], used, atol=0.02)


@pytest.mark.parametrize("constraint", [NoSideSlip, Planar, Floor, Level])
def test_each_constraint(constraint):
    bench = Bench()
    bench.check(constraint(bench.context).measure, atol=0.03)


@pytest.mark.parametrize("constraint", [Standstill, Stance, VelocityPrior])
def test_the_constraints_of_staying_put(constraint):
    """They measure states directly, near zero, so their turning with the attitude is left out."""
    bench = Bench()
    aid, step = constraint(bench.context), bench.step()
    residual, H, *_ = aid.measure(step)
    error = np.random.default_rng(0).normal(size=CORE)
    error[ATTITUDE : ATTITUDE + 3] = 0
    step.state.x, _ = corrected(step.state.x, step.state.q, error)
    np.testing.assert_allclose(residual - aid.measure(step).residual, H @ error, atol=1e-12)
    assert np.linalg.matrix_rank(H) == len(residual)


def test_nothing_measured_in_the_robots_frame_depends_on_the_heading():
    bench = Bench()
    step = bench.step()
    _, _, J = step.locate(MOUNT, np.array([[10.005]]))
    assert np.abs(J[9:, YAW]).max() < 1e-12
    assert not step.F[3:, YAW].any()
