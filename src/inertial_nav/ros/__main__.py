"""`python -m inertial_nav.ros NODE [--ros-args ...]` runs a node, wherever it is installed."""

import sys

from inertial_nav.ros.main import run

if __name__ == "__main__":
    sys.exit(run(sys.argv[1], sys.argv[1:]))
