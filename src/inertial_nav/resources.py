"""Where the presets, scenarios and RViz layout are."""

from pathlib import Path


def config_directory() -> Path:
    """The `config` folder of this installation."""
    return Path(__file__).resolve().parents[2] / "config"
