"""The settings page is current, and its example works."""

from pathlib import Path

from inertial_nav.settings.loader import load
from inertial_nav.settings.reference import MARKER, regenerated

PAGE = (Path(__file__).parents[2] / "docs" / "settings.md").read_text("utf-8")


def test_the_tables_match_the_schema():
    is_current = regenerated(PAGE) == PAGE
    assert is_current, f"docs/settings.md is stale. See its line {MARKER}"


def test_the_example_loads(tmp_path):
    (tmp_path / "robot.yaml").write_text(PAGE.split("```yaml")[1].split("```")[0])
    settings = load([tmp_path / "robot.yaml"])
    assert settings.motion.no_side_slip
    assert settings.sensors["gnss"].xyz == (0, 0, 0.4)
