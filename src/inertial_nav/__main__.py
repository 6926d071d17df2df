"""`python -m inertial_nav` is the `inertial-nav` command."""

import sys

from inertial_nav.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
