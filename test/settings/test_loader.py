"""Settings from files as people write them."""

import re
import textwrap

import pytest
import yaml

from inertial_nav.errors import InputError
from inertial_nav.settings.loader import build, dump, flatten, load, shipped, updated
from inertial_nav.settings.root import Settings

CLEAN = """\
# 5° off, in m/s²
/**:
  ros__parameters:
    imu:
      topic: imu/data
      xyz: [0, 0.1, 0]
      gyroscope_noise_density: 1e-3
    motion:
      standstill: off
    filter:
      update_rate: 30
"""


@pytest.fixture
def read(tmp_path):
    def read(content, *earlier):
        path = tmp_path / "robot.yaml"
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        )
        return load([*earlier, path])

    return read


def test_scalars_take_the_declared_type(read):
    settings = read(CLEAN)
    assert repr(settings.imu.xyz) == "(0.0, 0.1, 0.0)"
    assert repr(settings.filter.update_rate) == "30.0"
    assert settings.imu.gyroscope_noise_density == 0.001
    assert settings.motion.standstill == "off"
    assert type(settings.imu.topic) is str
    assert read("filter: {update_rate: 010}").filter.update_rate == 10
    assert read("frames: {map: no}").frames.map == "no"
    assert build({"motion.standstill": False}).motion.standstill == "off"  # as ROS reads `off`


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "  \n\n"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("off", "Off").replace("30", '"30"'),
        f"%YAML:1.0\n---\n{CLEAN}...\n",
        CLEAN.replace("/**", "my_filter"),
        CLEAN.replace("/**", "/robot/front/filter"),
        "robot:\n" + textwrap.indent(CLEAN.replace("/**", "filter"), "  "),
        CLEAN.replace("/**:\n  ros__parameters:\n", ""),
        CLEAN.replace("filter:\n      update_rate", "filter.update_rate"),
        CLEAN + "    use_sim_time: true\n",
        CLEAN + "amcl:\n  ros__parameters:\n    alpha1: 0.2\n    max_beams: 60\n",
        CLEAN + "amcl:\n  ros__parameters:\n    alpha1: 0.2\n    alpha1: !!binary AA==\n",
        CLEAN + "    robot_name: rover\n    frame_prefix: rover/\n",
        CLEAN + "robot_state_publisher: {ros__parameters: {frame_prefix: rover/}}\n",
    ],
    ids=lambda _: "",
)
def test_other_spellings_give_the_same_settings(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise_density", "noise_densty", "line 7: .* Did you mean `imu.gyroscope_noise_density`"),
        ("imu:", "IMU:", "line 4: .* Did you mean `imu`"),
        ("      update_rate", "    update_rate", "Did you mean `filter.update_rate`"),
        ("1e-3", "0,001", "line 7: .* decimal point"),
        ("0.1", "0,1", "must have 3 values, not 4"),
        ("30", "30 Hz", "no unit"),
        ("30", "1:30", "must be a number"),
        ("30", ".nan", "finite"),
        ("30", "5000", "at most 1000"),
        ("1e-3", "0", "above 0"),
        ("standstill: off", "standstill: rets", "Did you mean `rest`"),
        ("      topic", "\ttopic", "line 5: .* tab"),
        ("imu/data", "“imu/data”", "curly quotes"),
        ("imu/data", "!!python/name:os.getcwd", "tag"),
        ("ros__parameters", "ros_parameters", "two underscores"),
        ("    filter:", "filter:", "outside `ros__parameters`"),
        ("    motion:", "    imu:", "`imu` is given twice"),
        ("    filter:", "---\n    filter:", "second document"),
        ("    filter:\n", "    sensors:\n     wheels:\n", "needs a `type`"),
        ("    filter:\n      update_rate: 30", "    filter: 30", "is a section"),
        ("    motion:", "    preset: weeled\n    motion:", "Did you mean `wheeled`"),
    ],
)
def test_refusals_name_the_place_and_the_cure(read, old, new, message):
    with pytest.raises(InputError, match=f"robot.yaml.*{message}"):
        read(CLEAN.replace(old, new))


def test_nodes_that_disagree_are_refused(read):
    second = CLEAN.replace("/**", "right").replace("30", "40")
    with pytest.raises(InputError, match="filter.update_rate.* /left .* /right"):
        read(CLEAN.replace("/**", "left") + second)
    with pytest.raises(InputError, match="both /a/filter and /b/filter"):
        read(CLEAN.replace("/**", "/a/filter") + "/b/filter: {ros__parameters: {imu.delay: 1}}")


def test_the_later_block_wins_as_in_rcl(read):
    named = CLEAN.replace("/**", "right").replace("30", "40")
    assert read(named + CLEAN).filter.update_rate == 30
    assert read(CLEAN + named).filter.update_rate == 40


def test_a_file_with_nothing_of_ours_is_refused(read):
    with pytest.raises(InputError, match="`frequency` is not a setting"):
        read("/**: {ros__parameters: {frequency: 30, imu0: imu/data}}")


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        ("#" * 1_000_001, "1,000,000 characters"),
        ("[" * 50 + "]" * 50, "32 levels"),
        ("a" + ".a" * 400 + ": 1", "32 levels"),
        ("a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), "32 levels"),
        (
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
            "100,000 values",
        ),
        ("a: &a [*a]", "no finished anchor"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_limits(read, content, limit):
    with pytest.raises(InputError, match=limit):
        read(content)


def test_a_missing_config_lists_the_presets(tmp_path):
    with pytest.raises(InputError, match="Did you mean `wheeled`.*aerial"):
        load(["wheelled"])
    with pytest.raises(InputError, match="directory"):
        load([tmp_path])


def test_later_layers_win(read):
    assert load([]) == load(["handheld"]) == read("")
    assert read("preset: wheeled") == load(["wheeled"]) != load([])
    assert read("imu.delay: 0.1", "wheeled").motion.no_side_slip
    assert not read("preset: wheeled\nmotion.no_side_slip: false").motion.no_side_slip
    assert not load(["wheeled"], {"motion": {"no_side_slip": False}}).motion.no_side_slip


def test_a_rover_rolls_unless_a_preset_is_named(read):
    rover = {"vehicle.type": "rover"}
    assert read("vehicle: {type: Rover}") == load([], rover) == load(["wheeled"], rover)
    assert not load(["handheld"], rover).motion.no_side_slip
    assert not load([], rover | {"motion.no_side_slip": False}).motion.no_side_slip
    assert load([], {"vehicle.type": "holonomic"}).motion == load([]).motion


def test_sensors_are_typed_by_name_or_by_type_and_share_through_anchors(read):
    sensors = read("""
        sensors:
          gnss:
          pose_2: &slow {delay: 0.5, gate: 0.9}
          dvl: {<<: *slow, type: body_velocity, gate: 0.99, axes: x}
    """).sensors
    assert [each.type for each in sensors.values()] == ["gnss", "pose", "body_velocity"]
    assert (sensors["dvl"].delay, sensors["dvl"].gate, sensors["dvl"].axes) == (0.5, 0.99, ("x",))


def test_updates_keep_the_rest_unless_the_type_changes():
    settings = build({"sensors.a": {"type": "pose", "mode": "relative"}, "world.gravity": 1.6})
    assert updated(settings, {"sensors.a.gate": 0.9}).sensors["a"].mode == "relative"
    assert updated(settings, {"sensors.a.type": "gnss"}).sensors["a"].axes == ("x", "y", "z")
    assert updated(settings, {"world.gravity": None}).world.gravity is None


@pytest.mark.parametrize("nest", [False, True])
def test_kalibr_imu_yaml(read, nest):
    text = """\
        accelerometer_noise_density: 1.86e-03  # continuous time
        accelerometer_random_walk:   4.33e-04
        gyroscope_noise_density:     1.87e-04
        gyroscope_random_walk:       2.66e-05
        rostopic:    /imu0
        update_rate: 200.0
    """
    if nest:
        text = f"imu0:\n{text}    model: calibrated\n        T_i_b:\n        - [1.0, 0.0]\n"
    imu = read(text).imu
    assert (imu.accelerometer_noise_density, imu.accelerometer_random_walk) == (1.86e-3, 4.33e-4)
    assert (imu.gyroscope_noise_density, imu.gyroscope_random_walk) == (1.87e-4, 2.66e-5)
    assert (imu.topic, imu.preferred_topic) == ("", "/imu0")


@pytest.mark.parametrize("name", [*shipped("presets"), *shipped("scenarios")])
def test_all_that_is_shipped_round_trips(read, name):
    settings = load([name])
    assert read(dump(settings)) == settings == build(flatten(settings))


def test_a_dump_keeps_its_types_in_any_yaml_reader():
    settings = build({"imu.delay": 1e-5, "frames.map": "no", "sensors.on.type": "gnss"})
    parameters = yaml.safe_load(dump(settings))["/**"]["ros__parameters"]
    assert flatten(parameters) == flatten(settings)
    assert not re.search(r"null|\[\]|\{\}|&", dump(Settings()))  # ROS takes none of these
