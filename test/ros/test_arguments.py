"""Settings from a node's command line."""

import pytest
import yaml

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


@pytest.fixture(params=["config", "params-file"])
def either(request, file):
    """What a node takes of a file, by each of the two ways to give it one."""

    def read(text, node="/estimator_node"):
        path = file(text)
        words = ["-p", f"config:={path}"] if request.param == "config" else ["--params-file", path]
        return given(*words, node=node)

    return read


def blocks(*pairs):
    return "".join(f"{node}:\n  ros__parameters: {{{text}}}\n" for node, text in pairs)


@pytest.mark.parametrize("names", [("/r1/estimator_node", "/r2/estimator_node"), ("/a", "/b")])
def test_another_nodes_block_is_never_taken(either, names):
    text = blocks((names[0], "imu.rpy: [3, 0, 0]"), (names[1], "imu.delay: 0.5"))
    second, third = either(text, names[1]), either(text, "/r3/estimator_node")
    assert (second.settings.imu.rpy, second.settings.imu.delay, second.findings) == (None, 0.5, [])
    assert (third.settings.imu.rpy, third.settings.imu.delay) == (None, 0)
    assert "none for /r3/estimator_node" in third.findings[0].message


def test_another_robots_block_is_not_taken_even_if_it_is_the_only_one(either):
    text = blocks(("/r1/estimator_node", "imu.delay: 0.5"))
    assert either(text, "/r2/estimator_node").settings.imu.delay == 0


def test_a_block_follows_its_node_into_a_namespace(either):
    text = blocks(("/**", "output.rate: 10"), ("estimator_node", "imu.delay: 0.5"))
    settings = either(text, "/r1/estimator_node").settings
    assert (settings.output.rate, settings.imu.delay) == (10, 0.5)


@pytest.mark.parametrize("nodes", [["estimator_node", "/**"], ["/**", "estimator_node", "/**"]])
def test_blocks_count_in_the_order_that_rclpy_has(either, file, nodes):
    rclpy = pytest.importorskip("rclpy")
    text = blocks(*((node, f"imu.delay: {k}.5") for k, node in enumerate(nodes)))
    context = rclpy.Context()
    context.init(args=[])
    words = ["--ros-args", "--params-file", str(file(text))]
    node = rclpy.create_node("estimator_node", context=context, cli_args=words)
    expected = node.declare_parameter("imu.delay", 0.0).value
    node.destroy_node()
    context.shutdown()
    assert either(text).settings.imu.delay == expected == 1.5


def test_other_nodes_keys_are_never_refused(either):
    text = blocks(
        ("/**", "use_sim_time: false, robot_name: rover, update_rate: 100, imu0: imu/data"),
        ("amcl", "alpha1: 0.2, alpha1: 0.3"),
        ("amcl", "alpha2: 0.2"),
        ("estimator_node", "imu.delay: 0.5"),
    )
    assert either(text).settings == given("-p", "imu.delay:=0.5").settings


def test_what_a_launch_gives_all_its_nodes_is_passed_over(file):
    theirs = {"world": "depot", "qos": 1, "filters": {"box": {"size": 1}}, "output": {"jpeg": 9}}
    words = ["--params-file", file(yaml.safe_dump({"/**": {"ros__parameters": theirs}}))]
    found = given(*words, "-p", "robot_description:=<a b: c: d>", "-p", "vehicle:=x500")
    assert found.settings == given().settings
    assert "`robot_description` is not a setting" in found.findings[0].message


@pytest.mark.parametrize(
    ("node", "text", "cause"),
    [
        ("/**", "outptu: {rate: 10}", "Did you mean `output`"),
        ("/**", "robot_name: rover, imu: {dealy: 1}", "Did you mean `imu.delay`"),
        ("/**", "sensor: {gnss: {topic: fix}}", "Did you mean `sensors`"),
        ("/**", "presets: wheeled", "`presets` is not a setting"),
        ("estimator_node", "imu.delay: 1, frequency: 30", "`frequency` is not a setting"),
        ("estimator_node", "imu: {delay: 1, delay: 2}", "`delay` is given twice"),
    ],
)
def test_our_own_mistakes_in_a_shared_file_are_named(either, node, text, cause):
    with pytest.raises(InputError, match=cause):
        either(blocks(("amcl", "alpha1: 0.2"), (node, text)))


def test_a_frame_prefix_goes_once_before_the_robots_own_frames():
    frames = given("-p", "frame_prefix:=r1/", "-p", "frames.base:=r1/body").settings.frames
    assert (frames.map, frames.odom, frames.base) == ("map", "r1/odom", "r1/body")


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
