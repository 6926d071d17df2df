"""The pace of outputs, and of the simulator's steps."""

import numpy as np
import pytest

from inertial_nav.ros.common.pace import Pace
from inertial_nav.ros.simulator.metronome import Metronome
from inertial_nav.samples import SECOND
from inertial_nav.settings.loader import build


@pytest.mark.parametrize(
    ("events", "passed"), [(1000, 50), (400, 50), (100, 50), (50, 50), (20, 20)]
)
def test_the_rate_is_the_lower_of_the_two_whatever_the_jitter(events, passed):
    jitter = np.random.default_rng(0).uniform(-0.15, 0.15, 20 * events)
    times = ((np.arange(20 * events) + jitter) * SECOND / events).astype(int)
    pace = Pace(50.0)
    assert sum(map(pace.due, times.tolist())) / 20 == pytest.approx(passed, abs=0.2)


def test_time_that_stands_or_slips_back_passes_nothing_but_a_restart_does():
    pace = Pace(50.0)
    seconds = [10.0, 10.0, 9.9, 10.02, 1.0, 1.001, 1.02]
    passed = [pace.due(round(each * SECOND)) for each in seconds]
    assert passed == [True, False, False, True, True, False, True]


def test_a_gap_is_not_made_up_for():
    pace = Pace(50.0)
    times = [0, *range(5 * SECOND, 5 * SECOND + SECOND // 100, SECOND // 1000)]
    assert sum(map(pace.due, times)) == 2


@pytest.mark.parametrize("lockstep", [False, True])
def test_only_lockstep_waits_for_the_controller_and_not_for_ever(lockstep, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    metronome = Metronome(build({"playback.lockstep": lockstep, "output.rate": 100}))

    def run(steps, answering):
        start = now[0]
        for _ in range(steps):
            now[0] += max(metronome.seconds_left(), 0.0)
            metronome.stepped()
            if answering:
                metronome.answered()
        return now[0] - start

    assert run(100, True) == pytest.approx(1.0)
    assert (run(3, False) > 0.3) == lockstep
    assert (run(100, False) > 20) == lockstep
    assert run(200, False) < 60 and metronome.alone == lockstep
    assert run(100, False) == pytest.approx(1.0)
