"""The package, for colcon and pip alike. It is here and not in pyproject.toml, which the setuptools
of ROS 2 Humble does not read."""

import re
from pathlib import Path

from setuptools import find_packages, setup

NAME = "inertial_nav"
NODES = ["controller_node", "estimator_node", "imu_node", "player_node", "simulator_node"]
# ROS 2 as wheels, for machines with no ROS installed.
ROS = ["rclpy", "rmw-fastrtps-cpp", "rosgraph-msgs", "std-srvs"]
ROS += [f"{name}-msgs" for name in ("diagnostic", "geometry", "nav", "sensor", "visualization")]


def shared(*patterns):
    """The files that match, each installed at its own place under share/inertial_nav."""
    paths = sorted(path for pattern in patterns for path in Path().glob(pattern))
    return [((Path("share", NAME) / path.parent).as_posix(), [path.as_posix()]) for path in paths]


setup(
    name=NAME,
    version=re.search("<version>(.*)</version>", Path("package.xml").read_text())[1],
    description="Inertial estimation and control for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"": ["py.typed", "*.css", "*.html"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        *shared("package.xml", "resource/*.dsv", "launch/*.launch.py", "config/*/*.*"),
    ],
    zip_safe=False,
    install_requires=[
        "lz4",
        "matplotlib>=3.5",
        "mcap",
        "numba>=0.56",
        "numpy>=1.21",
        "pygeomag",
        "pymap3d",
        "pyserial",
        "PyYAML",
        "scipy>=1.8",
        "tqdm",
        "transforms3d",
        "zstandard",
    ],
    extras_require={
        "cluster": ["distributed"],
        "ros": [f"ros-jazzy-{name}" for name in ROS],
        "test": ["filterpy", "hypothesis", "import-linter", "pytest", "pytest-xdist", "rosbags"],
    },
    entry_points={
        "console_scripts": [
            f"inertial-nav = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.main:{node}" for node in NODES),
        ]
    },
)
