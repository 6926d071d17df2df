"""Real recordings, each replayed with its preset alone and scored by the script beside them."""

import json
import runpy

import pytest

from inertial_nav.cli.main import main

REQUIRED = {"car": 3.0, "highway": 1.0, "husky": 5.0, "room_1": 0.01, "walk": 0.3, "broad_05": 2.15}


@pytest.mark.parametrize("name", REQUIRED)
def test_a_case_meets_its_figure(name, shared, tmp_path):
    case = shared / "cases" / name
    preset = json.loads((case / "case.json").read_text())["preset"]
    assert (
        main(["replay", str(case / "bag"), "-c", preset, "-o", str(tmp_path), "--no-report"]) == 0
    )
    result = runpy.run_path(str(shared / "score.py"))["score"](case, tmp_path)
    assert result["error"] < REQUIRED[name]
    assert 0.3 < result.get("error_over_sigma", 1.0) < 2.0
