"""Other attitude filters, run on a recording's IMU and magnetometer. Each gives xyzw in ENU."""

import importlib.metadata
from dataclasses import dataclass

import imufusion
import numpy as np
import vqf

from inertial_nav.geometry import quaternion
from inertial_nav.geometry.frames import FrameTree
from inertial_nav.samples import SECOND, STANDARD_GRAVITY, Messages, StaticTransform, same_topic

VERSIONS = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("vqf", "imufusion"))
_XYZW = [1, 2, 3, 0]


@dataclass(frozen=True)
class Readings:
    """A row for each IMU sample, in the base frame's axes, with the newest field at that time."""

    stamp_ns: np.ndarray
    gyro: np.ndarray
    force: np.ndarray
    field: np.ndarray | None

    @property
    def period(self):
        return np.ptp(self.stamp_ns) / (len(self.stamp_ns) - 1) / SECOND


def readings(batch, settings):
    """The streams that `settings` name, turned by the mounts on `/tf_static`."""
    tree = FrameTree()
    for link in (item for item in batch if isinstance(item, StaticTransform)):
        tree.add(link.parent, link.child, link.translation, link.quaternion)

    def stream(topic, field):
        blocks = [b for b in batch if isinstance(b, Messages) and same_topic(b.topic, topic)]
        mount = tree.lookup(settings.frames.base, blocks[0].frame_id)
        turn = quaternion.to_matrix(mount[1]) if mount else np.eye(3)
        stamps = np.concatenate([block.stamp_ns for block in blocks])
        stamps, rows = np.unique(stamps, return_index=True)
        return stamps, np.concatenate([block.field(field) for block in blocks])[rows] @ turn.T

    stamps, gyro = stream(settings.imu.topic, "angular_velocity")
    _, force = stream(settings.imu.topic, "linear_acceleration")
    compasses = [each.topic for each in settings.sensors.values() if each.type == "magnetometer"]
    if not compasses:
        return Readings(stamps, gyro, force, None)
    known, field = stream(compasses[0], "magnetic_field")
    newest = np.maximum(np.searchsorted(known, stamps, "right") - 1, 0)
    return Readings(stamps, gyro, force, 1e6 * field[newest])


def online_vqf(data):
    """With its defaults."""
    return _best(vqf.VQF(data.period).updateBatch(data.gyro, data.force, data.field))


def offline_vqf(data):
    """With its defaults."""
    return _best(vqf.offlineVQF(data.gyro, data.force, data.field, data.period))


def fusion(data):
    """With its bias correction, its default gain, and rejection at 10° for up to 5 s."""
    rate = 1 / data.period
    bias = imufusion.Bias().set_settings(imufusion.BiasSettings(sample_rate=rate))
    settings = imufusion.AhrsSettings(
        sample_rate=rate, acceleration_rejection=10, magnetic_rejection=10, rejection_timeout=5
    )
    settings.convention = imufusion.CONVENTION_ENU  # the constructor of 1.3.3 ignores it
    ahrs = imufusion.Ahrs().set_settings(settings)
    update = ahrs.update_no_magnetometer if data.field is None else ahrs.update
    columns = [np.degrees(data.gyro), data.force / STANDARD_GRAVITY]
    columns += [] if data.field is None else [data.field]
    rows = zip(*columns, strict=True)
    wxyz = [update(bias.update(gyro), *others).get_quaternion() for gyro, *others in rows]
    return np.array(wxyz, float)[:, _XYZW]


def _best(result):
    return result.get("quat9D", result["quat6D"])[:, _XYZW]
