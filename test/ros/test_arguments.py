"""Settings from a node's command line."""

import pytest

from inertial_nav.errors import InputError
from inertial_nav.ros.common import arguments


def given(*words, node="/estimator_node"):
    return arguments.read(arguments.split(["node", "--ros-args", *map(str, words)])[1], node)


@pytest.fixture
def file(tmp_path):
    def write(text, name="params.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_rcl_gets_all_but_the_parameters():
    words = ["node", "--ros-args", "-r", "a:=b", "-p", "c:=1", "--log-level", "warn", "--"]
    assert arguments.split(words) == ([*words[:4], *words[6:]], [("-p", "c:=1")])


def test_config_lies_beneath_files_and_assignments_which_count_in_turn(file):
    low = file("output: {rate: 10, coast: 1, tf_offset: 1}", "low.yaml")
    high = file(
        "/**:\n  ros__parameters:\n    use_sim_time: true\n    output: {rate: 20, coast: 2}"
    )
    found = given("--params-file", high, "-p", "output.rate:=30", "-p", f"config:=wheeled, {low}")
    output = found.settings.output
    assert (output.rate, output.coast, output.tf_offset) == (30.0, 2.0, 1.0)
    assert found.settings.motion.no_side_slip and found.use_sim_time
    assert found.configs == ["wheeled", str(low)]


def test_what_rcl_would_refuse_is_taken(file):
    text = (
        "/**:\n  ros__parameters:\n    config: [wheeled]\n    imu: {xyz: [0, 0.1, 0], delay: 1e-3}"
    )
    found = given("--params-file", file(text), "-p", "sensors.odometry.axes:=[x, y]").settings
    assert (found.imu.xyz, found.imu.delay) == ((0.0, 0.1, 0.0), 0.001)
    assert found.sensors["odometry"].axes == ("x", "y") and found.motion.no_side_slip


def test_a_list_as_launch_writes_it(file):
    text = (
        "/**:\n  ros__parameters:\n    imu.xyz: !!python/tuple\n    - 0.0\n    - 0.1\n    - 0.0\n"
    )
    assert given("--params-file", file(text)).settings.imu.xyz == (0.0, 0.1, 0.0)


@pytest.mark.parametrize(
    ("node", "rate"), [("/near", 1.0), ("/robot/far", 2.0), ("/a/b/deep", 3.0)]
)
def test_each_node_takes_its_own_block(file, node, rate):
    blocks = {"near": 1, "/*/far": 2, "/**/deep": 3}
    text = "".join(f"{k}:\n  ros__parameters: {{output.rate: {v}}}\n" for k, v in blocks.items())
    text += "amcl:\n  ros__parameters: {max_particles: 2000}\n"
    found = given("--params-file", file(text), "-p", "other:output.rate:=9", node=node)
    assert found.settings.output.rate == rate


def test_a_renamed_node_still_reads_its_file(file):
    text = "estimator_node:\n  ros__parameters:\n    output.rate: 30"
    assert given("--params-file", file(text), node="/robot/ekf").settings.output.rate == 30.0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-p", "output.rat:=1"], "Did you mean `output.rate`"),
        (["-p", "output.rate=1"], "NAME:=VALUE"),
        (["-p", "use_sim_time:=maybe"], "use_sim_time"),
        (["-p", "config:=weeled"], "Did you mean `wheeled`"),
        (["--params-file", "absent.yaml"], "absent.yaml"),
        (["--", "wheeled"], "config:=wheeled"),
    ],
)
def test_mistakes_are_named(words, cause):
    with pytest.raises(InputError, match=cause):
        given(*words)
