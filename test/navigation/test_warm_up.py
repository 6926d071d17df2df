"""A kernel that `warm_up` leaves out would stall a live node while it compiles."""

import sys

import numpy as np
from support.journeys import Journey, late, ramp, run

from inertial_nav import compiled
from inertial_nav.navigation.estimator import rehearse


def kernels_called_by(work):
    called, wrapper = set(), compiled.kernel.__code__.co_consts

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == "call" and frame.f_code in wrapper:
            called.add(frame.f_locals["function"])

    sys.setprofile(watch)
    try:
        work()
    finally:
        sys.setprofile(None)
    return called


def test_the_rehearsal_calls_every_kernel_that_a_drive_does():
    journey = Journey.rolling(8, lambda t: 2 * ramp(t, 3, 4), lambda t: 0.3 * np.sin(t) * (t > 4))
    sensors = journey.twist(), late(journey.fixes(), 0.15), journey.compass(), journey.barometer()

    def drive():
        for others in (sensors, [journey.poses()], []):
            run(journey, "wheeled", journey.imu(50), *others).estimator.estimate()

    needed = kernels_called_by(drive)
    assert len(needed) > 10
    assert needed <= kernels_called_by(rehearse)
