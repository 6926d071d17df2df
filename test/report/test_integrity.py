"""The integrity, from a track to `states.csv` and the report."""

import re

import numpy as np
import pytest
from support.tracks import circle

from inertial_nav.navigation.outputs.results import Track
from inertial_nav.replay import report
from inertial_nav.report import Run, render
from inertial_nav.results import Output


def band_of(track):
    strip = re.search(r'<div class="strip">(.*?)</div>', render(Run("lap", track=track)))[1]
    return [(name, int(size)) for name, size in re.findall(r'"(\w+)" style="flex:(\d+)', strip)]


def test_it_is_the_last_column_of_the_states_and_a_whole_number(tmp_path):
    track = circle(seconds=0.02)
    track.integrity[:] = 0, 1, 2
    track.position[0, 0] = 1234567.5
    with Output(tmp_path) as output:
        output.add_track(track)
    rows = [line.split(",") for line in (tmp_path / "states.csv").read_text().splitlines()]
    assert [row[-1] for row in rows] == ["integrity", "0", "1", "2"]
    np.testing.assert_allclose(np.array(rows[1:], float)[:, 1:], track.values, atol=1e-9)


@pytest.mark.parametrize("size", [1, 7, 300, 2001])
def test_a_thinned_row_has_the_worst_of_the_rows_that_it_stands_for(monkeypatch, size):
    monkeypatch.setattr(report, "_MOST_ROWS", 100)
    track, thinned = circle(), report.ThinnedTrack()
    track.integrity[:] = np.random.default_rng(0).choice(3, len(track), p=[0.98, 0.01, 0.01])
    before = track.values.copy()
    for start in range(0, len(track), size):
        thinned.add(Track(track.stamp_ns[start : start + size], track.values[start : start + size]))
    kept = thinned.track()
    assert kept.stamp_ns.tolist() == track.stamp_ns[::32].tolist()
    assert kept.integrity.tolist() == [
        track.integrity[n : n + 32].max() for n in range(0, 2001, 32)
    ]
    np.testing.assert_array_equal(track.values, before)


def test_the_band_shows_each_spell_in_its_place_and_even_one_row():
    track = circle(seconds=400, rate=50)
    track.integrity[5000:10_000] = 1
    track.integrity[15_010] = 2
    expected = [("good", 100), ("warning", 100), ("good", 100), ("error", 1), ("good", 99)]
    assert band_of(track) == expected


def test_the_time_at_each_level_is_given_and_the_worst_is_a_headline():
    track = circle()
    track.sigma[:, :3] = 50  # so that only attitude is shown
    track.integrity[500:800] = 2
    text = render(Run("lap", track=track))
    assert all(words in text for words in ("good: 17 s", "lost: 3 s", "<b>Lost</b>"))
