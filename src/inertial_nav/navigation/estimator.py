"""The estimator's public face: messages in, estimates out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inertial_nav.errors import InputError
from inertial_nav.findings import Finding, once_each
from inertial_nav.geometry import quaternion
from inertial_nav.navigation.filter.run import Run
from inertial_nav.navigation.inputs.conditioning import Conditioner
from inertial_nav.navigation.inputs.intake import Intake
from inertial_nav.navigation.outputs import estimate
from inertial_nav.navigation.outputs.learnt import learnt
from inertial_nav.navigation.outputs.results import Estimate, Health, Innovations, Track
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Batch, Messages, StaticTransform
from inertial_nav.settings.estimator import EstimatorSettings, Motion
from inertial_nav.settings.sensors import Gnss, Imu, Magnetometer, Odometry, Pressure, Sensor


class Estimator:
    """Fuses the IMU and the other sensors that `settings` names. It reads no clock.

    With `smooth`, it keeps what `smoothed` needs, so its memory grows with time.
    """

    def __init__(self, settings: EstimatorSettings, smooth: bool = False) -> None:
        self._settings, self._smooth = settings, smooth
        self._links: dict[str, StaticTransform] = {}
        #: Set it while a sensor that may place the robot is yet to be added: nothing is then ready.
        self.awaits_sensor = False
        self.reset()

    def reset(self) -> None:
        """Start afresh, keeping only the settings and the static transforms."""
        self._conditioner = Conditioner(self._settings)
        self._intake = Intake(self._settings, self._smooth)
        self._intake.process([], [], list(self._links.values()))
        self._roles: dict[str, list[str]] = {}
        imu = self._settings.imu
        self._listen(imu.accelerometer_topic, "accelerometer")
        self._listen(imu.topic, "imu")
        for name, sensor in self._settings.sensors.items():
            self._listen(sensor.topic if sensor.enabled else "", name)
        self._wanted_pose: tuple[Any, ...] | None = None

    def add_sensor(self, name: str, sensor: Sensor) -> None:
        """Fuse one more sensor from now on."""
        if any(name in roles for roles in self._roles.values()):
            raise InputError(f"There is a sensor named `{name}` already. Choose another name.")
        self._settings = replace(self._settings, sensors={**self._settings.sensors, name: sensor})
        self._conditioner.add_sensor(name, sensor)
        self._intake.add_sensor(name, sensor)
        self._listen(sensor.topic if sensor.enabled else "", name)

    def warm_up(self) -> None:
        """Compile the kernels, or load them from the cache, so that no message waits for that."""
        rehearse()

    def process(self, batch: Batch) -> Track:
        """Take all that arrived in the next span of time, and return a row for each IMU sample.

        While there is no IMU and other sensors carry on, there are 50 rows a second.
        A row holds what was known when its sample arrived. How arrivals are cut into batches makes
        no difference, but one large batch is much quicker than many small ones.
        """
        links = [item for item in batch if isinstance(item, StaticTransform)]
        for link in links:
            self._links[link.child] = link
        work = [
            (role, item)
            for item in batch
            if isinstance(item, Messages) and len(item)
            for role in self._roles.get(item.topic.lstrip("/"), ())
            if item.kind in self._kinds(role)
        ]
        work.sort(key=lambda job: (_ORDER.get(job[0], 2), job[1].arrival_ns.item(0)))
        imu, others = [], []
        for role, messages in work:
            if (usable := self._conditioner.apply(messages, role)) is not None:
                imu.append(usable) if role == "imu" else others.append((role, usable))
        track = self._intake.process(imu, others, links)
        if self._wanted_pose and (run := self._running()):
            estimate.set_pose(run, *self._wanted_pose)
            self._wanted_pose = None
        return track

    def estimate(self) -> Estimate | None:
        """The estimate at the newest IMU sample, or None before start-up."""
        if (run := self._running()) is None:
            return None
        return estimate.present(
            run, provisional=self.awaits_sensor or self._intake.mounts.awaited()
        )

    def coast(self, stamp_ns: int) -> Estimate | None:
        """The estimate carried on to a later time, less certain, for while the IMU is silent."""
        last = self.estimate()
        return last and estimate.coasted(last, stamp_ns)

    def set_pose(
        self,
        position: ArrayLike,
        quaternion_xyzw: ArrayLike,
        covariance: ArrayLike | None = None,
        *,
        in_odom: bool = False,
    ) -> None:
        """Put the robot at a position and heading in `map`. It does not move in `odom`.

        Of the 6×6 `covariance`, the variances of position and yaw are used. Before start-up, the
        pose is kept until then. With `in_odom` it is the pose in `odom` that is set, and that in
        `map` too if no sensor places the robot there.
        """
        p, q = np.array(position, float), np.array(quaternion_xyzw, float)
        stated = np.zeros(36) if covariance is None else np.ravel(covariance)
        sized = p.shape == (3,) and q.shape == (4,) and stated.shape == (36,)
        if not (sized and np.abs(p).max() < 1e8 and 1e-6 < np.abs(q).max() < 1e8):
            raise InputError(
                "The pose was not set: give a finite position, a quaternion that is not zero, "
                "and a 6×6 covariance or none."
            )
        variance = stated[[0, 7, 14, 35]]
        variance = np.where(variance > 0.0, np.minimum(variance, (1e6, 1e6, 1e6, 1.0)), 1e-6)
        self._wanted_pose = (p, quaternion.normalize(q), variance, in_odom)
        self.process([])

    def smoothed(self) -> Track:
        """The best estimate of every row so far, from all that came before and after it."""
        if not self._smooth:
            raise InputError("Nothing was kept to smooth. Make the Estimator with `smooth=True`.")
        return Track.join([run.smoothed() for run in self._intake.runs])

    @property
    def origin(self) -> tuple[float, float, float] | None:
        """Latitude, longitude and altitude of `map`, once a datum or a fix has set them."""
        frame = self._intake.runs[-1].context.origin if self._intake.runs else None
        return (frame.latitude, frame.longitude, frame.altitude) if frame else None

    def health(self) -> dict[str, Health]:
        """The record of the IMU, of each sensor by its name, and of each constraint."""
        return {
            name: replace(health, dropped=health.dropped + self._conditioner.dropped(name))
            for name, health in self._intake.ledger.health(*self._intake.unsettled()).items()
        }

    def findings(self) -> list[Finding]:
        """All that has been found wrong with the data, once each."""
        own = self._intake.ledger.findings(*self._intake.unsettled())
        return once_each(self._conditioner.findings(), own)

    def take_current_findings(self) -> list[Finding]:
        """Those of `findings` whose cause lasts, or has shown again since the last call."""
        own = self._intake.ledger.take_current_findings(*self._intake.unsettled())
        return once_each(self._conditioner.take_current_findings(), own)

    def take_innovations(self, everything: bool = False) -> dict[str, Innovations]:
        """The updates since the last call that late data can no longer change, or `everything`."""
        records, zero_ns = self._intake.unsettled()
        return self._intake.ledger.take_innovations(records if everything else [], zero_ns)

    def learnt(self) -> dict[str, Any]:
        """Biases, scales, delays and the mount as now estimated, as settings for the next run."""
        run = self._running()
        return learnt(run, self._settings.sensors) if run else {}

    def _running(self) -> Run | None:
        runs = self._intake.runs
        return runs[-1] if runs and runs[-1].timeline.states else None

    def _listen(self, topic: str, role: str) -> None:
        if topic:
            self._roles.setdefault(topic.lstrip("/"), []).append(role)

    def _kinds(self, role: str) -> tuple[str, ...]:
        return ("Imu",) if role in _ORDER else self._settings.sensors[role].kinds


_ORDER = {"accelerometer": 0, "imu": 1}


def rehearse() -> None:
    """Call every kernel that a live estimator needs."""
    stamps = SECOND + np.arange(110) * (SECOND // 50)
    late = stamps + SECOND // 10  # so that epochs wait for a sensor
    batch = [
        Messages.of("imu", "Imu", stamps, linear_acceleration=(0, 0, STANDARD_GRAVITY)),
        Messages.of("field", "MagneticField", stamps, magnetic_field=(0, 2e-5, -4e-5)),
        Messages.of("twist", "TwistStamped", stamps),
        Messages.of("air", "FluidPressure", stamps, late, fluid_pressure=1e5),
        Messages.of("fix", "NavSatFix", stamps[::20], geodetic=(45.0, 0.0, 0.0)),
    ]
    each = (
        Magnetometer(topic="field"),
        Odometry(topic="twist"),
        Pressure(topic="air"),
        Gnss(topic="fix"),
    )
    sensors: dict[str, Sensor] = {sensor.type: sensor for sensor in each}
    settings = EstimatorSettings(
        imu=Imu(topic="imu"), sensors=sensors, motion=Motion(no_side_slip=True)
    )
    rehearsal = Estimator(settings)
    rehearsal.process(batch)
    rehearsal.estimate()
