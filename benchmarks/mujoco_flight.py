"""A hexacopter in MuJoCo: armed on the ground, round a square, and landed.

    python benchmarks/mujoco_flight.py [CASE...] [--seeds N]

MuJoCo gives the body, its air, its skids on the ground, the motors' lag and the ideal IMU. The
controller has its default gains, sees only the estimate, and is told of nothing that a case
changes. Exits 1 if a flight does not end on its skids with the rotors off.
"""

import argparse
import collections
import dataclasses
import math
import sys

import mujoco
import numpy as np
from _markdown import head, row

from inertial_nav.control import Controller
from inertial_nav.geometry import quaternion
from inertial_nav.navigation import Estimator
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages
from inertial_nav.settings.loader import load
from inertial_nav.settings.simulator import SimulatedImu
from inertial_nav.simulation.imu import ImuModel
from inertial_nav.simulation.vibration import Vibration

MASS, INERTIA, MOTOR_LAG = 2.2, [0.035, 0.035, 0.065], 0.04
ARM, MOST_THRUST, TORQUE_RATIO, LEG = 0.275, 9.0, 0.015, 0.15
HUBS = [
    (ARM * math.cos(angle), ARM * math.sin(angle), 0.0) for angle in np.radians(range(30, 390, 60))
]
SQUARE = [0, 0, 2, 4, 0, 2, 4, 4, 3, 0, 4, 3, 0, 0, 2]
#: Physics steps in each IMU sample, and samples in each control step, and those for each pose.
STEP, STEPS, SAMPLES, TICKS = 0.00125, 2, 4, 4
ARMED_AT, LONGEST = 2.0, 45.0


@dataclasses.dataclass(frozen=True)
class Case:
    payload: float = 0.0  #: kg, slung below and ahead of the centre
    thrust: float = 1.0  #: what the motors give, over what they are told
    wind: float = 0.0  #: m/s
    slope: float = 0.0  #: degrees
    delay: float = 0.0  #: of each command, s
    vibration: float = 0.0  #: m/s² RMS, with a thirtieth as many rad/s
    pose_ends: float = math.inf  #: s


CASES = {
    "calm": Case(),
    "payload": Case(payload=1.2),
    "weak_battery": Case(thrust=0.6),
    "wind": Case(wind=6.0),
    "slope": Case(slope=8.0),
    "late_commands": Case(delay=0.08),
    "vibration": Case(vibration=3.0),
    "pose_lost": Case(pose_ends=9.0),
}


def world(case):
    """The model, built with MuJoCo's own interface. Its drag comes from the bodies' inertia."""
    spec = mujoco.MjSpec()
    spec.option.timestep, spec.option.density = STEP, 1.2
    spec.option.gravity, spec.option.wind = (0, 0, -STANDARD_GRAVITY), (0, case.wind, 0)
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10
    half, shapes = math.radians(case.slope) / 2, mujoco.mjtGeom
    lean = (math.cos(half), 0, math.sin(half), 0)
    spec.worldbody.add_geom(type=shapes.mjGEOM_PLANE, size=(0, 0, 1), quat=lean)
    frame = spec.worldbody.add_body(pos=(0, 0, LEG + 0.02), quat=lean, mass=MASS, inertia=INERTIA)
    frame.explicitinertial, frame.ipos = True, (0, 0, 0)
    frame.add_freejoint()
    for side in (-0.16, 0.16):
        ends = (-0.18, side, -LEG, 0.18, side, -LEG)
        frame.add_geom(type=shapes.mjGEOM_CAPSULE, size=(0.008, 0, 0), fromto=ends)
    if case.payload:
        frame.add_body(pos=(0.03, 0, -0.07)).add_geom(size=(0.05, 0, 0), mass=case.payload)
    for number, hub in enumerate(HUBS):
        frame.add_site(name=f"hub_{number}", pos=hub)
        motor = spec.add_actuator(target=f"hub_{number}", trntype=mujoco.mjtTrn.mjTRN_SITE)
        motor.gear = case.thrust * np.array([0, 0, 1, 0, 0, TORQUE_RATIO * (-1) ** number])
        motor.dyntype, motor.dynprm[0] = mujoco.mjtDyn.mjDYN_FILTER, MOTOR_LAG
    frame.add_site(name="imu")
    for kind in (mujoco.mjtSensor.mjSENS_GYRO, mujoco.mjtSensor.mjSENS_ACCELEROMETER):
        spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="imu")
    return spec.compile()


def declared():
    """All that a user would write."""
    rotors = {
        f"rotor_{number}": {
            "xyz": list(hub),
            "spin": ("cw", "ccw")[number % 2],
            "max_thrust": MOST_THRUST,
            "torque_ratio": TORQUE_RATIO,
        }
        for number, hub in enumerate(HUBS)
    }
    route = {"type": "waypoints", "points": SQUARE}
    return load(
        ["aerial"],
        {
            "vehicle": {"mass": MASS, "inertia": INERTIA, "lag": MOTOR_LAG, "rotors": rotors},
            "controller": {"arming": "manual", "takeoff": 1.0, "reference": route},
            "imu": {"topic": "imu", "xyz": [0, 0, 0], "rpy": [0, 0, 0]},
            "sensors.pose": {"type": "pose", "topic": "pose"},
        },
    )


class Aircraft:
    """The physics with its sensors, stepped a control period at a time."""

    def __init__(self, case, seed):
        self.case, self.model, self.random = case, world(case), np.random.default_rng(seed)
        self.data = mujoco.MjData(self.model)
        mujoco.mj_step(self.model, self.data, round(1 / STEP))
        shaken = {
            "accelerometer_vibration": case.vibration,
            "gyroscope_vibration": case.vibration / 30,
        }
        imu = SimulatedImu(rate=1 / (STEP * STEPS), **shaken)
        self.imu = ImuModel(imu, self.random)
        self.vibration = Vibration(imu, np.full(6, MASS * STANDARD_GRAVITY / 6), self.random)
        self.ticks = self.now_ns = 0

    def advance(self):
        """The messages of one period."""
        ideal, thrusts = np.empty((2, SAMPLES, 6))
        for sample in range(SAMPLES):
            mujoco.mj_step(self.model, self.data, STEPS)
            ideal[sample], thrusts[sample] = self.data.sensordata, self.data.act
        ideal += self.vibration.shake(thrusts)
        rate, force = self.imu.measure(ideal[:, :3], ideal[:, 3:])
        stamps = self.now_ns + round(STEP * STEPS * SECOND) * np.arange(1, SAMPLES + 1)
        self.ticks, self.now_ns = self.ticks + 1, int(stamps[-1])
        batch = [
            Messages.of("imu", "Imu", stamps, angular_velocity=rate, linear_acceleration=force)
        ]
        if self.ticks % TICKS == 0 and self.now_ns < self.case.pose_ends * SECOND:
            noise, pose = 0.005 * self.random.standard_normal(6), self.data.qpos
            seen = {
                "position": pose[:3] + noise[:3],
                "orientation": quaternion.multiply(
                    np.roll(pose[3:], -1), quaternion.exp(noise[3:])
                ),
                "pose_covariance": 0.005**2 * np.eye(6).ravel(),
            }
            batch.append(
                Messages.of("pose", "PoseWithCovarianceStamped", self.now_ns, None, "map", **seen)
            )
        return batch


def fly(case, seed):
    """The RMS and the worst error on the route, the speed at touchdown, and whether it is down."""
    settings, aircraft = declared(), Aircraft(case, seed)
    estimator, controller, data = Estimator(settings), Controller(settings), aircraft.data
    in_transit = collections.deque([np.zeros(6)] * round(100 * case.delay))
    errors, touchdown, phase = [], math.nan, "disarmed"
    while phase != "landed" and aircraft.now_ns < LONGEST * SECOND:
        was_flying, speed = not data.ncon, np.linalg.norm(data.qvel[:3])
        estimator.process(aircraft.advance())
        if aircraft.now_ns == ARMED_AT * SECOND:
            controller.arm()
        if (command := controller.update(estimator.estimate(), aircraft.now_ns)) is None:
            continue
        in_transit.append(command.actuators)
        data.ctrl, phase = in_transit.popleft(), command.phase
        if command.status == "arrived":
            controller.land()
        if phase == "tracking":
            lead = (command.reference.stamp_ns - aircraft.now_ns) / SECOND
            errors.append(
                math.dist(data.qpos[:3] + lead * data.qvel[:3], command.reference.position)
            )
        if phase == "landing" and was_flying and data.ncon and math.isnan(touchdown):
            touchdown = speed
    upright = data.xmat[1, 8] > math.cos(math.radians(case.slope + 2))
    errors = np.array(errors or [math.nan])
    down = phase == "landed" and data.ncon > 0 and upright
    return math.sqrt(np.mean(errors**2)), errors.max(), touchdown, down


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES)
    )
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(unknown)}. Choose from {', '.join(CASES)}.")
    head("Case", "RMS error (m)", "Worst error (m)", "Touchdown (m/s)", "Landed")
    all_down = True
    for name in arguments.cases:
        runs = np.array([fly(CASES[name], seed) for seed in range(arguments.seeds)])
        figures = (f"{worst:.3f}" for worst in runs[:, :3].max(axis=0))
        row(f"`{name}`", *figures, f"{runs[:, 3].sum():.0f} of {len(runs)}")
        all_down &= runs[:, 3].all()
    return 0 if all_down else 1


if __name__ == "__main__":
    sys.exit(main())
