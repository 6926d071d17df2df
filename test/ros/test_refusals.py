"""A node that cannot work says why in one message, and ends with status 2."""

import pytest
from support.graph import need_ros, start_node

need_ros()


@pytest.mark.parametrize(
    ("executable", "words", "cause"),
    [
        ("estimator_node", ["-p", "output.rat:=1"], "Did you mean `output.rate`"),
        ("player_node", ["--nonsense"], "--nonsense"),
        ("player_node", [], "playback.recording"),
        ("player_node", ["-p", "playback.recording:=absent.mcap"], "absent.mcap"),
        ("controller_node", [], "rotor"),
        ("simulator_node", ["-p", "config:=rover", "-p", "playback.speed:=2"], "use_sim_time"),
        ("simulator_node", ["-p", "config:=rover", "-p", "simulator.imu.topic:=my imu"], "my imu"),
    ],
)
def test_status_2(executable, words, cause):
    with start_node(executable, *words) as node:
        assert node.wait() == 2
        assert cause in node.log and "Traceback" not in node.log
