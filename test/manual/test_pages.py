"""Each page's commands, settings and Python, run in order in a folder of their own.

A command that is neither run nor excused fails its page. Simulations that state no length are cut
short.
"""

import contextlib
import os
import re
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support.graph import DEADLINE, Process
from support.manual import PAGES, ROOT, steps, text_of

from inertial_nav.cli.main import main
from inertial_nav.ros.common.names import LISTENING
from inertial_nav.settings.loader import load

#: Why a command is not run, by how it begins.
EXCUSES = {
    r"inertial-nav .*\[": "is a synopsis",
    r"ros2 |rosdep |colcon |source install": "needs a ROS 2 install; see test/launch",
    r"make |pip |source \.venv": "sets up or runs these tests; test/packaging installs the package",
    r"python benchmarks/|.*\.\./shared": "takes minutes, or needs outside recordings",
}
if not (find_spec("rclpy") or os.environ.get("INERTIAL_NAV_NEED_ROS")):
    EXCUSES[r"inertial-nav demo|\w+_node "] = "needs ROS 2: source it, or run `make test`"


def excuse(words):
    return next((why for start, why in EXCUSES.items() if re.match(start, " ".join(words))), None)


def run(words, estimators):
    """One command. An estimator runs on, as in a shell of its own, to the end of the page."""
    if words[0] == "inertial-nav":
        endless = words[1] in ("simulate", "demo") and "--duration" not in words
        arguments = words[1:] + ["--duration", "1"] * endless
        if words[1] == "demo":  # which takes over signals and rclpy
            subprocess.run([sys.executable, "-m", "inertial_nav", *arguments], check=True)
        else:
            assert main(arguments) == 0, words
    elif words[0] == "python" and words[1].startswith("examples/"):
        subprocess.run([sys.executable, ROOT / words[1], *words[2:]], check=True)
    elif words[0] == "estimator_node":
        node = estimators.enter_context(Process(sys.executable, "-m", "inertial_nav.ros", *words))
        estimators.push(lambda failure, *_: failure is None and has_published(node))
        deadline = time.monotonic() + DEADLINE
        while LISTENING not in node.log:
            assert node.status is None and time.monotonic() < deadline
            time.sleep(0.1)
    elif words[0] == "player_node":
        with Process(sys.executable, "-m", "inertial_nav.ros", *words) as player:
            assert player.wait() == 0
    else:
        pytest.fail(f"`{' '.join(words)}` is neither run nor excused")


def has_published(node):
    assert "Publishing the estimate." in node.log
    assert node.stop() == 0


def of_architecture(names):
    assert_allclose(names["track"].position[-1], [2, 2, 0], atol=0.1)


def of_control(names):
    assert names["command"].status == "tracking" and (names["command"].actuators > 0).all()


def of_conventions(names):
    assert_allclose(names["ahead"], [0, 1, 0], atol=1e-12)


def of_formats(names):
    copy, recording = names["open_recording"]("out/imu_only"), names["recording"]
    assert copy.counts == {"/imu": recording.counts["/imu"]}


def of_kalman(names):
    assert (abs(names["estimate"].x - names["truth"]) < 3 * names["estimate"].sigma).all()
    assert_allclose(names["states"][0], [1, 0], atol=0.03)
    assert names["speedometer"].observable == (False, True)


#: What a page says of the outcome of its Python.
CLAIMS = {
    "docs/architecture.md": of_architecture,
    "docs/control.md": of_control,
    "docs/conventions.md": of_conventions,
    "docs/formats.md": of_formats,
    "docs/kalman.md": of_kalman,
}


def runnable(page):
    return [
        (language, step)
        for language, step in steps(page)
        if language != "text" and not (language == "sh" and excuse(step))
    ]


@pytest.mark.parametrize("page", filter(runnable, PAGES))
def test_a_page_does_what_it_says(page, furnish):
    furnish(str(runnable(page)))
    names = {}
    with contextlib.ExitStack() as estimators:
        for language, step in runnable(page):
            if language == "sh":
                run(step, estimators)
            elif language == "yaml":
                Path("shown.yaml").write_text(step, encoding="utf-8")
                assert load(["shown.yaml"]) != load()
            else:
                assert language == "python"
                exec(step, names)
    if names:
        CLAIMS[page](names)


EXCUSED = {
    " ".join(step): excuse(step)
    for page in PAGES
    for language, step in steps(page)
    if language == "sh" and excuse(step)
}


@pytest.mark.parametrize("command", EXCUSED)
def test_a_command_that_is_not_run_names_what_exists(command, capsys):
    match command.split():
        case ["make", target, *_]:
            assert f"\n{target}:" in text_of("Makefile")
        case ["ros2", "launch", "inertial_nav", name, *arguments]:
            declared = text_of(f"launch/{name}") + "config= namespace="
            for key in (each.partition(":=")[0] for each in arguments):
                assert f"{key}=" in declared or f'"{key}"' in declared
        case ["ros2", "run", "inertial_nav", name, *_]:
            assert f'"{name}"' in text_of("setup.py")
        case ["inertial-nav", subcommand, *_]:
            with pytest.raises(SystemExit):
                main([subcommand, "--help"])
            flags = re.compile(r"(?<![\w-])--?[a-z-]+")
            assert set(flags.findall(command)) <= set(flags.findall(capsys.readouterr().out))
    pytest.skip(f"not run: it {EXCUSED[command]}")
