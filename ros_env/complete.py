"""Complete ROS 2 from wheels in the virtual environment that runs this: add the interfaces that
have no wheel, and let every Python process in it find the ROS packages. Needs a C++ compiler and
Python's headers."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy

PREFIX = Path(sys.prefix)
#: The folders beside this file, each after those that it depends on.
INTERFACES = ("tf2_msgs", "geographic_msgs", "robot_localization", "mavros_msgs")


def name_the_prefix():
    """Make AMENT_PREFIX_PATH default to the environment, activated or not."""
    line = "import os, sys; os.environ.setdefault('AMENT_PREFIX_PATH', sys.prefix)\n"
    Path(sysconfig.get_path("purelib"), "ament_prefix.pth").write_text(line)


def mend_include_folders():
    """The wheels name the Python and NumPy headers of the machine that built them."""
    folders = f"{sysconfig.get_path('include')};{numpy.get_include()}"
    for path in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = re.sub(r'"/opt/python/[^"]*"', lambda _: f'"{folders}"', path.read_text())
        path.write_text(text)


def build(package):
    """Generate its types with the wheels' own generators, and install them beside theirs."""
    path = f"{PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "AMENT_PREFIX_PATH": str(PREFIX), "PATH": path}
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": PREFIX,
        "CMAKE_PREFIX_PATH": PREFIX,
        "Python3_EXECUTABLE": sys.executable,
    }
    definitions = [f"-D{name}={value}" for name, value in options.items()]
    with tempfile.TemporaryDirectory() as folder:
        for words in (
            ["-S", Path(__file__).with_name(package), "-B", folder, *definitions],
            ["--build", folder, "--parallel", str(os.cpu_count() or 1)],
            ["--install", folder],
        ):
            step = subprocess.run(
                ["cmake", *words], env=environment, capture_output=True, text=True
            )
            if step.returncode:
                sys.exit(
                    f"{step.stdout}{step.stderr}\n{package} did not build. It needs a C++ compiler "
                    "and Python's headers: on Debian and Ubuntu, install g++ and python3-dev."
                )


if __name__ == "__main__":
    name_the_prefix()
    mend_include_folders()
    for each in INTERFACES:
        build(each)
