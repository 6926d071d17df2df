"""The package as pip installs it: away from the checkout, and with no ROS."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.live import resting_imu

import inertial_nav
from inertial_nav.recordings import BagWriter

ROOT = Path(__file__).resolve().parents[2]
PACKAGED = ["src", "config", "launch", "resource", "package.xml", "pyproject.toml"]
PACKAGED += ["setup.py", "setup.cfg", "LICENSE"]


def run(*words, **options):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment, into which pip has built the package from a git URL.

    It borrows this one's libraries, all but ROS, so that nothing is downloaded.
    """
    if not (shutil.which("git") and importlib.util.find_spec("pip")):
        pytest.skip("needs git and pip")
    home = tmp_path_factory.mktemp("pip")
    source, prefix = home / "source", home / "prefix"
    source.mkdir()
    litter = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=litter)
        else:
            shutil.copy(ROOT / name, source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["-c", "commit.gpgsign=false", "commit", "-m", "test"]):
        run(*git, *words)
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-index"]
    run(*pip, "wheel", *offline, "--no-build-isolation", "-w", home, f"git+{source.as_uri()}")
    shutil.rmtree(source)
    run(sys.executable, "-m", "venv", "--without-pip", prefix)
    run(
        *pip,
        "--python",
        prefix / "bin/python",
        "install",
        "--no-compile",
        *offline,
        *home.glob("*.whl"),
    )

    (libraries,) = prefix.glob("lib/python*/site-packages")
    for folder in (Path(each) for each in sys.path if each.endswith("-packages")):
        for entry in folder.glob("*"):
            unwanted = re.match(r"rclpy|.*inertial_nav|.*\.(pth|egg-link)$", entry.name)
            if not unwanted and not (libraries / entry.name).exists():
                (libraries / entry.name).symlink_to(entry)
    return prefix


def call(prefix, command, *words):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    return subprocess.run(
        [prefix / "bin" / command, *words],
        cwd=prefix,
        env=environment | {"INERTIAL_NAV_PLAIN": "1"},
        capture_output=True,
        text=True,
    )


def test_an_install_without_ros_replays_with_a_preset_and_says_what_needs_ros(installed, tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write([resting_imu(0.0, 2.0)])
    replay = call(
        installed, "inertial-nav", "replay", tmp_path / "bag", "-c", "wheeled", "-o", "out"
    )
    assert replay.returncode == 0, replay.stderr
    assert json.loads((installed / "out/summary.json").read_text())["format"] == 1
    assert "no_side_slip: true" in (installed / "out/config.yaml").read_text()
    assert (installed / "out/report.html").stat().st_size > 10_000

    for command in (["estimator_node"], ["inertial-nav", "demo"]):
        refused = call(installed, *command)
        assert refused.returncode == 2
        assert "ROS 2 is not here" in refused.stderr and "Traceback" not in refused.stderr

    def files(folder, pattern):
        return {path.relative_to(folder) for path in folder.glob(pattern) if path.is_file()}

    (libraries,) = installed.glob("lib/python*/site-packages")
    assert files(libraries, "inertial_nav/**/*.py") == files(ROOT / "src", "inertial_nav/**/*.py")
    for pattern in ("config/**/*", "launch/*.py"):
        assert files(installed / "share/inertial_nav", pattern) == files(ROOT, pattern)


def test_the_version_is_the_manifests():
    assert f"<version>{inertial_nav.__version__}</version>" in (ROOT / "package.xml").read_text()
