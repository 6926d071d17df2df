"""Where the presets, scenarios and RViz layout are."""

import functools
from pathlib import Path


@functools.cache
def config_directory() -> Path:
    """The `config` folder of this installation.

    An editable or symlinked install has it in the checkout; pip and colcon put it under the prefix
    that holds this file.
    """
    here = Path(__file__).resolve()
    installed = [prefix / "share" / "inertial_nav" / "config" for prefix in here.parents]
    checkout = [here.parents[2] / "config"] if here.parents[1].name == "src" else []
    for folder in checkout + installed:
        if folder.is_dir():
            return folder
    raise FileNotFoundError(f"share/inertial_nav/config is not above {here}: install it again")
