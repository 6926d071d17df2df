"""The filter's clock while there is no IMU: empty samples, made as the other sensors report."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from inertial_nav.findings import Finding
from inertial_nav.navigation.inputs.conditioning.vectors import extremes
from inertial_nav.navigation.inputs.imu_stream import GAP, LONGEST_GAP
from inertial_nav.navigation.outputs.ledger import Ledger
from inertial_nav.samples import SECOND, Messages

TICKS = ""  #: the topic of those samples

_PERIOD = SECOND // 50
_GAP = round(GAP * SECOND)
_JUMP_BACK, _STRAYS = 5 * SECOND, 3  # so far back, so many times in a row, and time has jumped
_ABSENT = -np.eye(1, 9)


class Ticks:
    """Puts samples that measure nothing among the IMU's, wherever it has been silent for too long.

    An IMU that is named must be heard first. One that turns out only to have been held up loses
    the samples that they stood in for, and is then waited for longer.
    """

    def __init__(self, imu_topic: str, ledger: Ledger) -> None:
        self._topic, self._ledger = imu_topic, ledger
        self._patience = 2 * _GAP
        self._sample: tuple[int, int] | None = None  # the IMU's newest stamp, and its arrival
        self._now: tuple[int, int] | None = None  # the same of all samples
        self._ticking, self._strays = False, 0

    def among(self, imu: list[Messages], leading: list[Messages]) -> list[Messages]:
        """The IMU's blocks, with ticks as far as the stamps of the `leading` sensors reach."""
        if not self._ticking and (not leading or self._is_steady(imu, leading)):
            for block in imu[-1:]:
                self._take(block.stamp_ns.item(-1), block.arrival_ns.item(-1))
            return imu
        blocks = []
        for index, run in groupby(self._walk(imu, leading), key=lambda sample: sample[0]):
            _, firsts, arrivals = np.array(list(run)).T
            blocks.append(imu[index].take(firsts) if index >= 0 else _empty(firsts, arrivals))
        return blocks

    def _is_steady(self, imu: list[Messages], leading: list[Messages]) -> bool:
        if self._sample is None:
            return False
        heard, last = self._sample[1], max(block.arrival_ns.item(-1) for block in leading)
        if last - heard <= self._patience:
            return True
        arrivals = np.concatenate([[heard], *(block.arrival_ns for block in imu), [last]])
        return bool(extremes(arrivals[1:] - arrivals[:-1])[1] <= self._patience)

    def _walk(self, imu: list[Messages], leading: list[Messages]) -> Iterator[tuple[int, int, int]]:
        """Each sample's block, row and arrival, or for a tick -1, its stamp and its arrival."""
        events = [
            (arrival, index, row, stamp)
            for index, block in enumerate((*imu, *leading))
            for row, (arrival, stamp) in enumerate(
                zip(block.arrival_ns.tolist(), block.stamp_ns.tolist(), strict=True)
            )
        ]
        for arrival, index, row, stamp in sorted(events):
            if index >= len(imu):
                yield from ((-1, tick, arrival) for tick in self._ticks(stamp, arrival))
            elif not self._is_overtaken(stamp):
                self._take(stamp, arrival)
                yield index, row, arrival

    def _take(self, stamp: int, arrival: int) -> None:
        if self._ticking:
            self._ledger.end("imu_gap", self._topic)
        self._sample = self._now = stamp, arrival
        self._ticking, self._strays = False, 0

    def _is_overtaken(self, stamp: int) -> bool:
        if not (self._sample and self._now and self._sample[0] < stamp <= self._now[0]):
            return False
        self._patience = max(self._patience, 2 * (self._now[0] - stamp))
        self._ledger.dropped["imu"] += 1
        return True

    def _ticks(self, stamp: int, arrival: int) -> range:
        if self._topic and (self._sample is None or arrival - self._sample[1] <= self._patience):
            return range(0)
        now, then = self._now or (stamp - _PERIOD, arrival)
        # A wild stamp moves the clock no further than its arrival bears out.
        reach = min(stamp, now + arrival - then + _GAP)
        self._strays = self._strays + 1 if stamp < now - _JUMP_BACK else 0
        if self._strays >= _STRAYS or reach - now > LONGEST_GAP * SECOND:
            now, reach = stamp - _PERIOD, stamp
        ticks = range(now + _PERIOD, reach + 1, _PERIOD)
        if ticks:
            if self._topic and not self._ticking:
                message = "The IMU is silent, so the other sensors carry the estimate without it."
                fix = "Check its driver, its link and `imu.topic`."
                finding = Finding("imu_gap", "warning", self._topic, message, fix)
                self._ledger.say(finding, lasting=True)
            self._now, self._ticking = (ticks[-1], arrival), True
        return ticks


def _empty(stamp_ns: np.ndarray, arrival_ns: np.ndarray) -> Messages:
    return Messages.of(
        TICKS,
        "Imu",
        stamp_ns,
        arrival_ns,
        angular_velocity_covariance=_ABSENT,
        linear_acceleration_covariance=_ABSENT,
    )
